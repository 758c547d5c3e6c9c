"""A result's plots. Each stays readable from one period to a year, and from two units to hundreds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..data.errors import InputError, counted, suggest
from .chart import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    Entry,
    Timeline,
    legend,
    new_figure,
    plain_numbers,
    short,
)
from .document import Document
from .emission_plots import draw_emissions
from .fuel_plots import draw_burn, draw_ledgers, draw_tanks, with_fuel, with_ledgers
from .months import gwh_by_month
from .operation_plots import draw_commitment, draw_reserves, draw_storage, switching_units
from .operation_words import groups_of, unit_title

_MOST_BARS = 12


def layers_of(document: Document) -> dict[str, np.ndarray]:
    """One a unit; or, if they are many, one for each contract, one for each of the largest others, and the rest."""
    units, about = document["units"], document.get("network", {}).get("units", {})
    contract = {name: about.get(name, {}).get("contract") for name in units}
    if groups := groups_of(document):
        return _by_group(units, groups)
    title = {name: unit_title(document, name) for name in units}
    title = title if len(set(title.values())) == len(title) else {name: name for name in units}
    if len(units) <= len(COLOURS):
        return {title[n] + (f" ({contract[n]})" if contract[n] else ""): units[n]["p_mw"] for n in units}
    pools = list(dict.fromkeys(filter(None, contract.values())))[:4]
    burners = {f"Contract {pool}": [n for n in units if contract[n] == pool] for pool in pools}
    others = sorted((n for n in units if not contract[n]), key=lambda name: -np.abs(units[name]["p_mw"]).sum())
    groups = {title[name]: [name] for name in others[: len(COLOURS) - 1 - len(burners)]} | burners
    rest = [name for name in units if not any(name in group for group in groups.values())]
    groups = {f"{len(rest)} other units": rest} | groups
    return {label: np.sum([units[n]["p_mw"] for n in group], axis=0) for label, group in groups.items() if group}


def _by_group(units: Document, groups: dict[str, list[str]]) -> dict[str, np.ndarray]:
    """The smallest groups come first, as one, if there are more than colours."""
    labels = list(groups)
    if len(labels) > len(COLOURS):
        rest = [name for label in labels[len(COLOURS) :] for name in groups[label]]
        groups = {"Other groups": rest} | {label: groups[label] for label in labels[: len(COLOURS)]}
    return {label: np.sum([units[name]["p_mw"] for name in names], axis=0) for label, names in groups.items()}


def _colours_of(layers: dict[str, np.ndarray]) -> list[str]:
    return [GREY, *COLOURS] if next(iter(layers)).endswith(("other units", "Other groups")) else COLOURS


def _generation(figure: Figure, document: Document) -> None:
    axes, time = figure.subplots(), Timeline(document)
    layers = layers_of(document)
    stores = [each["p_mw"] for each in document.get("storage", {}).values()]
    colours = _colours_of(layers)
    if stores:
        colours, layers = [*colours[: len(layers)], PURPLE], layers | {"Storage ": np.sum(stores, axis=0)}
    top = bottom = np.zeros(1)
    handles = []
    for (label, p), colour in zip(layers.items(), colours, strict=False):
        made, drawn = time.mean(np.maximum(p, 0)), time.mean(np.minimum(p, 0))
        handles.append((time.band(axes, top, top + made, color=colour), label))
        time.band(axes, bottom + drawn, bottom, color=colour)
        top, bottom = top + made, bottom + drawn
    for key, label, colour in (("unserved_mw", "Unserved", RED), ("curtailed_mw", "Curtailed", GREEN)):
        if np.max(document["periods"].get(key, 0)) > 1e-3:
            more = time.mean(document["periods"][key])
            handles.append((time.band(axes, top, top + more, facecolor="none", edgecolor=colour, hatch="////"), label))
            top = top + more
    load = time.line(axes, time.mean(document["periods"]["load_mw"]), color="black", linewidth=1.3)
    time.finish(axes, "Power (MW)")
    axes.set_ylim(bottom=np.min(bottom))
    legend(axes, [(load, "Load"), *handles[::-1]])


def _months(figure: Figure, document: Document) -> None:
    axes, labels, layers = figure.subplots(), document["months"]["label"], layers_of(document)
    x, top, handles = np.arange(len(labels)), np.zeros(len(labels)), []
    for (label, p), colour in zip(layers.items(), _colours_of(layers), strict=False):
        made = gwh_by_month(document, np.maximum(p, 0))
        handles.append((axes.bar(x, made, 0.8, top, color=colour), label))
        top = top + made
    _name_ticks(axes, labels, "", "Energy (GWh)")
    axes.tick_params(axis="x", labelsize=7.5)
    axes.set_ylim(0, 1.05 * top.max() or 1)
    axes.grid(axis="x", visible=False)
    legend(axes, handles[::-1])


def _prices(figure: Figure, document: Document) -> None:
    prices = np.array([bus["price"] for bus in document["buses"].values()])
    axes, label = figure.subplots(), f"Price ({short(document.get('currency', ''))}/MWh)"
    if prices.shape[1] == 1 and len(prices) > 1:
        axes.plot(prices[:, 0], "o", color=BLUE, markersize=4 if len(prices) < 300 else 1.5)
        _name_ticks(axes, list(document["buses"]), "Bus", label)
        return
    time, prices = Timeline(document), np.ma.masked_invalid(prices)
    low, middle, high = (np.ma.filled(f(prices, axis=0), np.nan) for f in (np.ma.min, np.ma.median, np.ma.max))
    band = time.band(axes, time.least(low), time.most(high), color=BLUE, alpha=0.25)
    line = time.line(axes, time.mean(middle), color=BLUE)
    time.finish(axes, label)
    legend(axes, [(line, "Median bus"), (band, "All buses")] if len(prices) > 1 else [(line, "System")])


def _within_limits(axes: Axes, values: np.ndarray, limits: np.ndarray, names: list[str], what: str, label: str) -> None:
    """Each element's range over the periods, between its limits."""
    x, size = np.arange(len(names)), 5 if len(names) < 40 else 2.5 if len(names) < 300 else 1
    bars = axes.vlines(x, values.min(axis=1), values.max(axis=1), color=BLUE, linewidth=size / 2)
    mean = axes.plot(x, values.mean(axis=1), "o", color=BLUE, markersize=size)[0]
    edge = [
        axes.stairs(side, np.arange(len(x) + 1) - 0.5, baseline=None, color=RED, linestyle="--") for side in limits.T
    ]
    _name_ticks(axes, names, what, label)
    ranges = [(mean, "Mean"), (bars, "Range over periods")] if values.shape[1] > 1 else [(mean, "Value")]
    legend(axes, [*ranges, (edge[0], "Limits")])


