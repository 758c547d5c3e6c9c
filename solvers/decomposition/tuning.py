"""The tunables of the method `price`, each with its reason."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Tuning:
    # --- How the study is cut
    # Periods times buses, branches and units. A larger block loses less at its boundaries, but takes longer for each
    # period and leaves fewer blocks for the workers.
    elements_of_a_block: int = 4000
    # Binary states, of which a MILP settles about so many quickly.
    states_of_a_block: int = 450
    # Branching on one period says little of another far away, so the work of a longer block multiplies.
    most_periods_to_commit: int = 48
    # A shorter block would be mostly boundary.
    least_periods: int = 6
    # A month of hours, so that even a small system's year has blocks for every worker.
    most_periods: int = 744
    # A rest at an end of the study that is shorter than this share of a block joins its neighbour.
    shortest_rest: float = 1 / 3
    # Unlinked periods in AC. A batch that misses its target is solved as one model, so it must stay small.
    most_in_a_batch: int = 24
    # So that there are several waves, of which the later make up for the earlier.
    least_batches: int = 8
    # A dispatch overlaps each neighbour by this share of its length, so that no price comes from next to a held level.
    margin_share: float = 1 / 8
    # The least and the most of that overlap: a ramp's reach, and two cycles of a daily store.
    margin_h: tuple[float, float] = (6.0, 48.0)
    # Blocks in the last wave. They alone must meet what is left of each limit.
    last_wave: int = 2
    # Pairs of lanes, for the root of the number of blocks. A lane starts blind, which costs a little.
    lane_pairs: float = 0.35
    # Blocks. With one, every block would start blind.
    least_in_a_lane: int = 2

    # --- What a block sees beyond its ends
    # With units to commit or stores: a whole daily cycle of the load.
    outlook_h: float = 24.0
    # With only ramps, which reach less far.
    ramp_outlook_h: float = 12.0
    # The past matters less than the future, as no decision is taken for it.
    outlook_share_before: float = 0.5
    # Periods that are seen one by one, as ramps tie them to the block. Those after them are merged.
    near_periods: int = 2
    # The length of a merged period, which still shows the day's peak and trough.
    merged_h: float = 4.0
    # Merging across a greater change of the load would hide a peak.
    jump_in_load: float = 0.15
    # The units that run this near to a block are the first in its relaxation. One day would often miss a local need.
    likely_units_h: float = 72.0
    # The share of a store's power with which it is to reach a level. The network may not allow all of it.
    store_power_counted_on: float = 0.7
    # How often a block with no schedule takes in its neighbours. Each time it grows by two blocks.
    most_widenings: int = 3

    # --- Where the stores keep the directions that the commitment gave them. On RTS-GMLC that saves a quarter of the
    # dispatches' time, and adds less than a millionth to their cost
    # The share of the load that must be curtailed. Less is what an interior-point solver leaves.
    surplus_share: float = 1e-4
    # Periods on either side, as a dispatch moves the edges of a surplus a little.
    reach_of_a_surplus: int = 2

    # --- When the passes stop. The dearer and the less exact a block's solve is, the more a pass must promise
    # The share of the cost, for periods that nothing links.
    least_gain: float = 5e-8
    # With ramps or stores.
    least_gain_if_linked: float = 2e-6
    # With discrete choices.
    least_gain_if_discrete: float = 5e-5
    # For committing again at prices that have moved, which is the dearest kind of pass.
    least_gain_of_repricing: float = 5e-4
    # Passes of that kind. On RTS-GMLC's year the first gains 0.05%, and each later one 0.003%.
    repricings: int = 3
    # With no more blocks, every boundary is committed again. With more that is too slow, and only those between lanes
    # are.
    few_blocks: int = 12
    # With no more binary states, pairs of whole blocks are cheap enough to be solved again instead.
    few_states: int = 1500
    # Rounds over those pairs, while they gain.
    rounds_over_states: int = 2
    # A limit that only a run that does not settle reaches.
    dispatch_passes: int = 30
    # Dispatch passes in a row that may bring nothing, as the responses learn from them too.
    patience: int = 3
    # Once there is a schedule, such passes end when they have solved this many periods.
    periods_in_vain: int = 600
    # Times that the commitment is let go again, if no dispatch of it meets the resources' limits.
    repairs: int = 2
    # For the time left: a dispatch's share of the time of a commitment, as measured on RTS-GMLC and on small utilities.
    work_of_a_dispatch: float = 0.5

    # --- The sample that finds the prices of unlinked periods
    # The share of the mean load by which the periods that one stands for may differ.
    sample_spread: float = 0.04
    # The most periods of one batch in the sample. A batch has like loads already.
    sample_of_a_batch: int = 3
    # Periods in one task, so that they can start from each other.
    sample_batch: int = 24
    # A sample of a greater share of the periods would save too little.
    largest_sample: float = 0.25
    # In usual prices: when its passes stop. The sample itself is no better than this.
    prices_agree: float = 1e-3
    # A limit for prices that do not settle. The passes over all periods go on from them.
    most_sample_passes: int = 10

    # --- The master problem (Dantzig and Wolfe, 1960). A usual price is that of a use when no limit binds
    # Of column generation. The last ones gain next to nothing.
    most_pricing_rounds: int = 40
    # The steps of the penalty round a target, in shares of a usual use. They are finest where a block mostly ends.
    tier_widths: tuple[float, ...] = (0.001, 0.003, 0.008, 0.018, 0.05, 0.12, inf)
    # In usual prices: a block that misses its target at less than this is not solved again as one model.
    leeway: float = 0.02
    # In usual prices, on a use that the resources cannot have: far above what a limit is usually worth.
    excess_penalty: float = 40.0
    # A limit on a resource is hard, so even shedding load to meet it must pay.
    penalty_over_unserved: float = 5.0
    # A use with no price, such as an emission, takes this share of what it would cost if it made up the price of power.
    least_usual_price: float = 0.5
    # Of the MILP that chooses short and long windows. It is small, and a wrong choice stays for the whole run.
    windows_gap: float = 1e-7
    # A year of monthly windows takes tens.
    windows_nodes: int = 300

    # --- The responses of blocks that have not been solved
    # For a curve that bends. The merit order has larger errors than this leaves.
    curve_segments: int = 8
    # In usual prices, if the study has none for unserved load: dearer than any unit.
    price_of_shortage: float = 100.0
    # The share of a piece's usual cost that a further column must gain, which is about HiGHS's tolerance.
    least_gain_of_a_column: float = 1e-7
    # In usual prices: where each piece has columns at first. They spare most rounds of column generation.
    first_price_steps: tuple[float, ...] = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
    # Units of one cost may share a load in any way, so a use counts as right if prices this near would give it.
    price_step_at_a_jump: float = 1e-3
    # In blocks: how far one block's difference from the merit order tells of another's, as seasons change.
    error_memory: float = 10.0
    # The weight of any block beyond that, so that the first solves correct the whole year.
    faint_memory: float = 0.01
    # The weight of there being no difference, so that one odd block does not move all the others by its whole error.
    weight_of_no_error: float = 0.3

    # --- The responses of blocks that have been solved. Slopes are rates by price, each in its usual measure
    # In usual prices: wide enough to span several steps of the merit order.
    price_step_for_slopes: float = 0.1
    # As a share of the mean over the pieces, and in itself. No piece is taken to be rigid before it has shown so.
    least_first_slope: tuple[float, float] = (0.5, 0.1)
    # Beyond these a piece is as good as rigid, or indifferent.
    slope_range: tuple[float, float] = (1e-5, 1e4)
    # Of the BFGS update, so that one solve changes a slope by a factor of about 30 at most.
    damping: float = 0.03
    # In usual prices: the end of the first linear piece of a parabola, and so how finely prices can settle.
    nearest_tier: float = 1e-5
    # The fewest and the most such pieces on each side.
    tier_counts: tuple[int, int] = (6, 24)
    # Of all pieces together, which keeps the master problem quick beside the blocks.
    most_columns: int = 100_000
    # A use with a smaller part in a principal direction does not stop a move that way when it is at its limit.
    main_part: float = 0.3
    # The share by which a price that was seen only once may be off: enough for the master to try a move.
    price_doubt: float = 0.01

    # --- The lower bound
    # Where units are committed, since each boundary loosens the bound. On RTS-GMLC's year in DC, 8 prove 0.2% more
    # and take twice as long.
    blocks_in_a_span: int = 2
    # They share their cuts, so that only the first has to learn the network.
    spans_in_a_task: int = 12
    # The share of one search's work that each span gets, as there are many.
    effort_of_a_span: float = 0.05
    # In a span. Beyond this, branching gains less than taking identical units as one does.
    most_states_apart: int = 500
    # With units to commit the run's prices are rough, so each span is bounded at these shares above them too. Most are
    # below, as a relaxation burns less fuel, which is then worth less. In this order each LP starts near its optimum.
    other_prices: tuple[float, ...] = (0.15, 0.05, -0.05, -0.12, -0.2, -0.3)
    # The weight of the value that the search gave a state at a boundary, against half the cost of a start. Any is
    # sound. The search's values are noisy, so on a town's month one between proves a little more than 0 or 1.
    trust_in_state_values: float = 0.7


TUNING = Tuning()
