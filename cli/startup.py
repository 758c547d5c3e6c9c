"""Keeps the imports of a command short, as they take far longer than a small study does."""

import gc
import sys
from importlib import import_module
from types import ModuleType


def import_commands() -> ModuleType:
    if "pyomo" in sys.modules or "scipy" in sys.modules:  # the process is someone else's
        return import_module(".commands", __package__)
    gc.disable()
    try:
        _import_scipy_unseen()
        return import_module(".commands", __package__)
    finally:
        gc.freeze()  # nothing imported is garbage, and need not be scanned again, even at the exit
        gc.enable()


def _import_scipy_unseen() -> None:
    """When Pyomo sees SciPy imported, it imports scipy.stats too. This way it does so only if it comes to use SciPy."""
    import_module("pyomo.common.dependencies")
    finders = sys.meta_path[:]
    sys.meta_path[:] = [each for each in finders if not type(each).__module__.startswith("pyomo.")]
    try:
        import_module("scipy")
    finally:
        sys.meta_path[:] = finders
