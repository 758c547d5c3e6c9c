"""Multi-period AC economic dispatch under take-or-pay fuel contracts.

The names in `__all__` are the public interface; everything else in the package is private. Each is imported on
first use, so that `fmsg --help` does not wait for Pyomo.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .data.errors import InputError
    from .data.reader import load
    from .data.study import Study
    from .results.check import check
    from .results.result import Result, load_result
    from .solvers.compare import compare
    from .solvers.fmsg import FMSG, Parameters
    from .solvers.solve import solve
    from .solvers.start import build_model
    from .solvers.sweep import sweep

__all__ = [
    "FMSG",
    "InputError",
    "Parameters",
    "Result",
    "Study",
    "build_model",
    "check",
    "compare",
    "load",
    "load_result",
    "solve",
    "sweep",
]

_HOMES = {
    "FMSG": "solvers.fmsg",
    "InputError": "data.errors",
    "Parameters": "solvers.fmsg",
    "Result": "results.result",
    "Study": "data.study",
    "build_model": "solvers.start",
    "check": "results.check",
    "compare": "solvers.compare",
    "load": "data.reader",
    "load_result": "results.result",
    "solve": "solvers.solve",
    "sweep": "solvers.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fmsg' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
