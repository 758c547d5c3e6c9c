"""What a user may set for a solve, besides its method, solver and time limit."""

from dataclasses import dataclass, fields
from math import inf
from numbers import Integral
from pathlib import Path

from ...data.errors import InputError

DEFAULT_GAP = 0.005  # the one that markets commonly use


@dataclass(frozen=True)
class Parameters:
    """The paper's parameters. One left as None is chosen for the form and the problem; see docs/algorithm.md."""

    alpha: float = 100.0  # α
    lam: float = 1.0  # λ
    eps1: float | None = None  # ε1, the tolerance on ‖h‖
    eps2: float | None = None  # ε2, the tolerance on Δ, in the objective's units
    delta: float | None = None  # Δ1
    c: float | None = None  # the first c
    max_inner: int = 5000  # M, with ℓ(m) = m

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            top = 2 if field.name == "lam" else inf
            if not isinstance(value, int | float) or not 0 < value < top:
                raise InputError(f"The F-MSG parameter {field.name} is {value!r}. Give a number between 0 and {top}.")


@dataclass(frozen=True)
class Settings:
    """The keywords of `solve` that the methods read. The manual's page on Python explains each."""

    parameters: Parameters | None = None
    keep_start: bool = False
    workers: int | None = None
    scheduler: object = None  # an address, or a Dask client
    seed: int = 0
    out: Path | None = None
    resume: bool = False
    gap: float | None = None
    starts: int | None = None
    dispatch: str | None = None

    @property
    def of_a_part(self) -> "Settings":
        """What a block or a scenario inherits. The workers and the folder stay with the whole."""
        return Settings(seed=self.seed, gap=self.gap)

    @property
    def how_to_go_on(self) -> str:
        """The sentence that tells a user how to resume a run that has stopped."""
        if self.out:
            return "All that was finished is saved. The same command with --resume goes on from there."
        return "With --out all that is finished is saved, and --resume then goes on from where a run has stopped."


def check_starts(starts: int | None, seed: int) -> None:
    if starts is not None and not (isinstance(starts, Integral) and 1 <= starts <= 10_000):
        raise InputError(f"--starts is {starts!r}. Give a whole number from 1 to 10,000.")
    if not 0 <= seed < 2**32:
        raise InputError("--seed must be between 0 and 4294967295.")
