"""The tunables of sizing and of long sweeps, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # --- The choice of sizes (the L-shaped method: Van Slyke and Wets, 1969)
    # The share of the objective to which the sizes are chosen: a tenth of the 0.02% that they are to come within.
    least_gap: float = 2e-5
    # Or so many times what a pass over the blocks must promise, as the scenarios' solves are no more exact.
    gap_over_a_pass: float = 4.0
    # For each offer. Bisection alone would by then have narrowed its size to 1 part in 30,000.
    most_planes: int = 15
    # Of solving every scenario in full, which is nearly all of the time.
    most_rounds: int = 3
    # The gaps that a further such round must promise.
    gain_of_a_round: float = 2.5
    # Of the way to sizes that have a schedule, from some that have none. It is then known to a thousandth.
    most_bisections: int = 10
    # Of a long sweep: the best on the merit order, and the best once that has been corrected.
    points_solved: int = 2

    # --- A scenario's cost model
    # Of column generation at one size. The columns stay, so later sizes go on from them.
    most_pricing_rounds: int = 12
    # The share of the gap that a further column must gain, of its piece's usual cost.
    gain_of_a_column: float = 0.1
    # The share of the gap that the search over short and long windows may leave.
    windows_gap: float = 0.5
    # Of that search. The full solves that follow settle the windows.
    windows_solves: int = 12

    # --- The sampled days of an estimate
    # Periods times buses and units: about five minutes of RTS-GMLC on two cores.
    work_of_all_days: float = 1.2e5
    # What even the smallest day takes, in building its models.
    work_of_any_day: int = 400
    # Of a scenario, so that each can be checked against another.
    fewest_days: int = 6
    # Of a scenario. With more, an estimate would save little beside the full solve.
    most_days: int = 48
    # As one day of a year has it, so that the estimate has the full solve's errors.
    effort_of_a_day: float = 1 / 365
    # In usual prices: a day is solved again if its prices have moved further.
    price_moved: float = 0.15
    # One at the merit order's prices, and one at the corrected ones.
    most_rounds_of_days: int = 2
    # The solved days whose errors another day takes a mean of. On RTS-GMLC, three foretell a day better than one does.
    similar_days: int = 3
    # Of k-means, which only has to spread the days.
    clustering_rounds: int = 10

    # --- The survey round the best sizes
    # On the curve of cost against size, besides those that the search has tried.
    curve_points: int = 9
    # Of each end of the range that is near the best. The curve is smooth there.
    range_refinements: int = 2


TUNING = Tuning()
