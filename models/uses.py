"""The terms for a study's *uses*: the amounts of fuel and emissions that its contracts and caps keep account of."""

from ..data.study import Study
from .components import Block, Term, total
from .units import exactly


def use_per_hour(m: Block, study: Study, k: int, t: int) -> Term:
    """The term for the use at position k among the study's, in period t."""
    use, name = study.uses[k], study.network.unit_name
    if use.is_fuel:
        return total([m.unit_fuel[name(g), t] for g in use.curves])
    return total([exactly(m, curve, g, "p", t) for g, curve in use.curves.items()])
