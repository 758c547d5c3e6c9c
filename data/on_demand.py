"""pandas, imported when it is first used. That takes a third of a second, and many runs never need it."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["pd"]


class _OnDemand:
    def __getattr__(self, name: str) -> object:
        return getattr(import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _OnDemand()
