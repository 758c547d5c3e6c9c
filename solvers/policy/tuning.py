"""The tunables of a policy, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The default gap. It is a thirtieth of what foresight is worth to a usual buyer.
    gap: float = 1e-4
    # The default where every path is walked, which is about the solver's error.
    exact_gap: float = 1e-8
    # Of an iteration. Few give the first cuts quickly, and the last count measures the gap.
    paths: tuple[int, ...] = (4, 16, 48)
    # With each of those counts but the last; with the last, as few policies gain much after so many; and with the last
    # where a gap is asked for, or every path is walked.
    most_iterations: tuple[int, int, int] = (12, 40, 400)
    # Columns times paths of the simulation: some seconds. A tree with no more paths than that is walked whole.
    work_of_the_simulation: float = 6e6
    # The fewest paths, which show a chance to a tenth, and the most.
    simulated: tuple[int, int] = (100, 2000)
    # The share of them that is solved with foresight too. Each of those takes ten times as long.
    share_with_foresight: float = 0.15
    # At several sizes each, before the sizes are chosen.
    rough_iterations: int = 5
    # The likeliest, whose own plans decide the sides of a restriction. More would hardly change the vote.
    scenarios_for_sides: int = 8
    # The share of a time limit after which no iteration begins. The rest is for the figures and the first stage.
    time_to_train: float = 0.5


TUNING = Tuning()
