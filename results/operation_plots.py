"""The plots of states, reserves and stores."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from .chart import BLUE, COLOURS, GREY, ORANGE, Timeline, legend, short
from .document import Document
from .operation_words import groups_of, unit_title

_MOST_UNITS = 80
_MOST_STORES = 4
_MOST_SHAPES = 200  # in a row; more are drawn as one picture


def switching_units(document: Document) -> list[str]:
    """Those whose states were decided or change, group by group, and the longest running first."""
    units, about = document.get("units", {}), document.get("network", {}).get("units", {})
    names = [name for name, unit in units.items() if "auto" in about.get(name, {}) or np.ptp(unit.get("on", 1)) > 0]
    place = {name: n for n, group in enumerate(groups_of(document).values()) for name in group} if names else {}
    return sorted(names, key=lambda name: (place.get(name, 0), -np.sum(units[name]["on"])))


def draw_commitment(figure: Figure, document: Document) -> None:
    units, time, every = document["units"], Timeline(document), switching_units(document)
    names = ([name for name in every if np.any(units[name]["on"])] or every)[:_MOST_UNITS]
    figure.set_figheight(1.5 + len(names) * (0.17 if len(names) > 12 else 0.3))
    axes = figure.subplots()
    peaks = [max(np.abs(units[name]["p_mw"]).max(), 1e-9) for name in names]
    shares = [time.mean(np.abs(units[name]["p_mw"])) / peak for name, peak in zip(names, peaks, strict=True)]
    is_off = [time.most(units[name]["on"]) == 0 for name in names]
    shades = LinearSegmentedColormap.from_list("output", ["#CFE6F3", BLUE])
    mesh = axes.pcolormesh(
        time.edges, np.arange(len(names) + 1), np.ma.array(shares, mask=is_off), cmap=shades, vmin=0, vmax=1
    )
    axes.hlines(range(len(names) + 1), *time.edges[[0, -1]], color="white", linewidth=1.5)
    is_long = len(time.edges) > _MOST_SHAPES
    mesh.set_rasterized(is_long)
    for row, name in enumerate([] if is_long else names):
        starts = time.edges[:-1][time.most(units[name].get("start", 0 * units[name]["on"])) > 0]
        axes.vlines(starts, row + 0.05, row + 0.95, color=ORANGE, linewidth=3, clip_on=False)
    time.finish(axes, "")
    axes.set_yticks(np.arange(len(names)) + 0.5, [short(unit_title(document, name), 24) for name in names], fontsize=8)
    left_out = f" {len(every) - len(names)} more units are not shown, or never run." if len(every) > len(names) else ""
    marks = "" if is_long else ", and an orange mark a start"
    axes.set(ylim=(len(names), 0), title=f"White is off{marks}.{left_out}")
    axes.grid(visible=False)
    figure.colorbar(mesh, ax=axes, label="Share of its peak", shrink=min(1.0, 12 / len(names)), aspect=12)


def draw_reserves(figure: Figure, document: Document) -> None:
    reserves, time = document["reserves"], Timeline(document)
    labels = {"required_mw": "Required (MW)", "price": f"Price ({short(document['currency'])}/MWh)"}
    keys = [key for key in labels if all(key in each for each in reserves.values())]
    figure.set_figheight(2.8)
    for axes, key in zip(figure.subplots(1, len(keys), squeeze=False)[0], keys, strict=True):
        colours = [BLUE, ORANGE, *COLOURS[2:]]
        lines = [
            (time.line(axes, time.mean(each[key]).round(4), color=colour), name)
            for (name, each), colour in zip(reserves.items(), colours, strict=False)
        ]
        time.finish(axes, labels[key])
        axes.set_ylim(0, max(1.05 * axes.dataLim.y1, 1.0))
    legend(axes, lines)


def draw_storage(figure: Figure, document: Document) -> None:
    """A row a store, the largest first."""
    stores, about, time = document["storage"], document["network"]["storage"], Timeline(document)
    names = sorted(stores, key=lambda name: -about[name]["energy_mwh"][1])[:_MOST_STORES]
    has_values = "value" in stores[names[0]]
    figure.set_figheight(0.6 + 2.1 * len(names))
    for name, row in zip(names, figure.subplots(len(names), 1 + has_values, squeeze=False), strict=True):
        energy = np.r_[about[name]["initial_mwh"], stores[name]["energy_mwh"]]
        if len(energy) == len(time.edges):
            row[0].plot(time.edges, energy, color=BLUE)
        else:
            time.band(row[0], time.least(energy[1:]), time.most(energy[1:]), color=BLUE, alpha=0.25)
            time.line(row[0], time.mean(energy[1:]), color=BLUE, linewidth=0.8)
        row[0].hlines(about[name]["energy_mwh"], *time.edges[[0, -1]], color=GREY, linestyle="--")
        time.finish(row[0], "Energy (MWh)")
        row[0].set_title(short(name), loc="left")
        if has_values:
            time.line(row[1], time.mean(stores[name]["value"]).round(4), color=ORANGE)
            time.finish(row[1], f"Value ({short(document['currency'])}/MWh)")
            row[1].set_ylim(min(1.1 * row[1].dataLim.y0, 0), max(1.1 * row[1].dataLim.y1, 1))
