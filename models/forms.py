"""The forms in which a study can be stated. Each family of constraints asks its model's `form` what to add."""

from dataclasses import dataclass
from typing import Literal

from ..data.study import Study

# exact: the dispatch. convex: its relaxation, for a bound. linear: a MILP, in which the states are variables.
Problem = Literal["exact", "convex", "linear"]
# cone: the second-order-cone relaxation of AC. dc serves one bus too. islands: only each island's total load.
Grid = Literal["ac", "cone", "dc", "islands"]


@dataclass(frozen=True)
class Form:
    problem: Problem
    grid: Grid
    with_loops: bool = False  # whether the cone has the rows of `loops`


def exact_form(study: Study) -> Form:
    return Form("exact", "ac" if study.is_ac else "dc")


def convex_form(study: Study, with_loops: bool = False) -> Form:
    return Form("convex", "cone" if study.is_ac else "dc", with_loops)
