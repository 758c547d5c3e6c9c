"""The dynamic programming, which Numba compiles on its first use: the cheapest paths of two machines together."""

import numpy as np
from numba import njit

_compiled = njit(cache=True, fastmath={"nnan", "nsz", "reassoc", "contract"})


@_compiled
def fill_costs(
    costs: np.ndarray,
    levels: np.ndarray,
    count: int,
    of_unit: np.ndarray,
    on: np.ndarray,
    of_other: np.ndarray,
    changes: np.ndarray,
) -> None:
    """Fills in each period's cost by the other machine's action, and by whether the unit runs.

    A period costs the greatest of its first `count` levels. The unit adds `of_unit` while it runs, and the other
    machine adds `of_other` times its action's change.
    """
    for t in range(costs.shape[0]):
        for action in range(costs.shape[1]):
            off = running = -1e300
            for k in range(count):
                level = levels[t, k] + changes[t, action] * of_other[t, k] - on[t] * of_unit[t, k]
                off, running = max(off, level), max(running, level + of_unit[t, k])
            costs[t, action, 0], costs[t, action, 1] = off, running


@_compiled
def fill_values(
    values: np.ndarray,
    half: np.ndarray,
    costs: np.ndarray,
    is_on: np.ndarray,
    arcs: np.ndarray,
    of_arcs: np.ndarray,
    other_arcs: np.ndarray,
    of_other_arcs: np.ndarray,
) -> None:
    """Fills in the least cost of reaching each state of the other machine and of the unit, after each period.

    `half` gets the same once only the unit has taken its step. Both must hold inf, but for the `values` at the start.
    """
    for t in range(costs.shape[0]):
        for e in range(len(arcs)):
            if of_arcs[t, e] < np.inf:
                for other in range(values.shape[1]):
                    half[t, other, arcs[e, 1]] = min(
                        half[t, other, arcs[e, 1]], values[t, other, arcs[e, 0]] + of_arcs[t, e]
                    )
        for e in range(len(other_arcs)):
            if of_other_arcs[t, e] < np.inf:
                before, after, action = other_arcs[e, 0], other_arcs[e, 1], other_arcs[e, 2]
                off, more = costs[t, action, 0] + of_other_arcs[t, e], costs[t, action, 1] - costs[t, action, 0]
                for state in range(values.shape[2]):
                    values[t + 1, after, state] = min(
                        values[t + 1, after, state], half[t, before, state] + off + is_on[state] * more
                    )


@_compiled
def trace_back(
    actions: np.ndarray,
    other: int,
    state: int,
    values: np.ndarray,
    half: np.ndarray,
    costs: np.ndarray,
    is_on: np.ndarray,
    arcs: np.ndarray,
    of_arcs: np.ndarray,
    other_arcs: np.ndarray,
    of_other_arcs: np.ndarray,
) -> None:
    """Fills in the two machines' actions, on the cheapest way to these last states."""
    for t in range(costs.shape[0] - 1, -1, -1):
        least, best = np.inf, 0
        for e in range(len(other_arcs)):
            if other_arcs[e, 1] == other:
                value = (
                    half[t, other_arcs[e, 0], state]
                    + of_other_arcs[t, e]
                    + costs[t, other_arcs[e, 2], int(is_on[state])]
                )
                least, best = (value, e) if value < least else (least, best)
        other, actions[1, t], least = other_arcs[best, 0], other_arcs[best, 2], np.inf
        for e in range(len(arcs)):
            if arcs[e, 1] == state and values[t, other, arcs[e, 0]] + of_arcs[t, e] < least:
                least, best = values[t, other, arcs[e, 0]] + of_arcs[t, e], e
        state, actions[0, t] = arcs[best, 0], arcs[best, 2]
