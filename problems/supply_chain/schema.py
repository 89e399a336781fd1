"""The tables of `supply-chain`."""

from dataclasses import replace

from chainhedge.core.schema import (
    Column,
    Kind,
    Schema,
    TableSchema,
    amount,
    capacity,
    fraction,
    money,
    name,
)
from chainhedge.problems.common.tables import ADDRESS, COORDINATES

STATUSES = ("candidate", "existing", "required", "excluded")
# The group of all customers.
EVERY_CUSTOMER = "customer"

_PRODUCT = name("product", "The product.", "products.product")
_SITE = name("site", "The site.", "sites.site")
_STATUS = Column(
    "status",
    Kind.NAME,
    "Blank or `candidate`: may be chosen. `existing`: in use today. `required`: must be chosen. "
    "`excluded`: must not be.",
    required=False,
    allowed=STATUSES,
)
_EFFECT = (
    name("target", "A site, customer, kind, region or mode. Blank: all sites and customers."),
    replace(_PRODUCT, meaning="Narrows the effect to one product."),
    fraction("available", "The share of capacity that is left at sites, or on a mode's lanes."),
    amount("cost_factor", "Multiplies the unit cost of sources, or a mode's lane costs.", "factor"),
    amount("demand_factor", "Multiplies the demand of customers.", "factor"),
)


def _optional(*columns: Column) -> tuple[Column, ...]:
    return tuple(column.optional(column.default) for column in columns)


def _free(label: str, meaning: str, per: str = "") -> Column:
    return money(label, meaning, per).optional(0.0)


