"""What a form of F-MSG decides: how steps 2, 3 and 4 are taken."""

from abc import ABC, abstractmethod
from enum import Enum, auto

from ..backends.base import Options
from ..common.settings import Parameters
from .lagrangian import Lagrangian, Multipliers, Point


class State(Enum):
    """Where step 3 leads."""

    UNDECIDED = auto()  # to step 4
    FEASIBLE = auto()  # to step 5
    INFEASIBLE = auto()  # to step 6
    STUCK = auto()  # to the end, as no H could be feasible


class Form(ABC):
    eps1: float
    eps2_share: float  # of the cost
    first: Multipliers
    converged: bool  # whether its last search ended well, so that the run may claim an optimum
    prefers_latest: bool  # whether its last point takes the place of a cheaper feasible one

    def __init__(self, lagrangian: Lagrangian, parameters: Parameters, hints: Options) -> None:
        self._lagrangian, self._parameters, self._hints = lagrangian, parameters, hints

    @abstractmethod
    def choose(self, last: Multipliers) -> Multipliers:
        """Step 2."""

    @abstractmethod
    def search(self, multipliers: Multipliers, best: Point | None) -> tuple[Point, str]:
        """Step 3, on the subproblem as it is posed: a point, and how the solver ended."""

    @abstractmethod
    def meets(self, L: float, H: float) -> bool:
        """Equation 23."""

    @abstractmethod
    def state_with_residual(self, meets_bound: bool, m: int) -> State:
        """Where step 3 leads when ‖h‖ > ε1."""

    @abstractmethod
    def step_length(self, point: Point, multipliers: Multipliers, H: float) -> float:
        """The s of step 4."""
