"""A file may rate its branches in MVA, in current, or in both; a study has one measure."""

import numpy as np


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
