"""The tunables of sizing and of long sweeps, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # --- The choice of sizes (the L-shaped method: Van Slyke and Wets, 1969)
    # The share of the objective to which the sizes are chosen, which is about the solver's error.
    gap: float = 1e-7
    # For each offer. Bisection alone would by then have narrowed its size to 1 part in a million.
    most_planes: int = 20
    # The share of the objective that solving every scenario once more must promise, as those solves are no more exact.
    gain_of_a_round: float = 5e-5
    # Of the way to sizes that have a schedule, from some that have none. It is then known to a thousandth.
    most_bisections: int = 10
    # Of a long sweep: the best on the plan, and the best once that has been corrected.
    points_solved: int = 2

    # --- The sampled days of an estimate
    # Periods times buses and units: about five minutes of RTS-GMLC on two cores.
    work_of_all_days: float = 2.4e5
    # The fewest of a scenario, so that each can be checked against others, and the most that save much time.
    days: tuple[int, int] = (6, 48)

    # --- The survey round the best sizes
    # The share of the cost to which its figures are worked out: a twentieth of what counts as near the best.
    survey_gap: float = 5e-5
    # On the curve of cost against size, besides those that the search has tried.
    curve_points: int = 9
    # Of each end of the range that is near the best. The curve is smooth there.
    range_refinements: int = 2


TUNING = Tuning()
