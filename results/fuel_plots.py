"""The plots of the contracts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .chart import BLUE, GREEN, GREY, ORANGE, RED, Entry, Timeline, legend, plain_numbers, short
from .document import Document
from .ledger import NOTICED, has_ledger

_MOST_CONTRACTS = 6


def draw_burn(figure: Figure, document: Document) -> None:
    contracts, time = list(document["contracts"].items())[:_MOST_CONTRACTS], Timeline(document, coarsen=False)
    rows = -(-len(contracts) // 2)
    figure.set_figheight(3.2 * rows)
    for k, (name, terms) in enumerate(contracts, 1):
        axes = figure.add_subplot(rows, min(len(contracts), 2), k)
        so_far = np.r_[0, np.cumsum(terms["burned_by_period"])]
        handles: list[Entry] = [(axes.plot(time.edges, so_far, color=BLUE, linewidth=2)[0], "Burned")]
        for key, label, colour, dashes in (("take", "Take", ORANGE, "--"), ("max", "Cap", RED, ":")):
            if terms[key]:
                windows = terms.get("windows") or {"hours": [1.0], key: [terms[key]]}
                edges = np.r_[0, np.cumsum(windows["hours"])] * time.edges[-1] / np.sum(windows["hours"])
                steps = axes.stairs(
                    np.cumsum(windows[key]), edges, baseline=None, color=colour, linestyle=dashes, lw=1.5
                )
                handles.append((steps, label))
        time.finish(axes, f"Fuel so far ({short(terms['unit'])})")
        axes.set(title=f"Contract {short(name)}", ylim=(0, None))
        axes.legend(*zip(*handles, strict=True), loc="lower right")


def with_ledgers(document: Document) -> dict[str, Document]:
    return {name: terms for name, terms in document.get("contracts", {}).items() if has_ledger(terms)}


def draw_ledgers(figure: Figure, document: Document) -> None:
    contracts = list(with_ledgers(document).items())[:_MOST_CONTRACTS]
    has_bank = [terms["make_up"] > 0 for _, terms in contracts]
    heights = [height for banks in has_bank for height in ([2.9, 1.5] if banks else [2.9])]
    figure.set_figheight(sum(heights))
    panels = iter(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    for (name, terms), banks in zip(contracts, has_bank, strict=True):
        windows, unit = terms["windows"], short(terms["unit"])
        axes = next(panels)
        noticed = NOTICED * max(windows["burned"].max(), windows["take"].max()) or 1.0
        _burn_by_window(axes, windows, noticed)
        _finish(axes, windows, f"Fuel ({unit})", noticed)
        axes.set_title(f"Contract {short(name)}")
        if banks:
            axes = next(panels)
            _stack(axes, {"In the bank": (windows["bank"], GREY), "Expired": (windows["expired"], RED)}, [], noticed)
            _finish(axes, windows, f"At its end ({unit})", noticed)


def _burn_by_window(axes: Axes, windows: Document, noticed: float) -> None:
    edges = np.arange(len(windows["start"]) + 1) - 0.5
    lines = [
        (axes.stairs(windows[key], edges, baseline=None, color=colour, linestyle=dashes, lw=1.3, zorder=3), label)
        for key, label, colour, dashes in (("take", "Take", "black", "-"), ("max", "Cap", RED, ":"))
        if np.any(windows.get(key, 0))
    ]
    layers = {
        "Burned": (windows["burned"] - windows["make_up"], BLUE),
        "Burned as make-up": (windows["make_up"], GREEN),
        "Met from credit": (windows["credit"], "#CC79A7"),
        "Shortfall": (windows["shortfall"], ORANGE),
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
