"""What all plots share: the style, the time axis, and saving."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..data.errors import InputError
from .document import Document
from .files import write_together
from .summary import printable

# Okabe and Ito's palette, which readers with any kind of colour blindness can tell apart
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#B0B0B0"
PURPLE = "#332288"  # from Tol's, for storage beside all of those
COLOURS = [BLUE, "#56B4E9", GREEN, "#F0E442", "#CC79A7", ORANGE, RED, "#555555"]

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar
    "text.usetex": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10.5,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "svg.hashsalt": "fmsg",
}
_MOST_STEPS = 400
_DATE = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?")

Entry = tuple[Any, str]  # of a legend: whatever a plotting call returned, and its label


class Chart(Figure):
    """A Figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        return image_of(self, "png")


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about letters that the font lacks
        yield


@contextmanager
def new_figure() -> Iterator[Figure]:
    with _styled():
        yield Chart(figsize=(9, 3.6), layout="constrained")


def image_of(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with _styled():
        figure.savefig(buffer, format=kind, dpi=180)
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a plot is saved as .png, .svg or .pdf. Change the name's ending.")
    write_together({path: lambda draft: draft.write_bytes(image_of(figure, kind))})


def short(text: str, most: int = 32) -> str:
    text = printable(" ".join(text.split()))
    return text if len(text) <= most else text[: most - 1] + "…"


def legend(axes: Axes, entries: Sequence[Entry]) -> None:
    axes.legend(
        [handle for handle, _ in entries],
        [f" {short(label)}" for _, label in entries],
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )


def plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter("{x:z,.10g}")


class Timeline:
    """The time axis. A long study is shown a day or more at a time."""

    def __init__(self, document: Document, coarsen: bool = True) -> None:
        self._hours = np.asarray(document["periods"]["hours"])
        starts = np.r_[0, np.cumsum(self._hours)]
        self._first, self._note = np.arange(len(self._hours)), ""
        if coarsen and len(self._hours) > 2 * _MOST_STEPS:
            step = starts[-1] / _MOST_STEPS
            step = 24 * np.ceil(step / 24) if step > 6 else np.ceil(step)
            self._first = np.unique((starts[:-1] + 1e-9) // step, return_index=True)[1]
            self._note = "; daily means" if step == 24 else f"; means over {step:g} h"
        first = _DATE.match(str(document["periods"].get("label", [""])[0]))
        self._start = first and dates.date2num(np.datetime64(first[0]))
        self._in_days = starts[-1] > 96 or first is not None
        self.edges = self.at(np.r_[starts[self._first], starts[-1]])

    def at(self, hours: np.ndarray) -> np.ndarray:
        """The places of these hours of the study. Dates keep the clock of its start."""
        return (self._start or 0.0) + hours / (24 if self._in_days else 1)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values * self._hours, self._first) / np.add.reduceat(self._hours, self._first)

    def least(self, values: np.ndarray) -> np.ndarray:
        return np.fmin.reduceat(values, self._first)

    def most(self, values: np.ndarray) -> np.ndarray:
        return np.fmax.reduceat(values, self._first)

    def line(self, axes: Axes, values: np.ndarray, **style: Any) -> Artist:
        return axes.step(self.edges, np.r_[values, values[-1]], where="post", **style)[0]

    def band(self, axes: Axes, low: ArrayLike, high: ArrayLike, **style: Any) -> Artist:
        low, high = (np.r_[side, side[-1]] for side in np.broadcast_arrays(low, high))
        return axes.fill_between(self.edges, low, high, step="post", linewidth=0, **style)

    def finish(self, axes: Axes, label: str) -> None:
        title = f"Time ({'days' if self._in_days else 'h'})" if self._start is None else "Date"
        axes.set(xlabel=title + self._note, ylabel=label, xlim=self.edges[[0, -1]])
        if self._start is not None:
            axes.xaxis.set_major_locator(ticks := dates.AutoDateLocator(minticks=3, maxticks=7))
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks))
        plain_numbers(axes.yaxis)
