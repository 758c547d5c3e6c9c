"""The report of a sizing, and its plot of cost against size."""

from urllib.parse import quote

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..data.errors import InputError
from . import sizing_words
from .chart import BLUE, GREEN, GREY, RED, Entry, legend, new_figure, plain_numbers, short
from .document import Document
from .pages import as_source, page

_MOST_NAMED = 12  # scenarios, at the ends of their lines
_SHOWN_ABOVE = 1.5  # times the spread of the scenarios' costs at the best size, or
_SHOWN_RISE = 0.05  # this share of the cost: the far ends of a curve would otherwise flatten its bottom


def _curves(document: Document) -> dict[str, Document]:
    return {name: offer for name, offer in document["offers"].items() if "curve" in offer}


def draw(document: Document) -> Figure:
    if not (offers := _curves(document)):
        raise InputError("This sizing has no plot, as it has no answer or no size was a range.")
    with new_figure() as figure:
        figure.set_figheight(4.2 * len(offers))
        for axes, name in zip(figure.subplots(len(offers), squeeze=False)[:, 0], offers, strict=True):
            _draw_offer(axes, document, name)
    return figure


def _draw_offer(axes: Axes, document: Document, name: str) -> None:
    offer, risk, best = document["offers"][name], document["risk"], document["sizes"][name]
    curve, sizes = offer["curve"], offer["curve"]["size"]
    at_best = [each["total_cost"] for each in document["scenarios"].values()]
    top = max(at_best) + max((_SHOWN_ABOVE - 1) * np.ptp(at_best), _SHOWN_RISE * abs(max(at_best)))
    entries: list[Entry] = [(axes.plot(sizes, curve["expected_cost"], color=BLUE, linewidth=2.4)[0], "Expected")]
    if len(at_best) > 1:
        worst = axes.plot(sizes, curve["worst_cost"], color=RED, linewidth=2.4)[0]
        entries.append((worst, f"Worst {risk['worst_share'] * 100:.4g}%"))
        lines = [
            axes.plot(sizes, costs, color=GREY, linewidth=0.8, zorder=1.8)[0] for costs in curve["scenarios"].values()
        ]
        entries.append((lines[0], "Each scenario"))
        _name_the_lines(axes, curve, top)
    if risk["weight"]:
        entries.insert(0, (axes.plot(sizes, curve["objective"], color="black", linewidth=1.4)[0], "Objective"))
    if offer.get("beaten"):
        axes.set_title(f"If {short(name)} were signed in place of its rival", loc="left")
    else:
        entries.append((axes.axvspan(*offer["near"], color=GREEN, alpha=0.15, linewidth=0), "Within 0.1% of the best"))
        dot = axes.plot([best], [document["objective"]], "o", color="black", clip_on=False)[0]
        entries.append((dot, f"Best: {best:.3g}"))
    bottom = min(np.min(costs) for costs in curve["scenarios"].values())
    cost = "Estimated cost" if document["estimate"] else "Cost"
    axes.set(xlabel=f"Size of {short(name)}", ylabel=f"{cost} ({short(document['currency'])})")
    axes.set(xlim=sizes[[0, -1]], ylim=(bottom - 0.05 * (top - bottom), top))
    plain_numbers(axes.yaxis)
    legend(axes, entries)


def _name_the_lines(axes: Axes, curve: Document, top: float) -> None:
    """Where most of them are in view and furthest apart."""
    named = dict(list(curve["scenarios"].items())[:_MOST_NAMED])
    costs = np.sort(list(named.values()), axis=0)[:, :-1]
    n = int(np.argmax(np.nan_to_num(np.diff(costs, axis=0)).min(axis=0) * (costs[-1] < top)))
    for name, own in named.items():
        place = curve["size"][n], own[n]
        axes.annotate(short(name, 20), place, (3, 4), textcoords="offset points", fontsize=8, color="#555555")


def render(document: Document, for_notebook: bool = False) -> str:
    folders = {name: each["folder"] for name, each in document["scenarios"].items() if "folder" in each}
    return page(
        "sizing.html",
        page=not for_notebook,
        title=document["name"],
        status=document["status"],
        answer=sizing_words.answer(document),
        plot=as_source(draw(document)) if _curves(document) else None,
        facts=sizing_words.facts(document),
        scenarios=sizing_words.scenario_rows(document),
        descriptions=sizing_words.descriptions(document),
        diagnoses=sizing_words.diagnoses(document),
        links={} if for_notebook else {name: f"{quote(folder)}/report.html" for name, folder in folders.items()},
        remarks=[*sizing_words.remarks(document), *(f"Note: {note}" for note in document["notes"])],
    )
