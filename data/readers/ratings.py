"""The ratings of branches and the ramps of units, as MATPOWER and PowerModels state them."""

from dataclasses import replace

import numpy as np

from ..network import Unit


def one_measure(thermal: np.ndarray, current: np.ndarray, notes: list[str]) -> tuple[np.ndarray, bool]:
    """Each branch's rating, with 0 for none, and whether they limit current. Currents are given as MVA at 1 pu."""
    if not thermal.any():
        return current, bool(current.any())
    if current.any():
        notes.append(
            "The file has ratings both in MVA and of current. Each branch gets the lower of its two, in MVA at 1 pu; "
            'flow_limit = "current" under [network] makes them all limits on current.'
        )
    both = (thermal != 0) & (current != 0)
    return np.where(both, np.minimum(thermal, current), thermal + current), False


def with_ramp_30(unit: Unit, mw: float) -> Unit:
    """A unit that may move so far in half an hour moves twice that in an hour, as in MOST. A 0 means no limit."""
    return replace(unit, ramp_up_mw_per_h=2 * mw, ramp_down_mw_per_h=2 * mw) if mw > 0 else unit
