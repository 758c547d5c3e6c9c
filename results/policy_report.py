"""The report of a policy, and its plots."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..audit.findings import per
from ..data.errors import InputError, suggest
from . import policy_words
from .chart import BLUE, GREY, RED, Entry, legend, new_figure, plain_numbers, short
from .document import Document
from .pages import as_source, page

_MOST_CURVES, _MOST_TICKS, _MOST_PANELS = 12, 6, 6


def _dates(document: Document) -> list[str]:
    """Of the stages' starts, without the time of day if no two share a day."""
    days = [each[:10] for each in document["starts"]]
    return days if len(set(days)) == len(days) else document["starts"]


def _prices(axes: Axes, document: Document, name: str, contract: Document) -> None:
    scenario, dates, entries = policy_words.likeliest(document), _dates(document), list[Entry]()
    curves = contract["curves"][:: -(-len(contract["curves"]) // _MOST_CURVES)]
    for curve, colour in zip(curves, matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, len(curves))), strict=True):
        line = axes.plot(curve["lifted"], np.array(curve["prices"][scenario], dtype=float), color=colour, linewidth=1.8)
        entries.append((line[0], dates[curve["stage"] - 1]))
    entries.append((axes.axhline(contract["price"], color="black", linewidth=0.8, linestyle="--"), "Its own price"))
    unit = short(contract["unit"])
    axes.set(
        xlabel=f"Lifted on {short(name)} before the stage ({unit})", ylabel=f"{short(document['currency'])} {per(unit)}"
    )
    axes.set_title(f"If the stage is {short(scenario)}")
    plain_numbers(axes.xaxis)
    legend(axes, entries)


def _fan(axes: Axes, document: Document, fan: Document, initial: float, label: str) -> list[Entry]:
    edges, dates = np.r_[0, np.cumsum(document["hours"])], _dates(document)
    least, low, median, high, most = (np.r_[initial, fan[key]] for key in ("p0", "p10", "p50", "p90", "p100"))
    entries: list[Entry] = [
        (axes.fill_between(edges, least, most, color=BLUE, alpha=0.12, linewidth=0), "All futures"),
        (axes.fill_between(edges, low, high, color=BLUE, alpha=0.3, linewidth=0), "Eight in ten"),
        (axes.plot(edges, median, color=BLUE, linewidth=2)[0], "Median"),
    ]
    step = -(-len(dates) // _MOST_TICKS)
    axes.set(xticks=edges[:-1:step], xticklabels=map(short, dates[::step]), xlim=edges[[0, -1]], ylabel=label)
    return entries


def _lifted(axes: Axes, document: Document, name: str, account: Document) -> None:
    entries = _fan(axes, document, account["so_far"], 0.0, f"{short(name)} so far ({short(account['unit'])})")
    if account.get("take"):
        entries.append((axes.axhline(account["take"], color=RED, linewidth=1.2), "The take in all"))
    legend(axes, entries)


def _level(axes: Axes, document: Document, name: str, level: Document) -> None:
    legend(axes, _fan(axes, document, level, level["initial"], f"In {short(name)} ({short(level['unit'])})"))


def _spread(axes: Axes, document: Document, _: str, spread: Document) -> None:
    axes.stairs(100 * np.array(spread["chances"]), spread["edges"], fill=True, color=GREY)
    entries = [(axes.axvline(document["expected_cost"], color=BLUE, linewidth=2), "Expected")]
    for key, label in (("p10", "One in ten is cheaper"), ("p90", "One in ten is dearer")):
        entries.append(
            (axes.axvline(document["quantiles"][key], color=RED if key == "p90" else "black", linewidth=1), label)
        )
    axes.set(xlabel=f"Total cost ({short(document['currency'])})", ylabel="Futures (%)")
    axes.locator_params(axis="x", nbins=5)
    plain_numbers(axes.xaxis)
    legend(axes, entries)


def _size(axes: Axes, document: Document, name: str, offer: Document) -> None:
    best, bound = document["sizes"][name], np.array(offer["lower_bound"], dtype=float)
    entries = [(axes.plot(offer["size"], bound, color=BLUE, linewidth=2.4)[0], "At least")]
    entries.append(
        (axes.plot([best], [document["objective"]], "o", color="black", clip_on=False)[0], f"Best: {best:.3g}")
    )
    axes.set(xlabel=f"Size of {short(name)}", ylabel=f"Objective ({short(document['currency'])})")
    legend(axes, entries)


class Plot(NamedTuple):
    title: str
    draw: Callable[[Axes, Document, str, Document], None]
    panels: Callable[[Document], Mapping[str, Document]]


def _having(key: str, entries: Document) -> Document:
    return {name: each for name, each in entries.items() if key in each}


PLOTS = {
    "size": Plot("The cost against the size", _size, lambda d: _having("size", d["offers"])),
    "prices": Plot(
        "The dispatch price against the amount lifted so far", _prices, lambda d: _having("curves", d["contracts"])
    ),
    "lifted": Plot("The amount so far", _lifted, lambda d: policy_words.decided(d) | d["emissions"]),
    "levels": Plot("The levels", _level, lambda d: d["levels"]),
    "spread": Plot("The spread of the total cost", _spread, lambda d: {"": d["spread"]}),
}


def available(document: Document) -> list[str]:
    return [name for name, plot in PLOTS.items() if document["objective"] is not None and plot.panels(document)]


def draw(document: Document, name: str) -> Figure:
    if name not in available(document):
        raise InputError(f"This policy has no plot '{name}'. {suggest(name, available(document))}")
    panels = list(PLOTS[name].panels(document).items())[:_MOST_PANELS]
    with new_figure() as figure:
        figure.set_figheight(3.6 * len(panels))
        for axes, panel in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
            PLOTS[name].draw(axes, document, *panel)
            plain_numbers(axes.yaxis)
    return figure


def render(document: Document, has_first_stage: bool, for_notebook: bool = False) -> str:
    return page(
        "policy.html",
        page=not for_notebook,
        title=document["name"],
        status=document["status"],
        answer=policy_words.answer(document),
        diagnosis=[each["text"] for each in document.get("diagnosis", ())],
        facts=policy_words.facts(document),
        first_stage=policy_words.first_stage_rows(document),
        has_first_stage=has_first_stage,
        plots={PLOTS[name].title: as_source(draw(document, name)) for name in available(document)},
        remarks=[*policy_words.remarks(document), *(f"Note: {note}" for note in document["notes"])],
    )
