"""Pickles objects for a process that cannot import the user's script."""

import sys
import threading
from collections.abc import Iterable
from contextlib import ExitStack
from types import ModuleType

import cloudpickle

# cloudpickle has one register for all threads.
_turn = threading.RLock()


def dumps(value: object, by_value: Iterable[ModuleType] = ()) -> bytes:
    """The value, with the code of what the main script and the given modules define."""
    # In a spawned pool the main script runs under this name, which cloudpickle takes for a module.
    script = sys.modules.get("__mp_main__")
    scripts = [script] if script and script.__name__ == "__mp_main__" else []
    with _turn, ExitStack() as stack:
        for module in (*scripts, *by_value):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(value))
