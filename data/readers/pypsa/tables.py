"""The components of a PyPSA network as plain tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .files import Net

_OF_LATER_VERSIONS = ("maintainable", "delay")  # an earlier PyPSA opens them as columns of the user's own


class Components:
    """The active ones of one kind."""

    def __init__(self, net: Net, kind: str) -> None:
        self._own, self._count, self.kind = net.components[kind], len(net.snapshots), kind.replace("_", " ")
        table, defaults = self._own.static, self._own.defaults
        self.static = table[table["active"].astype(bool)] if "active" in defaults.index else table
        self.names: list[str] = list(self.static.index)
        self._places, self._values = {name: n for n, name in enumerate(self.names)}, dict[str, np.ndarray]()
        self.inputs = [name for name, status in defaults["status"].items() if "Output" not in str(status)]
        self.inputs += [name for name in _OF_LATER_VERSIONS if name in table and name not in self.inputs]

    def rows(self) -> Iterator[tuple[str, Any]]:
        return ((row.Index, row) for row in self.static.itertuples())

    def series(self, name: str, attribute: str) -> np.ndarray:
        """By snapshot, whether the network has one value or a series."""
        return self.values(attribute)[:, self._places[name]]

    def first(self, name: str, attribute: str) -> float:
        return float(self.series(name, attribute)[0])

    def values(self, attribute: str) -> np.ndarray:
        """By snapshot and component."""
        if attribute not in self._values:
            values = np.full((self._count, len(self.names)), self.static[attribute].to_numpy(float))
            if (varying := self._own.dynamic.get(attribute)) is not None:
                varying = varying.loc[:, varying.columns.isin(self.names)]
                values[:, [self._places[name] for name in varying]] = varying.to_numpy(float)
            values.flags.writeable, self._values[attribute] = False, values
        return self._values[attribute]

    def pieces(self, attribute: str) -> dict[str, np.ndarray]:
        """By component: the breakpoints, each a share of p_nom and the attribute's value up to there."""
        table = getattr(self._own, "piecewise", {}).get(attribute, ())
        names = (name for name in self.names if name in table)
        return {
            name: table[name].dropna()[[table[name].columns.drop(attribute)[0], attribute]].to_numpy() for name in names
        }

    def _with_series(self, attribute: str) -> list[str]:
        return [name for name in self.names if name in self._own.dynamic.get(attribute, ())]

    def varying(self, attribute: str) -> list[str]:
        return [name for name in self._with_series(attribute) if len(np.unique(self.series(name, attribute))) > 1]

    def not_at_default(self, attribute: str) -> list[str]:
        default, static = self._own.defaults["default"].get(attribute, 0), self.static[attribute]
        is_set = dict(static.notna() & (static != default))
        for name in self._with_series(attribute):
            is_set[name] = not np.allclose(self.series(name, attribute), default, 0, 0, equal_nan=True)
        return [name for name in self.names if is_set[name]]
