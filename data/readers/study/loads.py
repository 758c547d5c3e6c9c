"""Each bus's load in each period. Every figure given holds: a bus's first, then an area's total, then the system's."""

import re
from collections.abc import Mapping

import numpy as np

from ...errors import Remarks
from ...network import ISOLATED, Network
from ..tables.series import Series


def loads_of(
    network: Network, series: Mapping[str, Series], count: int, found: Remarks
) -> tuple[np.ndarray, np.ndarray]:
    """Active and reactive."""
    buses = network.buses
    alive = buses.kind != ISOLATED
    base_mw = buses.load_mw * alive if network.source else np.ones(1)
    scale = np.ones((count, len(buses)))
    if "load_scale" in series:
        scale *= series["load_scale"].values[:, None]
    stated: dict[str, dict[int, np.ndarray]] = {"p_mw": {}, "q_mvar": {}}
    for name, each in series.items():
        if bus := re.fullmatch(r"bus(\d+)\.(p_mw|q_mvar)", name):
            stated[bus[2]][buses.position[int(bus[1])]] = each.values

    def load(base: np.ndarray, key: str) -> np.ndarray:
        values = scale * base
        for i, column in stated[key].items():
            values[:, i] = column
        return values * alive

    settled = np.zeros(len(buses), dtype=bool)  # by an area's total
    own = np.isin(np.arange(len(buses)), list(stated["p_mw"]))
    groups = {f"area{area}.load_mw": buses.area == area for area in np.unique(buses.area)} | {"load_mw": alive}
    for name in filter(series.__contains__, groups):
        group = groups[name]
        given = load(base_mw, "p_mw")[:, group & (settled | own)].sum(axis=1)
        factor = _factor(series[name], given, base_mw[group & ~settled & ~own].sum(), found)
        if factor is not None:
            scale[:, group & ~settled] = factor[:, None]
        settled |= group
    return load(base_mw, "p_mw"), load(buses.load_mvar, "q_mvar")


def _factor(total: Series, given: np.ndarray, others_mw: float, found: Remarks) -> np.ndarray | None:
    """On the other buses' load, so that with what is `given` it makes the total."""
    rest, has_others = total.values - given, abs(others_mw) > 1e-9
    if has_others:
        misfit = rest / others_mw < -1e-9
    else:  # a total may repeat its parts, to their rounding
        misfit = np.abs(rest) > 1e-4 * np.abs(total.values)
    if misfit.any():
        t = int(np.argmax(misfit))
        found.errors.append(
            f"{total.place(None)}: in period {t + 1}, {rest[t]:,.6g} MW of this total is left over, which the other "
            f"buses, with {others_mw:,.6g} MW of load in the network, cannot take. Correct the total or its parts."
        )
    return rest / others_mw if has_others and not misfit.any() else None
