"""The tunables of the searches over either-or choices, steps and non-convex costs, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # --- Either-or choices. Limits are in work and not in seconds, so that the same study gives the same answer
    # The share of the cost by which the model may differ from the audit. It is about the solver's own error.
    choices_gap: float = 3e-7
    # Solves times variables, so that a search takes about as long on any model.
    choices_work: int = 400_000
    # Even on a large model: enough to round, and to dive once through a year of monthly windows.
    fewest_choice_solves: int = 24
    # Even on a small model, where each solve has an overhead.
    most_choice_solves: int = 600
    # Where the model is a MILP. A year of monthly choices takes tens. Stores' directions can take any number, and gain
    # little.
    most_choice_nodes: int = 2000

    # --- Controls in steps
    # Steps mostly change the cost by parts in a million, so the gap is next to the solver's error.
    steps_gap: float = 2e-7
    # Solves times variables, which keeps a day on 118 buses to a few times its continuous solve.
    steps_work: int = 80_000
    # Enough for a rounding and a dive that halves the free controls each time.
    fewest_step_solves: int = 7
    # Even on a small model, where each solve has an overhead.
    most_step_solves: int = 400
    # For a step off its range, as a share of a period's cost: far more than a step can gain.
    penalty_per_step: float = 0.2
    # Single steps downhill that may fail in a row, before branch and bound takes over. Without these moves a
    # day ends dearer on 57 and on 118 buses.
    failed_moves: int = 3

    # --- Non-convex costs, by piecewise linear MILPs
    # Of the network, each round the last optimum. The search ends sooner when its outputs repeat.
    linearisations: int = 5
    # Outputs that are this near to earlier ones lie in the same valleys.
    same_outputs_mw: float = 0.5
    # Of the breakpoints in one window. A limit that is seldom reached, as each makes the MILP exact at its answer.
    refinements: int = 30
    # At which those end for a single period, whose optimum is to be proved.
    gap_of_one_period: float = 1e-7
    # And for one window of several, which together prove nothing.
    gap_of_a_window: float = 1e-5
    # Enough to reach the published optima of the sets of up to 40 units.
    most_valley_nodes: int = 20_000
    # About how many breakpoints are decided at once, as a MILP's time grows fast beyond that.
    window_points: int = 150
    # The first segments of a curve with no valve points. The refinements add the rest.
    smooth_pieces: int = 12
    # Beyond this the MILP is slow, and its windows lead each other into dead ends.
    most_windows_with_ramps: int = 2

    # --- Non-convex costs with ramps, by simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on pairs of units
    # About half a minute. With them the five-unit, 24-hour problem ends within 0.1% of the best cost that we know.
    moves_in_a_day: int = 20_000
    # And for each period, so that a small study is not searched as long as a large one.
    moves_per_pair: int = 125
    # Later rounds only follow a new linearisation, and start near the answer.
    later_rounds_shorter_by: int = 8
    # Between updates of the best outputs and of the fuel prices, which take a linear program.
    moves_in_a_sweep: int = 50
    # Sweeps with no noise, in which the outputs settle into their valleys.
    quiet_sweeps: int = 5
    # The first noise, as a share of a ripple's height: enough to leave a valley now and then.
    hottest: float = 0.12
    # The last noise, at which the outputs no longer change valleys.
    coldest: float = 0.008
    # Outputs of a pair in one period. A move's time grows as their square.
    most_candidates: int = 44
    # How far the fuel prices move towards the slope of the bill in each sweep. That slope jumps at a take, so they must
    # move slowly.
    price_pull: float = 0.03
    # The share of a time limit for annealing. The rest is kept for the descent that gives a schedule.
    time_to_anneal: float = 0.8
    # What is kept for that descent besides, however short the limit.
    seconds_to_descend: float = 0.2


TUNING = Tuning()
