"""The commitment problem: a MILP with the dispatch's units, reserves, stores and contracts."""

from ..data.network_models import as_modelled
from ..data.study import Study
from .components import Block
from .families import build
from .forms import Form


def build_commitment(study: Study) -> Block:
    """The choice of which units run, as a Pyomo MILP. It has a DC network whole, and an AC one only by its load."""
    study = as_modelled(study)
    return build(study, Form("linear", "dc" if study.network_model == "dc" else "islands"))
