"""The terms for what a study's units use."""

from ..data.study import Study
from .components import Block, Term, total


def use_per_hour(m: Block, study: Study, k: int, t: int) -> Term:
    """Of the use at position k among the study's."""
    return total([m.unit_fuel[study.network.unit_name(g), t] for g in study.uses[k].curves])