_PRODUCTS = TableSchema(
    "products",
    "Everything that is bought, made or sold.",
    (
        name("product", "Its name."),
        amount("weight", "What lanes and sites count for one unit.", "weight").optional(1.0),
        *_optional(
            money(
                "shortage_cost",
                "The price of a lost sale, plus any penalty. Without it, demand must be met.",
                "lost unit",
            ),
            fraction("max_share", "The most of it that one site may source on normal days."),
        ),
    ),
    key=("product",),
)
_RECIPES = TableSchema(
    "recipes",
    "Bills of materials, to any depth.",
    (
        replace(_PRODUCT, meaning="What is made."),
        name("part", "What goes into it.", "products.product"),
        amount("quantity", "For one unit of the product."),
    ),
    key=("product", "part"),
).optional()
_SITES = TableSchema(
    "sites",
    "Suppliers, plants and warehouses, with a row for each option. At most one option is chosen. "
    "The columns from `kind` on belong to the site, and are given once or alike on its rows.",
    (
        name("site", "Its name."),
        name("option", "Tells a site's rows apart, such as small and large.").optional(),
        _STATUS,
        _free("fixed_cost", "Paid if this option is chosen.", "horizon"),
        *_optional(
            capacity("capacity", "The most that may leave the site.", "weight per horizon"),
            fraction("protection", "The share of a risk's loss of capacity that is averted."),
            name("kind", "A group for lanes, limits and risks, such as plant."),
            name("region", "Another such group, which may have customers too."),
            *COORDINATES,
            money("handling_cost", "Paid on what leaves the site.", "unit of weight"),
            money("closing_cost", "Paid if a site with an `existing` row is not open."),
        ),
        *ADDRESS,
    ),
    key=("site", "option"),
)
_SOURCES = TableSchema(
    "sources",
    "Where products are bought or made, with a row for each contract. At most one contract is "
    "signed for a site and product. One with no rival, fixed cost or minimum needs no signing.",
    (
        _SITE,
        _PRODUCT,
        name("contract", "Tells rival rows apart, such as price breaks.").optional(),
        _STATUS,
        money("unit_cost", "The price, or the cost of making it from its parts.", "unit"),
        capacity("capacity", "The most that it supplies.", "units per horizon").optional(),
        amount("minimum", "Take or pay: a shortfall is paid for.", "units per horizon").optional(0),
        _free("fixed_cost", "Paid if it is signed.", "horizon"),
        *_optional(
            amount(
                "ramp_days",
                "Makes it a standby, which supplies only during a risk, after so many days.",
                "days",
            ),
            Column("bought", Kind.FLAG, "If yes, it uses no parts, though there is a recipe."),
        ),
        amount("emissions", "Of one unit.", "mass per unit").optional(0.0),
    ),
    key=("site", "product", "contract"),
)
_CUSTOMERS = TableSchema(
    "customers",
    "More about the customers in `demand`.",
    (
        name("customer", "Its name.", "demand.customer"),
        *_optional(
            name("region", "A group for lanes and risks."),
            *COORDINATES,
            capacity("max_distance", "The longest delivery on normal days.", "km"),
            Column("single_source", Kind.FLAG, "If yes, one site serves it on normal days."),
        ),
        *ADDRESS,
    ),
    key=("customer",),
).optional()
_DEMAND = TableSchema(
    "demand",
    "What customers want. This table defines the customers.",
    (
        name("customer", "Its name."),
        _PRODUCT,
        amount("quantity", "In a normal year.", "units per horizon"),
        money("shortage_cost", "Overrides the product's.", "lost unit").optional(),
    ),
    key=("customer", "product"),
)
_LANES = TableSchema(
    "lanes",
    "A row stands for every pair of its origin and its destination. Of two rows for one pair, mode "
    "and product, the one that names more holds.",
    (
        name("origin", "A site, a kind or a region."),
        name("destination", "A site, a customer, a kind, a region, or `customer` for all."),
        replace(_PRODUCT, meaning="Blank means every product.").optional(),
        name("mode", "Such as sea or truck. A risk may strike it.").optional(),
        _free("cost", "Whatever the distance.", "unit of weight"),
        _free("cost_per_km", "On top of that.", "unit of weight and km"),
        *_optional(
            amount("distance", "Without it, the great circle times `circuity`.", "km"),
            capacity("capacity", "For each pair, over all products.", "weight per horizon"),
        ),
        amount("emissions_per_km", "In transport.", "mass per unit of weight and km").optional(0),
    ),
)
_STOCK = TableSchema(
    "stock",
    "Where buffer stock may be held. It is drawn only during a risk.",
    (
        _SITE,
        _PRODUCT,
        money("holding_cost", "Paid on what is held.", "unit and horizon"),
        money("unit_cost", "The cost of replacing what is drawn.", "unit"),
        capacity("max_quantity", "The most that may be held.").optional(),
        amount("current", "What is held today.").optional(0.0),
    ),
    key=("site", "product"),
).optional()
_LIMITS = TableSchema(
    "limits",
    "How many sites of a group may be open.",
    (
        name("group", "A kind or a region."),
        *_optional(
            Column("min_open", Kind.WHOLE, "The fewest."),
            Column("max_open", Kind.WHOLE, "The most."),
        ),
    ),
    key=("group",),
).optional()
_RISKS = TableSchema(
    "risks",
    "What can go wrong. Rows with one name are one risk with several effects, whose probability "
    "and days are given once or alike.",
    (
        name("risk", "Its name."),
        *_optional(
            fraction("probability", "That it strikes in a horizon. Needed without `scenarios`."),
            amount("days", "How long it lasts. One of its rows must say.", "days"),
            *_EFFECT,
        ),
    ),
).optional()
_OUTLOOKS = TableSchema(
    "outlooks",
    "How a whole year may turn out, such as growth or a tariff. Exactly one holds. Rows with one "
    "name are one outlook with several effects.",
    (
        name("outlook", "Its name."),
        *_optional(fraction("probability", "They add up to 1. Needed without `scenarios`.")),
        *_optional(*_EFFECT),
    ),
).optional()
_SCENARIOS = TableSchema(
    "scenarios",
    "Years of your own, in place of those that the risks and outlooks give. Usually left empty.",
    (
        name("scenario", "The year's name."),
        fraction("probability", "They add up to 1, and replace those of risks and outlooks."),
        name("outlook", "Needed if there are outlooks.", "outlooks.outlook").optional(),
    ),
    key=("scenario",),
).optional()
_STRIKES = TableSchema(
    "strikes",
    "Which risks strike in the years of `scenarios`.",
    (name("scenario", "The year.", "scenarios.scenario"), name("risk", "The risk.", "risks.risk")),
    key=("scenario", "risk"),
).optional()

_PLAN = (
    TableSchema(
        "sites",
        "The open sites.",
        (_SITE, name("option", "Needed if the site has several.").optional()),
        key=("site",),
        may_be_empty=True,
    ),
    TableSchema(
        "sources",
        "The signed contracts. A source that needs no signing may be left out.",
        (_SITE, _PRODUCT, name("contract", "Needed if there are several.").optional()),
        key=("site", "product"),
    ).optional(),
    TableSchema(
        "stock",
        "The buffer stock.",
        (_SITE, _PRODUCT, amount("quantity", "What is held.")),
        key=("site", "product"),
    ).optional(),
    TableSchema(
        "assignments",
        "The site of each `single_source` customer.",
        (name("customer", "The customer.", "demand.customer"), _SITE),
        key=("customer",),
    ).optional(),
)

SCHEMA = Schema(
    "supply-chain",
    settings=(
        replace(amount("days", "The length of the horizon.", "days").optional(365.0), low=1e-3),
        amount("circuity", "Multiplies great-circle distances.", "factor").optional(1.0),
        _free("carbon_price", "Paid on all emissions.", "unit of mass"),
    ),
    tables=(
        *(_PRODUCTS, _RECIPES, _SITES, _SOURCES, _CUSTOMERS, _DEMAND, _LANES, _STOCK, _LIMITS),
        *(_RISKS, _OUTLOOKS, _SCENARIOS, _STRIKES),
    ),
    plan=_PLAN,
)
