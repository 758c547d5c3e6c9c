"""Ratings, ramps and power factors, which several formats state alike."""

from dataclasses import replace

import numpy as np

from ..network import Unit


def lower_rating(thermal: np.ndarray, current: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each branch's rating, with 0 for none, and whether that limits current. Currents are given as MVA at 1 pu."""
    is_current = (current != 0) & ((thermal == 0) | (current < thermal))
    return np.where(is_current, current, thermal), is_current


def with_ramp_30(unit: Unit, mw: float) -> Unit:
    """A unit that may move so far in half an hour moves twice that in an hour, as in MOST. A 0 means no limit."""
    return replace(unit, ramp_up_mw_per_h=2 * mw, ramp_down_mw_per_h=2 * mw) if mw > 0 else unit


def with_power_factor(unit: Unit, least: float, most: float) -> Unit:
    """The unit with its Q / P in this range."""
    corners = [each * p for each in (least, most) for p in (unit.p_min_mw, unit.p_max_mw)]
    room = 1e-3 * max(map(abs, corners))  # so that its Q limits never bind beside the power factor
    return replace(unit, q_min_mvar=min(corners) - room, q_max_mvar=max(corners) + room, q_per_p=(least, most))