def _voltages(figure: Figure, document: Document) -> None:
    buses = document["buses"]
    limits = np.array([document["network"]["buses"][name]["vm_pu"] for name in buses], dtype=float)
    values = np.ma.masked_equal([bus["vm_pu"] for bus in buses.values()], 0)  # a dead bus
    _within_limits(figure.subplots(), values, limits, list(buses), "Bus", "Voltage (pu)")


def _loading(figure: Figure, document: Document) -> None:
    axes, hours = figure.subplots(), document["periods"]["hours"]
    loadings = {name: 100 * each["loading"] for name, each in document["branches"].items() if "loading" in each}
    names = sorted(loadings, key=lambda name: (round(loadings[name].max(), 2), loadings[name].mean()))[-_MOST_BARS:]
    labels = ["{} (bus {} to {})".format(name, *document["network"]["branches"][name]["buses"]) for name in names]
    handles: list[Entry] = [
        (axes.barh(labels, [loadings[name].max() for name in names], color=BLUE, height=0.7), "Peak")
    ]
    if len(hours) > 1:
        means = [np.average(loadings[name], weights=hours) for name in names]
        handles.append((axes.plot(means, labels, "o", color=ORANGE, markeredgecolor="white")[0], "Mean"))
    axes.set(xlabel="Loading (% of limit)", xlim=(0, 105))
    axes.grid(axis="y", visible=False)
    legend(axes, [*handles, (axes.axvline(100, color=RED, linestyle="--"), "Limit")])


