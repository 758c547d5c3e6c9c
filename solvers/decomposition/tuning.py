"""The tunables of the method `price`, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # --- Commitment
    # One MILP settles about so many states quickly, and proves its gap.
    most_states_whole: int = 1500
    # However many its units. In so few hours the pool has too few periods to learn from.
    most_hours_whole: float = 48.0
    # Two weeks. On RTS-GMLC one week is 0.3% dearer, and a longer span would need more cuts for each period.
    span_h: float = 336.0
    # On the linear model, and then in AC. The first leaves seams, which the second mends. Any more follow the prices.
    most_passes: tuple[int, int] = (5, 2)
    # The share of the cost that new prices must promise, likewise. A pass in AC takes ten times as long.
    gain_of_a_pass: tuple[float, float] = (2e-4, 1e-3)
    # The share by which a use falls for a share more on its price, until two passes show it. Gas has 1 to 5.
    elasticity: float = 2.0
    # Over pairs of units, in each pass. A second saves under 0.1% on RTS-GMLC, and takes half as long again.
    sweeps: int = 1
    # In AC, of a fifth of the periods each, before all are checked.
    samples: int = 8
    # The other units with which each is paired in a sweep.
    partners: int = 48
    # The single units have mostly settled by then.
    checks: int = 4
    # The share of a span's cost that a further check must promise.
    least_gain: float = 1e-4
    # The shares of the units, the smallest, that are free while the others trade places. On RTS-GMLC that saves 0.5%.
    small_shares: tuple[float, ...] = (0.65, 0.25)
    # A span of RTS-GMLC has use for about so many.
    most_cuts: int = 320
    # The share of a block's cost that the pool may fail to see before a MILP commits it again.
    most_unseen: float = 0.002
    # The share of the cost that a pass of MILPs must promise for each block, up to the gap. It takes ten times as long.
    gain_of_a_block: float = 0.001
    # In usual prices, on a use that leaves the plan's. The first pass must keep hard limits, and the second may gamble.
    off_the_plan: tuple[float, float] = (1.5, 0.3)

    # --- Dispatch
    # Running units times periods. Beyond these, each choice between a window's sides costs the plan many seconds.
    most_outputs_in_one_plan: int = 200_000
    # Periods times buses, branches and units. A larger block loses less at its ends, but is slower for each period.
    elements_of_a_block: int = 4000
    # A month of hours, so that even a small system's year has blocks for every worker.
    most_periods: int = 744
    # Of a block that may need a search, and of a batch of periods that are solved one by one.
    most_periods_to_search: int = 48
    # The share of the blocks that is solved before the prices are looked at again.
    sample: float = 1 / 16
    # In usual prices: how far the master may move the plan's at first. It is about the error of a corrected plan.
    first_box: float = 0.005
    # While the master finds no mix inside it. A greater growth would overshoot more.
    growth_of_the_box: float = 2.5
    # The share of the cost that further solves must promise, for each period of the study: up to `least_gain`.
    gain_per_period: float = 3e-8


TUNING = Tuning()
