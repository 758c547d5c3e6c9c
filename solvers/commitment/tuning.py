"""The tunables of the commitment search, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # --- When the search stops. Work is counted in simplex iterations, so that the same study gives the same answer
    # So far beyond the gap, it may do all of its work. Nearer to the gap there is less to gain.
    wide_gap: float = 0.01
    # For each binary state: enough for two sweeps, as measured on PGLib-UC and on RTS-GMLC in AC.
    work_per_state: int = 30
    # Over the fourth power of the states, the work on a proof: ample on a few hundred, and next to none on a thousand.
    proof_work: float = 5e15
    # About a minute.
    most_proof_work: float = 5e5
    # About what a proof takes. With less, a block or another solver does not try for one.
    proof_per_state: int = 100
    # For a gap that the user has asked for, who will wait longer for it.
    asked_work: float = 1e6
    # About as long as any dispatch takes.
    work_per_solve: int = 4000
    # What each bus in each period adds to that.
    work_per_bus: int = 10
    # About as long as passing one row of a MILP to the solver takes, with its presolve.
    work_per_row: float = 0.05
    # Turns work into a limit on nodes, which is the only limit that HiGHS has.
    iterations_per_node: int = 20
    # A proposal that promises less than this share of the gap is not worth a check and a dispatch.
    share_worth_a_round: float = 0.1
    # Of a commitment that the network refuses. The checks are local solves, so the dispatch then decides.
    repairs: int = 8
    # Rounds without any schedule, before the search gives up and looks for the cause.
    failures: int = 40
    # Rounds in which the limits may give way. They serve only the diagnosis, so few will do.
    rounds_giving_way: int = 4

    # --- Under a time limit
    # The share of it for cuts on the relaxation, which give no schedule.
    time_to_learn: float = 0.25
    # The share of what is then left that is kept for the dispatch, until one has been timed.
    time_to_dispatch: float = 0.4
    # The factor on a dispatch's time that is kept after that, which leaves some for the check before it.
    dispatch_margin: float = 2.0

    # --- The first commitment, by rounding the relaxation (RENS: Berthold, 2014)
    # Beyond this gap the dearer means pay: more nodes, a dive, and wider windows.
    far: float = 0.012
    # After so many nodes a rounding will do, if it is not far from its own bound.
    rounding_nodes: int = 100
    # After so many it will do in any case, as the neighbourhoods then gain faster.
    most_rounding_nodes: int = 1000
    # Over the states squared, the nodes of a block: 1 for a day of RTS-GMLC's year, and 40 for a town's.
    rounding_work: float = 1.5e9
    # Where nodes are cheap, a better rounding saves more than it costs.
    most_nodes_on_one_bus: int = 400

    # --- The dive
    # Steps in which both ways are tried. They take most of a dive's time.
    two_way_steps: int = 1000
    # States that bear on less than this share of the energy cannot cost much, and are rounded many at a time.
    energy_for_both_ways: float = 1e-3
    # The share of the fractions that is rounded in such a step, so that the rest can make up for them.
    share_at_once: float = 0.25
    # The share of the cost that such a step may add. If it adds more, both ways are tried.
    small_rise: float = 2e-4
    # A rise in cost this small leaves nothing for the other way to gain.
    no_rise: float = 2e-5
    # Once the two-way steps are spent, fractions within this share of the greatest go up with it.
    near_the_greatest: float = 0.8
    # A smaller fraction is mostly a cheap way to a little reserve or reactive power, and can be dropped.
    slight_fraction: float = 0.3
    # The share of the cost that one of those last steps may add: a fifth of the usual gap.
    rise_at_the_end: float = 1e-3

    # --- The neighbourhoods (RINS: Danna, Rothberg and Le Pape, 2005) and the windows of time
    # The states in a window, as HiGHS settles about so many at its root.
    window_states: int = 1100
    # The nodes for a window. Most of its gain comes at the root.
    window_nodes: int = 100
    # The least and most periods of a first window: enough for a unit with a minimum time to move in, and few enough to
    # branch on.
    window_periods: tuple[int, int] = (6, 48)
    # The share of a window that the next one has too, so that a run across their edge can move.
    window_overlap: float = 1 / 3
    # Periods that are freed on either side of a state in doubt, which lets a short run move as well as go.
    reach_of_a_doubt: int = 2
    # The share of the gap that the MILPs of one sweep may leave together, so that they do not use it up.
    share_left_by_a_sweep: float = 1 / 8
    # A sweep that gains less than this share of the gap is the last of its width.
    least_gain: float = 0.25
    # How often a small MILP is solved again with the rows that its answer broke, before a dive mends it.
    milps_again: int = 3
    # Beyond this it goes to the dive at once: on 500 states a MILP takes a third of a dive's time, and on 2,000 three
    # times as long.
    many_states: int = 1000

    # --- A block of a long study
    # The factor on its share of the work, as its rounding alone takes about that share.
    work_of_a_block: float = 3.0
    # The gap that counts as its proof. Its prices and its boundaries are in more doubt than this.
    proof_of_a_block: float = 5e-4
    # They cost less than the root does, and on a windy day they save up to 7%.
    most_nodes_of_a_block: int = 200
    # The gap beyond which even a block with the fewest nodes gets a dive.
    farthest_without_a_dive: float = 0.05
    # In its dive. On RTS-GMLC, 25 take half as long again as 6.
    least_two_way_steps: int = 6
    # So a block that can afford more nodes gets a more careful dive too.
    two_way_steps_per_node: float = 0.25

    # --- The linear network
    # Line limits that are added in a period at a time. Curing the worst overloads mostly cures the rest.
    lines_at_once: int = 12
    # In AC a flow is only an estimate, so this share of a limit is left to the subproblem.
    overload_let_pass: float = 0.01
    # Likewise this share of the losses.
    losses_let_pass: float = 0.02
    # In AC a smaller distribution factor is taken as a constant, which halves the entries.
    small_factor: float = 0.01
    # Rounds of broken rows in one solve. A few are usual, and tangents alone would go on for ever.
    most_separations: int = 30
    # The share of the gap by which the tangents may miss a cost curve, so that they hardly count in it.
    missed_by_tangents: float = 0.01

    # --- The subproblems. A price of 1 is a usual price of power
    # Rounds of cuts on the relaxation. Later ones cost as much, and move its bound little.
    relaxation_rounds: int = 6
    # Those rounds end once a check finds the relaxation off by less than this share of the gap.
    missed_by_relaxation: float = 0.5
    # Above the highest nodal prices, which some networks have in the hundreds.
    slack_penalty: float = 1e3
    # On a part of an idle unit, by its size. It is to be the last resort before slack.
    penalty_on_adding: float = 30.0
    # The share of the units' costs in a feasibility subproblem: enough to keep its optimum unique.
    faint_costs: float = 1e-3
    # The share of the load that passes after an outage. The outputs are pinned there, and a dispatch can mend this by
    # moving them.
    slack_after_outage: float = 2e-4
    # A cut from another period is dense, so it is added only where it is broken by this much.
    recall_if_broken_pu: float = 2e-3
    # The share of a unit's range over which its marginal cost is taken, so that a corner does not mislead.
    slope_step: float = 0.02
    # Keeps units of one cost near the proposal's outputs, among the many that would do as well.
    least_curvature: float = 1e-3
    # A guess at how long a unit that is added runs, and has been off, over which its start is spread.
    guessed_run_h: float = 12.0

    # --- A master problem that is too large for the simplex method (PDLP: Applegate and others, 2021)
    # On PGLib-UC it takes seconds for half as many entries, and over six minutes for more.
    most_entries_for_simplex: int = 1_500_000
    # By which about nine states in ten are clear.
    first_order_iterations: int = 3000
    # A state this near to 0 or 1 is held there. The first-order method is no more exact.
    clear_within: float = 1e-3
    # A row with more entries is taken to tie the units together.
    most_entries_of_a_unit: int = 200

    # --- The lower bound
    # Between the bound and the convex relaxation's optimum, which is mostly further than this from a schedule.
    bound_gap: float = 1e-3
    # Rounds in which the relaxation may refuse every commitment. The bound holds wherever they end.
    bound_failures: int = 12
    # Rounds of cuts even for a span that has those of the spans before it. On RTS-GMLC they raise its bound by 0.6%.
    least_bound_rounds: int = 2
    # The share of the search's work on a proof, as the last digits of a bound are worth less.
    bound_proof_share: float = 0.1


TUNING = Tuning()
