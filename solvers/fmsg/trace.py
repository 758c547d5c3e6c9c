"""The trace of a run: a row for each step 3."""

from typing import Literal, TypedDict

from .form import State

StateName = Literal["", "feasible", "infeasible"]

_NAMES: dict[State, StateName] = {
    State.UNDECIDED: "",
    State.FEASIBLE: "feasible",
    State.INFEASIBLE: "infeasible",
    State.STUCK: "infeasible",
}


class TraceRow(TypedDict):
    n: int
    m: int
    H: float
    delta: float
    c: float
    u_norm: float
    h_norm: float
    F: float
    L: float
    subproblem: str  # how the solver ended, or "reused"
    state: StateName  # if the row ends an outer loop
    solves: int  # of the NLP solver, for this row
    start: int  # from 1


def name_of(state: State) -> StateName:
    return _NAMES[state]
