"""Numbers and lists, as people read them."""

import math
import re
from collections.abc import Mapping, Sequence


def figure(value: float | None) -> str:
    """About six significant digits, with thousands separators."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite"
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.{0 if abs(value) >= 1e5 else 2}f}".removesuffix(".00")
    return f"{value + 0.0:.6g}"


def money(value: float | None, currency: str) -> str:
    """A sum, after a sign such as $, or before a code such as EUR."""
    text = figure(value)
    if not currency or value is None or not math.isfinite(value):
        return text
    if 1 <= abs(value) < 1e15:
        text = f"{value:,.{0 if abs(value) >= 1e4 else 2}f}".removesuffix(".00")
    if len(currency) == 1 and not currency.isalpha():
        return f"{'-' * (value < 0)}{currency}{text.removeprefix('-')}"
    return f"{text} {currency}"


def percent(value: float | None, *, signed: bool = False) -> str:
    """A fraction as a percentage, with more decimals the nearer it is to nothing or to all."""
    if value is None or not math.isfinite(value):
        return "-"
    distance = min(abs(value), abs(1 - value))
    decimals = 0 if distance < 5e-7 else 4 if distance < 1e-4 else 3 if distance < 1e-3 else 2
    decimals = 1 if distance >= 0.1 else decimals
    return f"{round(100 * value, decimals) + 0.0:{'+' if signed else ''}.{decimals}f}%"


def measure_in_words(expression: str) -> str:
    """An objective, for the middle of a sentence."""
    if found := re.fullmatch(r"cvar\(tail=([^/]+)\)", expression):
        return f"the cost of a bad year (the worst {100 * float(found[1]):g}%)"
    plain = {"mean": "the mean cost", "worst": "the worst case's cost", "service": "service"}
    return plain.get(expression, f"the objective {expression}")


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 site" or "3 sites"."""
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def counts(sizes: Mapping[str, int]) -> str:
    """Counts by their plural nouns, such as "3 sites, 1 customer"."""
    return ", ".join(f"{n:,} {noun.removesuffix('s' * (n == 1))}" for noun, n in sizes.items())


def plural(noun: str) -> str:
    """By the usual rules of English. A noun that ends in one s may be plural already."""
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return f"{noun}es" if re.search("(ss|x|ch|sh)$", noun) else f"{noun.removesuffix('s')}s"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names in a sentence, cut short when there are many."""
    shown = list(names) if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"]
    return " and ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown) or "none"
