"""Reads objectives such as `0.5*mean + 0.5*cvar(tail=0.1)`, and limits, and never as code."""

import re

from chainhedge.core.errors import InputError, did_you_mean
from chainhedge.core.objective import (
    FIRST_STAGE,
    CVaR,
    Limit,
    Mean,
    Objective,
    RecourseCVaR,
    Service,
    UnweightedService,
    WCVaR,
    Worst,
    tail_of,
)
from chainhedge.core.schema import LARGEST_NUMBER

LONGEST_TEXT = 2000
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_TERM = re.compile(
    rf"\s*(?:(?P<before>{_NUMBER})\s*\*\s*)?(?P<name>[a-z_]+)\s*(?:\((?P<arguments>[^()]*)\)\s*)?"
    rf"(?:\*\s*(?P<after>{_NUMBER})\s*)?(?P<joint>\+|\Z)"
)
_LEVELS = re.compile(rf"(?:(?P<key>[a-z]+)=)?(?P<levels>-?{_NUMBER}(?:/-?{_NUMBER})*)")
_PLAIN = {
    "mean": Mean(),
    "worst": Worst(),
    "service": Service(),
    "unweighted_service": UnweightedService(),
}
_WITH_TAIL = ("cvar", "recourse_cvar", "wcvar")
_RELATION = re.compile(r"(<=?|=<|≤)|(>=?|=>|≥)")
_LEVEL = re.compile(rf"(-?(?:{_NUMBER}|[1-9][0-9]{{0,2}}(?:,[0-9]{{3}})+(?:\.[0-9]*)?))\s*(%?)")
_PLAN_COST = ("first_stage", "budget", "plan_cost")


def as_objective(objective: Objective | str) -> Objective:
    """An objective from its text, or the objective itself."""
    if isinstance(objective, str):
        objective = _parse(objective)
    if not isinstance(objective, Objective):
        raise InputError(f"an objective is text such as 'mean', or an Objective: {objective!r}")
    _require_weight(objective)
    return objective


def as_limit(limit: object) -> Limit:
    """A limit from its text, such as `service >= 98%`, or the limit itself."""
    if isinstance(limit, Limit):
        _require_weight(limit.objective)
        return limit
    if not isinstance(limit, str):
        raise InputError(f"a limit is text such as 'service >= 98%', not {limit!r:.60}")
    try:
        return _parse_limit(limit.strip().lower())
    except InputError as error:
        raise InputError(f"cannot read the limit {limit!r:.200}: {error}") from None


def _parse_limit(text: str) -> Limit:
    if len(parts := _RELATION.split(text[:LONGEST_TEXT])) != 4 or len(text) > LONGEST_TEXT:
        raise InputError(
            "write it in quotes, such as 'service >= 98%', 'cvar(tail=0.1) <= 1200000' or "
            "'budget <= 50000'"
        )
    left, at_most, _, right = parts
    objective = FIRST_STAGE if left.strip() in _PLAN_COST else _parse(left.strip())
    if (found := _LEVEL.fullmatch(right.strip().replace("_", ""))) is None:
        raise InputError(
            "it must end in a number, such as 1200000, 1.2e6 or 98.5%, with a decimal point"
        )
    if found[2] and not objective.maximised:
        raise InputError("a limit on a cost is an amount of money, not a percentage")
    level = float(found[1].replace(",", ""))
    return Limit.of(
        objective, "<=" if at_most else ">=", round(level / 100, 15) if found[2] else level
    )


def _require_weight(objective: Objective) -> None:
    if not any(weight for weight, _ in objective.terms):
        raise InputError("an objective needs a term with a weight above 0")


def _parse(text: str) -> Objective:
    lowered, position, total = text.lower(), 0, Objective([])
    try:
        if len(text) > LONGEST_TEXT:
            position = LONGEST_TEXT
            raise InputError(f"an objective has at most {LONGEST_TEXT} characters")
        while found := _TERM.match(lowered, position):
            weight = float(found["before"] or 1) * float(found["after"] or 1)
            total += weight * _term(found["name"], found["arguments"] or "")
            if any(merged > LARGEST_NUMBER for merged, _ in total.terms):
                raise InputError(f"a weight must be at most {LARGEST_NUMBER:g}")
            if not found["joint"]:
                _require_weight(total)
                return total
            position = found.end()
        raise InputError(
            "write a sum of terms with weights that are not negative, such as "
            "'0.5*mean + 0.5*cvar(tail=0.1)'"
        )
    except InputError as error:
        start = len(text) - len(text[position:].lstrip())
        shown = text if len(text) <= 200 else f"{text[:200]}..."
        raise InputError(
            f"cannot read the objective {shown!r} from character {start + 1}: {error}"
        ) from None


def _term(name: str, arguments: str) -> Objective:
    if name in _PLAIN:
        if arguments.strip():
            raise InputError(f"{name} takes no arguments")
        return _PLAIN[name]
    if name not in _WITH_TAIL:
        known = [*_PLAIN, *_WITH_TAIL]
        hint = did_you_mean(name, known) or f"; the terms are {', '.join(known)}"
        raise InputError(f"unknown objective term {name!r}{hint}")
    tails = _tails(name, re.sub(r"\s*([=/])\s*", r"\1", arguments.strip()))
    if name == "wcvar":
        return WCVaR(tails=tails)
    if len(tails) > 1:
        raise InputError(f"{name} takes one level; wcvar takes several")
    return CVaR(tail=tails[0]) if name == "cvar" else RecourseCVaR(tail=tails[0])


def _tails(name: str, arguments: str) -> list[float]:
    found = _LEVELS.fullmatch(arguments)
    if found is None or found["key"] not in ("tail", "confidence"):
        level = found["levels"] if found else "0.1"
        raise InputError(
            f"{name}({arguments}) does not say which level is meant: write {name}(tail={level}) "
            f"for the share of worst outcomes, or {name}(confidence={level}) for the share "
            "that is left out"
        )
    levels = [float(level) for level in found["levels"].split("/")]
    return levels if found["key"] == "tail" else [tail_of(level) for level in levels]
