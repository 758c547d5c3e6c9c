"""Classes of problem, and the hardest that each of Pyomo's interfaces to a solver takes."""

from collections.abc import Iterator
from enum import IntEnum

import pyomo.environ as pyo

from ...data.curves import Curve
from ...data.features import Feature, features_of
from ...data.study import Study
from ...models.components import Block, Component
from .base import Backend
from .external import PyomoSolver


class ProblemClass(IntEnum):
    LP = 1
    QP = 2  # with a quadratic objective
    QCP = 3  # and quadratic constraints
    NLP = 4


_IN_WORDS = {
    ProblemClass.LP: "linear models",
    ProblemClass.QP: "linear constraints, with at most a quadratic objective",
    ProblemClass.QCP: "linear and quadratic models",
}
_HARDEST = {  # by a part of the solver's name, of which the first that fits counts. Any other solver takes an NLP
    "minlp": ProblemClass.NLP,
    **dict.fromkeys(("appsi_highs", "cbc", "clp", "glpk", "cuopt"), ProblemClass.LP),
    "highs": ProblemClass.QP,
    **dict.fromkeys(("gurobi", "cplex", "xpress", "mosek"), ProblemClass.QCP),
}


def class_of_study(study: Study) -> ProblemClass:
    if study.is_ac or Feature.NONCONVEX in features_of(study):
        return ProblemClass.NLP
    units = [unit for unit in study.network.units if unit.in_service]
    return _class_of([_degree(unit.cost) for unit in units], [_degree(unit.fuel) for unit in units])


def _degree(curve: Curve | None) -> int:
    return max((power for power, each in enumerate(curve.coefficients if curve else ()) if each), default=0)


def class_of_model(model: Block) -> ProblemClass:
    def degrees(kind: Component, part: str) -> list[int | None]:
        return [getattr(each, part).polynomial_degree() for each in model.component_data_objects(kind, active=True)]

    return _class_of(degrees(pyo.Objective, "expr"), degrees(pyo.Constraint, "body"))


def _class_of(objectives: list[int | None], constraints: list[int | None]) -> ProblemClass:
    """From the degrees of their polynomials, with None for what is no polynomial."""
    if not {*objectives, *constraints} <= {0, 1, 2}:
        return ProblemClass.NLP
    return ProblemClass.QCP if 2 in constraints else ProblemClass.QP if 2 in objectives else ProblemClass.LP


def why_not_taken(backend: Backend, method: str, problem: Study | Block) -> Iterator[str]:
    """Why the solver cannot take the models that this method would give it, if it cannot."""
    name = backend.name.lower() if isinstance(backend, PyomoSolver) else ""
    hardest = next((each for part, each in _HARDEST.items() if part in name), ProblemClass.NLP)
    if hardest is ProblemClass.NLP:
        return
    limit = f"The solver {backend.name} takes only {_IN_WORDS[hardest]}"
    if (class_of_study(problem) if isinstance(problem, Study) else class_of_model(problem)) > hardest:
        cure = ", or ask for --network dc" if isinstance(problem, Study) and problem.is_ac else ""
        yield f"{limit}, and the model of {problem.name} is not of that kind. Leave out --solver to use Ipopt{cure}."
    elif method.startswith("fmsg"):
        yield f"{limit}, and the subproblem of {method} is not of that kind. Add --method direct, or use Ipopt."
