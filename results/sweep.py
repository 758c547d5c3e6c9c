"""The outcome of a sweep: cost against one term of a contract."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..audit.findings import amount
from ..data.on_demand import pd
from .export import write_csv
from .files import Writer
from .folders import write_outputs
from .summary import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SWEEP_FILES = ("sweep.csv", "sweep.png")


@dataclass(frozen=True, eq=False)
class Sweep:
    """`table` has a row a point: the term's value, status, total_cost, burned, bill, marginal_price and reason.

    Where load may be shed, it has unserved_mwh too.
    """

    table: pd.DataFrame
    contract: str
    term: str
    _unit: str
    _currency: str
    _is_factor: bool = False

    @property
    def best(self) -> float | None:
        """The first point with the least total cost; None if no point has a schedule."""
        costs = self.table["total_cost"]
        cheapest = self.table[self.term][costs <= costs.min() + 1e-7 * abs(costs.min())]
        return float(cheapest.iloc[0]) if len(cheapest) else None

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Total cost and marginal price as a matplotlib Figure. With `path` it is also saved."""
        from .chart import (  # matplotlib is slow to import
            BLUE,
            RED,
            legend,
            new_figure,
            plain_numbers,
            save_figure,
            short,
        )

        table, currency, unit = self.table.sort_values(self.term), short(self._currency), short(self._unit)
        with new_figure() as figure:
            figure.set_figheight(5.2)
            panels = figure.subplots(2, sharex=True)
            labels = {"total_cost": f"Total cost ({currency})", "marginal_price": f"Marginal price ({currency}/{unit})"}
            for axes, (column, label) in zip(panels, labels.items(), strict=True):
                handles = [(axes.plot(table[self.term], table[column], "o-", color=BLUE, markersize=4)[0], "Schedule")]
                if len(missed := table[self.term][table["total_cost"].isna()]):
                    marks = axes.plot(
                        missed, [0.04] * len(missed), "X", color=RED, transform=axes.get_xaxis_transform()
                    )
                    legend(axes, [*handles, (marks[0], "No schedule")])
                axes.set_ylabel(label)
                plain_numbers(axes.yaxis)
                plain_numbers(axes.xaxis)
            measure = (
                f"{currency}/{unit}"
                if self.term.endswith("price")
                else "factor"
                if self._is_factor or self.term == "size"
                else unit
            )
            panels[1].set_xlabel(
                f"{self.term.capitalize().replace('_', ' ')} of contract {short(self.contract)} ({measure})"
            )
        if path is not None:
            save_figure(figure, Path(path))
        return figure

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write sweep.csv and sweep.png."""
        from .chart import image_of

        writers: dict[str, Writer] = {
            "sweep.csv": lambda path: write_csv(self.table, path),
            "sweep.png": lambda path: path.write_bytes(image_of(self.plot(), "png")),
        }
        write_outputs(Path(folder), writers, self.best is not None)

    def __repr__(self) -> str:
        figures = {"marginal_price": "{:z.5g}".format, self.term: "{:,.8g}".format}
        table = self.table.drop(columns="reason").to_string(
            index=False, na_rep="-", float_format=amount, formatters=figures
        )
        reasons = [
            f"At {value:,.8g}: {why}"
            for value, why in zip(self.table[self.term], self.table["reason"], strict=True)
            if why
        ]
        title = f"Contract {self.contract}" + (f", with factors on its list of {self.term}" if self._is_factor else "")
        cost = f"{amount(self.table['total_cost'].min())} {self._currency}"
        best = [] if self.best is None else [f"The best point is {self.term} = {self.best:,.8g}, at {cost}."]
        shed = self.table.loc[self.table[self.term] == self.best].get("unserved_mwh", [0.0]) if best else [0.0]
        best += [f"It sheds {amount(max(shed))} MWh of load."] if max(shed) else []
        if (self.table["status"] == "estimate").any():
            best.append(
                "An estimate has no schedule. It is the linear model's, as the points that were solved correct it."
            )
        return printable("\n".join([title, table, *best, *reasons]))

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False, na_rep="–")
