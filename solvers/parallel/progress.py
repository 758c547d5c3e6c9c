"""How far a pass over some tasks has come, and how long the run has left."""

from ..backends.budget import Budget

_MINUTES_FROM_S = 120  # a longer guess is not good to the second


class Progress:
    """The progress of one pass, in periods. `later` is the work that is known to follow, as a multiple of its own."""

    def __init__(self, budget: Budget, title: str, total: int, later: float = 0.0) -> None:
        self._budget, self._title, self._later = budget, title, later
        self.total, self._done, self._solved = total, 0, 0
        self._began = budget.elapsed
        self._say()

    def restored(self, size: int) -> None:
        """Counts periods that were read from a checkpoint, which says nothing of the pace."""
        self._done += size
        if not self._solved:
            self._began = self._budget.elapsed
        self._say()

    def solved(self, size: int) -> None:
        self._done, self._solved = self._done + size, self._solved + size
        self._say()

    @property
    def seconds_left(self) -> float:
        """The time left in this pass, which is 0 until its pace is known."""
        return self._seconds_for(self.total - self._done)

    def _seconds_for(self, size: float) -> float:
        return size * (self._budget.elapsed - self._began) / self._solved if self._solved else 0.0

    def _say(self) -> None:
        text = f"{self._title}: {self._done:,} of {self.total:,} periods ({self._done / self.total:.0%})"
        if self._solved:
            left = self.seconds_left + self._seconds_for(self._later * self.total)
            time = f"{left / 60:,.0f} min" if left > _MINUTES_FROM_S else f"{left:.0f} s"
            text += f", about {time} left" + (" in all" if self._later else " in this pass")
        self._budget.stage(text)
