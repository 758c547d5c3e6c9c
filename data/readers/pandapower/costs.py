"""The costs that pandapower's runopp gives to a net's elements."""

from itertools import accumulate, pairwise

from ...curves import Curve
from ...errors import InputError
from .files import Net
from .tables import Row, rows

_DRAWS_POWER = ("load", "storage", "dcline")  # its cost is on what it draws, and runopp turns every term's sign


class Costs:
    def __init__(self, net: Net, file: str, notes: list[str]) -> None:
        self._file = file
        self._polynomial = {(row["et"], row["element"]): row for row in rows(net, "poly_cost")}
        self._piecewise = {(row["et"], row["element"], row["power_type"]): row for row in rows(net, "pwl_cost")}
        self._none_given = not self._polynomial and not self._piecewise
        if self._none_given:
            notes.append("The net has no costs, so each MWh costs 1 unless the study says otherwise, as in runopp.")
        if self._piecewise and any(row.get("cp0_eur") for row in self._polynomial.values()):
            notes.append("Beside piecewise linear costs, the constant cp0_eur is left out, as in pandapower's runopp.")
        self._has_reactive_costs = any(
            row.get("cq1_eur_per_mvar") or row.get("cq2_eur_per_mvar2") for row in self._polynomial.values()
        )

    def are_given_for(self, table: str, index: int) -> bool:
        return (table, index) in self._polynomial or (table, index, "p") in self._piecewise

    def active(self, table: str, index: int) -> Curve:
        if self._none_given:
            return Curve((0.0, 1.0))
        return self._curve(table, index, "p", ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"))

    def reactive(self, table: str, index: int) -> Curve:
        terms = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2") if self._has_reactive_costs else ()
        return self._curve(table, index, "q", terms)

    def _curve(self, table: str, index: int, kind: str, terms: tuple[str, ...]) -> Curve:
        sign = -1 if table in _DRAWS_POWER else 1
        if (table, index, kind) in self._piecewise:
            return self._from_ranges(self._piecewise[table, index, kind], sign)
        row = self._polynomial.get((table, index), {})
        coefficients = [sign * row.get(term, 0.0) for term in terms]
        if self._piecewise and coefficients:
            coefficients[0] = 0.0
        return Curve(tuple(coefficients))

    def _from_ranges(self, row: Row, sign: int) -> Curve:
        """Each range is [from, to, slope]. The first one's line goes through the origin."""
        ranges = [tuple(map(float, each)) for each in row["points"]]
        follow_on = all(earlier[1] == later[0] for earlier, later in pairwise(ranges))
        if not ranges or not follow_on or any(low >= high for low, high, _ in ranges):
            raise InputError(
                f"{self._file}: the ranges of pwl_cost {row['index']} must rise and follow on. Correct them."
            )
        outputs = [ranges[0][0], *(high for _, high, _ in ranges)]
        steps = (sign * slope * (high - low) for low, high, slope in ranges)
        costs = accumulate(steps, initial=sign * ranges[0][0] * ranges[0][2])
        return Curve(points=tuple(zip(outputs, costs, strict=True)))
