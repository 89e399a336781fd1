"""A proposal beside today's plan, in a manager's words."""

from collections.abc import Iterator
from dataclasses import replace

from chainhedge.core.result import Solution
from chainhedge.core.sheets import Columns, Tables, to_rows
from chainhedge.core.wording import listed, money, percent
from chainhedge.problems.common.flows import roughly
from chainhedge.problems.supply_chain.plans import qualified
from chainhedge.problems.supply_chain.years import NORMAL_DAYS

MOST_NAMED = 3


def beside_today(new: Solution, today: Solution) -> Solution:
    """Lead with what to change and what that does, and add today's figures to the tables."""
    actions = " ".join(_actions(new, today)) or "Keep today's plan."
    if today.objective is None:
        return replace(new, decision=f"{actions}\nToday's plan does not work: {today.reason}.")
    tables, before = dict(new.tables.columns), today.tables.columns
    for name, key, labels in (
        ("exposure", "risk", ("exposure", "lost_units")),
        ("survival", "site", ("time_to_survive",)),
        ("places", "place", ("open",)),
    ):
        if name in tables:
            tables[name] = _joined(tables[name], before.get(name, {}), key, labels)
    tables["today_scenarios"] = {k: before["scenarios"][k] for k in ("probability", "total_cost")}
    if flows := before.get("flows"):
        count = flows["state"].count(NORMAL_DAYS)
        tables["today_flows"] = {label: cells[:count] for label, cells in flows.items()}
    notes = new.notes
    if broken := before.get("broken_rules"):
        tables["today_broken_rules"] = broken
        rules = "; ".join(broken["rule"][:MOST_NAMED])
        notes += (f"today's plan is not bound by the rules, which flatters it: {rules}",)
    decision = f"{actions}\n{_effects(new, today)}" if new.plan != today.plan else actions
    return replace(new, decision=decision, tables=Tables(tables), notes=notes)


def _joined(new: Columns, old: Columns, key: str, labels: tuple[str, ...]) -> Columns:
    rows = {row[key]: row for row in to_rows(old)}
    return new | {f"{k}_today": [rows.get(name, {}).get(k) for name in new[key]] for k in labels}


def _actions(new: Solution, today: Solution) -> Iterator[str]:
    now, was = ({r["site"]: r["option"] for r in each.plan.rows("sites")} for each in (new, today))
    signed, had = (
        {(r["site"], r["product"]): r["contract"] for r in each.plan.rows("sources")}
        for each in (new, today)
    )
    # A supplier that comes or goes with its contracts is named with those.
    suppliers = {site for site, _ in signed.keys() ^ had.keys()}

    def contracts(own: dict[tuple[str, str], str], other: dict[tuple[str, str], str]) -> list[str]:
        return [qualified(f"{s} for {p}", own[s, p]) for s, p in own if (s, p) not in other]

    for verb, names in (
        (
            "Open",
            [qualified(s, now[s]) for s in now if s not in was and (now[s] or s not in suppliers)],
        ),
        ("Close", [site for site in was if site not in now and site not in suppliers]),
        (
            "Change",
            [f"{s} to {now[s] or 'its plain option'}" for s in now if was.get(s, now[s]) != now[s]],
        ),
        ("Sign", contracts(signed, had)),
        (
            "Switch",
            [
                f"{p} from {s} to {c or 'its plain contract'}"
                for (s, p), c in signed.items()
                if had.get((s, p), c) != c
            ],
        ),
        ("Drop", contracts(had, signed)),
    ):
        if names:
            yield f"{verb} {listed(names, MOST_NAMED)}."
    held, current = (each.plan.columns["stock"] for each in (new, today))
    if held != current:
        after, before = (roughly(sum(each["quantity"])) for each in (held, current))
        yield f"Hold {after} units of stock, against {before} today."


def _effects(new: Solution, today: Solution) -> str:
    def change(key: str) -> str:
        after, before = new.measures[key], today.measures[key]
        if abs(after - before) <= 1e-9 * abs(before):
            return "the same"
        size = f" ({percent(abs(after / before - 1))})" if before else ""
        amount = money(abs(after - before), new.currency)
        return f"{amount}{size} {'less' if after < before else 'more'}"

    text = f"Against today's plan, a normal year then costs {change('normal_cost')}"
    if len(new.tables.columns["scenarios"]["scenario"]) > 1:
        tail = f"{100 * new.measures['tail']:g}%"
        text += (
            f", the mean year {change('mean')}, and a bad year (the worst {tail}) {change('cvar')}"
        )
    after, before = (percent(each.measures.get("service")) for each in (new, today))
    service = f"stays at {after}" if after == before else f"goes from {before} to {after}"
    return f"{text}. Service {service}." if "service" in new.measures else f"{text}."
