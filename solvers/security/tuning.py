"""The tunables of the N-1 search, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Outages that join the model in one round. The worst often cure the rest.
    added_per_period: int = 3
    # Buses over all the outages of one feasibility subproblem, which shares the cost of building it.
    subproblem_buses: int = 1500

    # --- The modes of held set-points
    # A period's cost, beside the elastic model's weights. A limit then holds unless a pu of it would save five periods.
    weight_of_the_cost: float = 10.0
    # Rounds of switching. A limit that only a search which does not settle reaches.
    most_switches: int = 12
    # The shares of the cost, and of the violation that is left, which a round must gain for there to be another.
    least_gain_of_cost: float = 1e-5
    least_gain_of_violation: float = 0.02


TUNING = Tuning()