def _path(figure: Figure, document: Document) -> None:
    figure.set_figheight(5.6)
    trace = document["trace"]
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[2, 1, 1])
    steps = np.arange(1, len(trace) + 1)
    level, norm, c = (np.array([row[key] for row in trace], dtype=float) for key in ("H", "h_norm", "c"))
    handles = [(top.step(steps, level, where="mid", color=GREY)[0], "Hn")]
    for state, marker, colour in (("feasible", "o", BLUE), ("infeasible", "X", RED)):
        at = np.array([row["state"] == state for row in trace])
        handles.append((top.plot(steps[at], level[at], marker, color=colour)[0], f"{state.capitalize()} state"))
    top.set_ylabel(f"Cost bound Hn ({short(document.get('currency', 'objective'))})")
    plain_numbers(top.yaxis)
    legend(top, handles)
    for axes, values, label in ((middle, np.maximum(norm, 1e-16), "Residual ‖h‖"), (bottom, c, "Penalty c")):
        axes.semilogy(steps, values, ".-", color=BLUE, linewidth=1, markersize=3)
        finite = values[np.isfinite(values)]
        axes.set(ylabel=label, ylim=(finite.min(initial=1e30) / 10, finite.max(initial=1e-30) * 10))
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.minorticks_off()
    bottom.set_xlabel(f"Step 3, in order; the run had {counted(document.get('nlp_solves', 0), 'NLP solve')}")
    bottom.xaxis.get_major_locator().set_params(integer=True)


def _name_ticks(axes: Axes, names: list[str], what: str, label: str) -> None:
    shown = range(0, len(names), -(-len(names) // (30 if max(map(len, names)) < 3 else 12)))
    axes.set_xticks(shown, [names[i] for i in shown])
    axes.set(xlabel=what, ylabel=label)
    plain_numbers(axes.yaxis)


def _any_has(document: Document, family: str, key: str) -> bool:
    return any(key in each for each in document.get(family, {}).values())


class Plot(NamedTuple):
    title: str
    draw: Callable[[Figure, Document], None]
    applies: Callable[[Document], object]


def _of_controls(title: str, family: str, key: str, what: str, label: str) -> Plot:
    def ranges_in(document: Document) -> dict[str, list[float]]:
        about = document.get("network", {}).get(family, {})
        return {name: each[key] for name, each in about.items() if key in each and each[key][0] < each[key][1]}

    def draw_them(figure: Figure, document: Document) -> None:
        ranges = ranges_in(document)
        values = np.array([document[family][name][key] for name in ranges])
        _within_limits(figure.subplots(), values, np.array(list(ranges.values())), list(ranges), what, label)

    return Plot(f"{title} against their limits", draw_them, ranges_in)


def _has_voltages(document: Document) -> bool:
    return bool(document.get("network", {}).get("branches")) and document.get("network_model", "ac") == "ac"


PLOTS = {
    "months": Plot("Energy by month", _months, lambda d: len(d.get("months", {}).get("label", ())) > 1),
    "generation": Plot("Generation against load", _generation, lambda d: d.get("units")),
    "commitment": Plot("Who runs when", draw_commitment, switching_units),
    "reserves": Plot("Reserves and their prices", draw_reserves, lambda d: d.get("reserves")),
    "storage": Plot("Stored energy and its value", draw_storage, lambda d: d.get("storage")),
    "burn": Plot("Fuel lifted against the take", draw_burn, with_fuel),
    "ledger": Plot("Each window's fuel against its take, and the bank", draw_ledgers, with_ledgers),
    "tanks": Plot("The tanks' levels, and what their fuel is worth", draw_tanks, lambda d: d.get("tanks")),
    "emissions": Plot("Emissions against their limits", draw_emissions, lambda d: d.get("emissions")),
    "prices": Plot("Nodal prices", _prices, lambda d: _any_has(d, "buses", "price")),
    "voltages": Plot("Voltages against their limits", _voltages, _has_voltages),
    "taps": _of_controls("Taps", "branches", "tap", "Transformer", "Ratio (pu)"),
    "shifts": _of_controls("Phase shifts", "branches", "shift_deg", "Transformer", "Shift (degrees)"),
    "shunts": _of_controls("Switched shunts", "buses", "shunt_mvar", "Bus", "Injected at 1 pu (MVAr)"),
    "loading": Plot("The most loaded lines", _loading, lambda d: _any_has(d, "branches", "loading")),
    "path": Plot("The path of F-MSG", _path, lambda d: d.get("trace") and "H" in d["trace"][0]),
}


def available(document: Document) -> list[str]:
    return [name for name, plot in PLOTS.items() if plot.applies(document)]


def draw(document: Document, name: str) -> Figure:
    if name not in available(document):
        raise InputError(f"This result has no plot '{name}'. {suggest(name, available(document))}")
    with new_figure() as figure:
        PLOTS[name].draw(figure, document)
    return figure
