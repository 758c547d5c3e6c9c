"""The models that users build. Each holds the cargoes and the overhauls where the plan has placed them."""

from ...data.errors import InputError
from ...data.network_models import as_modelled
from ...data.study import Study
from ...models import commitment
from ...models.components import Block
from ..backends.budget import Budget
from ..backends.mip import Highs
from ..dispatch import start
from ..plan.placing import placed


def build_model(study: Study) -> Block:
    """The dispatch as a Pyomo ConcreteModel, at the starting power flow. docs/model.md lists its components."""
    return start.build_model(_with_its_dates(study))


def build_commitment(study: Study) -> Block:
    """The choice of which units run, as a Pyomo MILP. It has a DC network whole, and an AC one only by its load."""
    return commitment.build_commitment(_with_its_dates(study))


def _with_its_dates(study: Study) -> Study:
    if not (isinstance(study, Study) and study.has_dates_to_choose):
        return study
    if (held := placed(as_modelled(study), Budget(), Highs()).study) is None:
        raise InputError(f"{study.name}: no dates were found for its cargoes and overhauls. `fmsg solve` says why.")
    return held
