"""The plots of the contracts and the tanks."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .bills import has_ledger, noticed_in, only_burns
from .chart import BLUE, GREEN, GREY, ORANGE, RED, Entry, Timeline, legend, plain_numbers, short
from .document import Document
from .ledger import NOTICED, lifted_in

_MOST_CONTRACTS = 6
_BELOW_TO_DATE = 0.9  # where the axis begins, as a share of what was lifted before the study
_FARTHEST_LIMIT = 5.0  # times the highest level: a limit beyond it would flatten the plot


def with_fuel(document: Document) -> dict[str, Document]:
    """The contracts that have a take, or on which anything is lifted."""
    contracts = {name: each for name, each in document.get("contracts", {}).items() if "burned_by_period" in each}
    return {name: each for name, each in contracts.items() if each["take"] or _lifted(each).sum() > noticed_in(each)}


def _lifted(terms: Document) -> np.ndarray:
    return terms["lifted_by_period" if "lifted_by_period" in terms else "burned_by_period"]


def draw_burn(figure: Figure, document: Document) -> None:
    contracts, time = list(with_fuel(document).items())[:_MOST_CONTRACTS], Timeline(document, coarsen=False)
    rows = -(-len(contracts) // 2)
    figure.set_figheight(3.2 * rows)
    for k, (name, terms) in enumerate(contracts, 1):
        axes = figure.add_subplot(rows, min(len(contracts), 2), k)
        windows = terms.get("windows") or {
            "hours": [np.sum(document["periods"]["hours"])],
            "take": [terms["take"]],
            "max": [terms["max"]],
        }
        to_date = np.sum(windows.get("lifted_to_date", 0.0))
        edges = time.at(terms.get("begins_h", 0.0) + np.r_[0, np.cumsum(windows["hours"])])
        line = axes.plot(time.edges, to_date + np.r_[0, np.cumsum(_lifted(terms))], color=BLUE, linewidth=2)[0]
        handles: list[Entry] = [(line, "Burned" if only_burns(terms) else "Lifted")]
        if terms["take"]:
            pace = np.maximum(np.r_[0, np.cumsum(windows["take"])], to_date)
            handles.append((axes.plot(edges, pace, color="black", linewidth=0.9)[0], "Pace needed"))
        for key, label, colour, dashes in (("take", "Take", ORANGE, "--"), ("max", "Cap", RED, ":")):
            if terms[key]:
                steps = axes.stairs(np.cumsum(windows[key]), edges, baseline=None, color=colour, ls=dashes, lw=1.5)
                handles.append((steps, label))
        time.finish(axes, f"Fuel so far ({short(terms['unit'])})")
        axes.set(title=f"Contract {short(name)}", ylim=(_BELOW_TO_DATE * to_date, None))
        axes.legend(*zip(*handles, strict=True), loc="lower right")


def draw_tanks(figure: Figure, document: Document) -> None:
    """A row a tank: its level, and what its fuel is worth."""
    tanks, time = list(document["tanks"].items())[:_MOST_CONTRACTS], Timeline(document, coarsen=False)
    has_prices = "marginal_price" in tanks[0][1]
    figure.set_figheight(0.6 + 2.3 * len(tanks))
    for (name, tank), row in zip(tanks, figure.subplots(len(tanks), 1 + has_prices, squeeze=False), strict=True):
        levels = np.r_[tank["initial"], tank["level"]]
        row[0].plot(time.edges, levels, color=BLUE)
        limits = [each for each in (tank["min"], tank["max"]) if 0 < each <= _FARTHEST_LIMIT * levels.max()]
        row[0].hlines(limits, *time.edges[[0, -1]], color=GREY, linestyle="--")
        time.finish(row[0], f"Level ({short(tank['unit'])})")
        row[0].set_ylim(0, 1.05 * row[0].dataLim.y1 or 1.0)
        row[0].set_title(f"Tank {short(name)}", loc="left")
        if has_prices:
            time.line(row[1], tank["marginal_price"], color=ORANGE)
            time.finish(row[1], f"Marginal price ({short(document['currency'])}/{short(tank['unit'])})")
            row[1].set_ylim(min(1.1 * row[1].dataLim.y0, 0), 1.1 * max(row[1].dataLim.y1, 0) or 1.0)


def with_ledgers(document: Document) -> dict[str, Document]:
    return {
        name: terms
        for name, terms in document.get("contracts", {}).items()
        if has_ledger(terms) and len(terms["windows"]["start"]) > 1
    }


def draw_ledgers(figure: Figure, document: Document) -> None:
    contracts = list(with_ledgers(document).items())[:_MOST_CONTRACTS]
    has_bank = [
        max(each["windows"]["bank"].max(), each["windows"]["expired"].max()) > noticed_in(each) for _, each in contracts
    ]
    has_bank = [banks and each["make_up"] > 0 for banks, (_, each) in zip(has_bank, contracts, strict=True)]
    heights = [height for banks in has_bank for height in ([2.9, 1.5] if banks else [2.9])]
    figure.set_figheight(sum(heights))
    panels = iter(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    for (name, terms), banks in zip(contracts, has_bank, strict=True):
        windows, unit = terms["windows"], short(terms["unit"])
        axes = next(panels)
        noticed = NOTICED * max(lifted_in(windows).max(), windows["take"].max()) or 1.0
        _lifted_by_window(axes, windows, "Burned" if only_burns(terms) else "Lifted", noticed)
        _finish(axes, windows, f"Fuel ({unit})", noticed)
        axes.set_title(f"Contract {short(name)}")
        if banks:
            axes = next(panels)
            _stack(axes, {"In the bank": (windows["bank"], GREY), "Expired": (windows["expired"], RED)}, [], noticed)
            _finish(axes, windows, f"At its end ({unit})", noticed)


def _lifted_by_window(axes: Axes, windows: Document, verb: str, noticed: float) -> None:
    edges = np.arange(len(windows["start"]) + 1) - 0.5
    lines = [
        (axes.stairs(windows[key], edges, baseline=None, color=colour, linestyle=dashes, lw=1.3, zorder=3), label)
        for key, label, colour, dashes in (("take", "Take", "black", "-"), ("max", "Cap", RED, ":"))
        if np.any(windows.get(key, 0))
    ]
    in_all = lifted_in(windows) + windows.get("lifted_to_date", 0.0)
    to_date = np.minimum(windows.get("lifted_to_date", 0.0), in_all - windows["make_up"])
    layers = {
        **({"Lifted to date": (to_date, GREY)} if to_date.any() else {}),
        verb: (in_all - windows["make_up"] - to_date, BLUE),
        f"{verb} as make-up": (windows["make_up"], GREEN),
        "Met from credit": (windows["credit"], "#CC79A7"),
        "Shortfall": (windows["shortfall"], ORANGE),
        "Provisional": (windows.get("provisional", 0 * windows["take"]), "#F0E442"),
    }
    _stack(axes, layers, lines, noticed)


def _stack(axes: Axes, layers: dict[str, tuple[np.ndarray, str]], lines: list[Entry], noticed: float) -> None:
    bottom: np.ndarray | float = 0.0
    handles: list[Entry] = []
    for label, (values, colour) in layers.items():
        if values.max() > noticed or not handles:
            width = 0.75 if len(values) < 60 else 1.0
            handles.append((axes.bar(np.arange(len(values)), values, width, bottom, color=colour), label))
            bottom = bottom + values
    legend(axes, [*lines, *handles[::-1]])


def _finish(axes: Axes, windows: Document, label: str, noticed: float) -> None:
    starts = [start.removesuffix(" 00:00") for start in windows["start"]]
    shown = range(0, len(starts), -(-len(starts) // (6 if max(map(len, starts)) <= 10 else 4)))
    axes.set_xticks(shown, [starts[w] for w in shown])
    axes.set(ylabel=label, xlim=(-0.5, len(starts) - 0.5), ylim=(0, max(1.08 * axes.dataLim.y1, 500 * noticed)))
    axes.grid(axis="x", visible=False)
    plain_numbers(axes.yaxis)
