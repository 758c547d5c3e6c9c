"""The trace of a run: a row for each step 3."""

from typing import Literal, TypedDict

from .form import State
from .lagrangian import Multipliers, Point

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


def trace_row(
    n: int, m: int, H: float, delta: float, multipliers: Multipliers, point: Point, ended: str, state: State
) -> TraceRow:
    return TraceRow(
        n=n,
        m=m,
        H=H,
        delta=delta,
        c=multipliers.c,
        u_norm=multipliers.u_norm,
        h_norm=point.norm,
        F=point.F,
        L=point.L(multipliers),
        subproblem=ended,
        state=_NAMES[state],
    )
