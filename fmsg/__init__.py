"""Multi-period AC economic dispatch under take-or-pay fuel contracts.

The names in `__all__` are the public interface; everything else in the package is private. Each is imported on
first use, so that `fmsg --help` does not wait for Pyomo.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

# Installed, the package's folders lie in this one. In a clone they lie beside it, and Python started in the clone's
# root finds this folder before any installed copy.
_CLONE = Path(__file__).resolve().parents[1]
if not Path(__file__).with_name("solvers").is_dir():
    __path__.append(str(_CLONE))

if TYPE_CHECKING:
    from .data.errors import InputError
    from .data.readers.study.load import load
    from .data.study import Study
    from .results.check import check
    from .results.diff import diff
    from .results.policy import Policy, load_policy
    from .results.result import Result, load_result
    from .solvers.core.settings import Parameters
    from .solvers.fmsg.run import FMSG
    from .solvers.pipeline.compare import compare
    from .solvers.pipeline.models import build_commitment, build_model
    from .solvers.pipeline.plan import plan
    from .solvers.pipeline.solve import solve
    from .solvers.sizing.size import size
    from .solvers.sizing.sweep import sweep

__all__ = [
    "FMSG",
    "InputError",
    "Parameters",
    "Policy",
    "Result",
    "Study",
    "build_commitment",
    "build_model",
    "check",
    "compare",
    "diff",
    "load",
    "load_policy",
    "load_result",
    "plan",
    "size",
    "solve",
    "sweep",
]

_HOMES = {
    "FMSG": "solvers.fmsg.run",
    "InputError": "data.errors",
    "Parameters": "solvers.core.settings",
    "Policy": "results.policy",
    "Result": "results.result",
    "Study": "data.study",
    "build_commitment": "solvers.pipeline.models",
    "build_model": "solvers.pipeline.models",
    "check": "results.check",
    "compare": "solvers.pipeline.compare",
    "diff": "results.diff",
    "load": "data.readers.study.load",
    "load_policy": "results.policy",
    "load_result": "results.result",
    "plan": "solvers.pipeline.plan",
    "solve": "solvers.pipeline.solve",
    "size": "solvers.sizing.size",
    "sweep": "solvers.sizing.sweep",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'fmsg' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
