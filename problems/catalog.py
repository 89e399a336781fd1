"""The built-in models by name. Each is imported only when it is needed."""

from importlib import import_module
from typing import TYPE_CHECKING

from chainhedge.core.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from chainhedge.problems.common.base import TableProblem

MODELS = {
    "supply-chain": "SupplyChain",
    "network": "Network",
    "facility": "Facility",
    "portfolio": "Portfolio",
    "resilience": "Resilience",
    "green-routing": "GreenRouting",
}
SIZES = ("small", "medium", "paper", "large")


def problem_class(model: str) -> "type[TableProblem]":
    """The class of a model."""
    found: type[TableProblem] = getattr(import_module(_module(model, "problem")), MODELS[model])
    return found


def generate(
    model: str, *, size: str = "small", seed: int = 0, geographic: bool = False
) -> "TableProblem":
    """Draw a random instance of a model.

    Args:
        model: The model's name.
        size: `small`, `medium` or `large`. `paper` is `medium`: the size in a paper, if any.
        seed: The same seed gives the same instance.
        geographic: Put the places on a map, with costs by distance.
    """
    import numpy as np

    generator = import_module(_module(model, "generator"))
    if size not in SIZES:
        raise InputError(f"unknown size {size!r}; the sizes are {', '.join(SIZES)}")
    if seed < 0:
        raise InputError("the seed must not be negative")
    if geographic and not hasattr(generator, "draw_on_map"):
        raise InputError(f"the {model} model has no distances, so it has no geographic instances")
    draw = generator.draw_on_map if geographic else generator.draw
    middle = next(name for name in generator.SIZES if name not in ("small", "large"))
    size = size if size in generator.SIZES else middle
    return problem_class(model)(draw(generator.SIZES[size], np.random.default_rng(seed)))


def _module(model: str, part: str) -> str:
    if model not in MODELS:
        hint = did_you_mean(model, MODELS) or f"; the models are {', '.join(MODELS)}"
        raise InputError(f"unknown model {model!r}{hint}")
    return f"chainhedge.problems.{model.replace('-', '_')}.{part}"
