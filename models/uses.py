"""The terms for what a study's units use."""

from ..data.study import Study
from .components import Block, Term, total
from .units import exactly


def use_per_hour(m: Block, study: Study, k: int, t: int) -> Term:
    """Of the use at position k among the study's."""
    use, name = study.uses[k], study.network.unit_name
    if k in study.overflows:
        return use.size * m.overflow[k, t]
    if use.is_fuel:
        return total([m.unit_fuel[name(g), t] for g in use.curves])
    return total([exactly(m, curve, g, "p", t) for g, curve in use.curves.items()])
