"""The plot of the emissions."""

import numpy as np
from matplotlib.figure import Figure

from .chart import BLUE, RED, Entry, Timeline, short
from .document import Document

_MOST_EMISSIONS = 4


def draw_emissions(figure: Figure, document: Document) -> None:
    emissions, time = list(document["emissions"].items())[:_MOST_EMISSIONS], Timeline(document, coarsen=False)
    figure.set_figheight(3.0 * len(emissions))
    for axes, (name, entry) in zip(figure.subplots(len(emissions), squeeze=False)[:, 0], emissions, strict=True):
        so_far = np.r_[0, np.cumsum(entry["emitted"])]
        handles: list[Entry] = [(axes.plot(time.edges, so_far, color=BLUE, linewidth=2)[0], "Emitted")]
        if whole := [
            (limit["max"] - limit.get("emitted_to_date", 0.0))[0] for limit in entry["limits"] if limit["per"] is None
        ]:
            handles.append((axes.axhline(min(whole), color=RED, linestyle=":", linewidth=1.5), "Limit"))
        time.finish(axes, f"Emitted so far ({short(entry['unit'])})")
        axes.set(title=short(name), ylim=(0, None))
        axes.legend(*zip(*handles, strict=True), loc="lower right")
