"""Long tables, which have several rows at one time: one for each zone, say."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ...errors import InputError, listing
from .advice import quoted
from .headers import TimeColumns
from .measures import kind_in
from .numbers import Values, added, numbers_in
from .spec import TableSpec
from .table import REMARKS, Table, fold

_ADDED = ("_mw", "_mvar", ".mw", ".delivered")  # on any other column, such as a price, the zones must agree
_MOST_SHOWN = 30
_ROUNDING = 5e-3  # by which a published total may differ from the sum of its parts


def column_of_zones(table: Table, times: list[str], used: Iterable[str]) -> str | None:
    """One that tells apart the rows that most times have several of. Words are likelier than numbers."""
    taken, ranks = {*times, *used, *table.unreadable}, {}
    names = [name for name in table.columns if name not in taken and not REMARKS.fullmatch(name)]
    counts = Counter(keys := table.texts(*times) if names else [])
    are_shared = 2 * sum(count > 1 for count in counts.values()) > len(counts)
    for name in names if are_shared and (TimeColumns(table).are_dated(times) or keys[0] == keys[1]) else ():
        cells = table.texts(name)
        told_apart = len(set(zip(keys, cells, strict=True)))
        is_figures = bool(np.isfinite(numbers_in(np.array(table.sample(name), object), ".").numbers).all())
        is_a_measure = is_figures and (kind_in(name) or len(set(cells)) > max(counts.values()))
        if 2 * told_apart > 3 * len(counts) and not is_a_measure:
            ranks[name] = len(set(cells)) < len(cells), not is_figures, told_apart, -len(set(cells))
    return max(ranks, key=ranks.__getitem__, default=None)


def refuse_several_rows_at_a_time(table: Table, times: list[str], known: Iterable[str], spec: TableSpec) -> None:
    if name := column_of_zones(table, times, [*known, *spec.headers]):
        zones, header = list(dict.fromkeys(table.texts(name))), quoted(table.headers[name])
        summed = f"[{', '.join(map(quoted, spec.sum_over))}, {header}]" if spec.sum_over else header
        raise InputError(
            f"{table.place(name)}: the table has several rows at one time, for {listing(zones, _MOST_SHOWN)}. "
            f"Under {spec.heading}, choose one with where = {{ {header} = {quoted(zones[0])} }}, "
            f"or add them up with sum_over = {summed}"
        )


class Sums:
    """The rows of each time, to be added up. A zone's second row at a time is the hour that the clocks repeat."""

    def __init__(self, table: Table, times: list[str], headers: list[str]) -> None:
        import pandas as pd

        self._table, self._names = table, [table.named("sum_over", header) for header in headers]
        if not times:
            raise InputError(f"{table.file}: `sum_over` needs times. Name their header as `period` under `columns`.")
        rows = pd.DataFrame({"time": table.texts(*times), "name": table.texts(*self._names)})
        rows["zone"] = self._zone = rows["name"].map({each: fold(each) for each in set(rows["name"])}).factorize()[0]
        rows["again"] = rows.groupby(["time", "zone"]).cumcount()
        self._time = rows.groupby(["time", "again"], sort=False).ngroup().to_numpy()
        self.zones: list[str] = rows.groupby("zone")["name"].first().tolist()
        self.table = table.select(np.unique(self._time, return_index=True)[1])  # with the first row of each time

    def _wide(self, numbers: np.ndarray) -> np.ndarray:
        wide = np.full((len(self.table.rows), len(self.zones)), np.nan)
        wide[self._time, self._zone] = numbers
        return wide

    def of(self, ours: str, header: str, parts: Values) -> Values:
        sums = added(wide := self._wide(parts.numbers), self.zones)
        sums.faults = {self._time[i]: f"in row {self._table.rows[i]}, {text}" for i, text in parts.faults.items()}
        if not ours.endswith(_ADDED):
            for index in np.flatnonzero(np.abs(parts.numbers - wide[self._time, 0]) > 0)[:1]:
                raise InputError(
                    f"{self._table.place(header, index)}: the rows of this time differ here, and only power and "
                    "deliveries can be added up. Read this column in a table under [[periods.more]], with `where`."
                )
            sums.numbers = wide.max(axis=1)
        elif total := self.total_among(parts.numbers):
            line = f"where = {{ {quoted(self._table.headers[self._names[0]])} = {quoted(total)} }}"
            text = f"'{total}' is the total of the other rows, so they would count twice. In place of `sum_over`, set"
            raise InputError(f"{self._table.place(self._names[0])}: {text} {line}")
        return sums

    def total_among(self, numbers: np.ndarray) -> str | None:
        """The zone that is half of the sum at every time. If nothing varies that may be chance, so its name tells."""
        wide = self._wide(numbers)
        sums = (wide := wide[~np.isnan(wide).any(axis=1)]).sum(axis=1)
        for name, own in zip(self.zones, wide.T, strict=True) if len(self.zones) > 2 else ():
            if own.any() and np.allclose(sums - own, own, _ROUNDING) and (np.ptp(sums) or "total" in fold(name)):
                return name
        return None
