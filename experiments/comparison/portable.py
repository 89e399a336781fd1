"""Packs a method so that a process which cannot import the user's modules can run it."""

import sys
import sysconfig
from pathlib import Path
from types import ModuleType

from chainhedge.core.errors import InputError
from chainhedge.core.parallel.pickling import dumps
from chainhedge.core.parameters import Parameters
from chainhedge.solving.named_methods import Named, label_of


def packed(method: Named) -> bytes:
    """The method, with the code of its own class and operators."""
    try:
        return dumps(method, users_modules(method))
    except Exception as error:
        cause = f"the method {label_of(method)} cannot be sent to another process: {error}"
        raise InputError(cause) from error


def users_modules(method: Named) -> list[ModuleType]:
    """The modules, other than installed ones, that a method's classes and operators are from."""
    operators = vars(method).values() if isinstance(method, Parameters) else ()
    names = {getattr(part, "__module__", "") for part in (*type(method).__mro__, *operators)}
    modules = (sys.modules[name] for name in sorted(names & sys.modules.keys()))
    return list(filter(_is_the_users, modules))


def _is_the_users(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None) or ""
    installed = not file or Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    installed = installed or "site-packages" in file
    return not installed and module.__name__.partition(".")[0] != "chainhedge"
