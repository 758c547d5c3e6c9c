"""How far a pass over some tasks has come, and how long it has left."""

from ..backends.budget import Budget

_MINUTES_FROM_S = 120  # a longer guess is not good to the second


class Progress:
    """The progress of one pass, in periods."""

    def __init__(self, budget: Budget, title: str, total: int) -> None:
        self._budget, self._title = budget, title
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
        return (self.total - self._done) * (self._budget.elapsed - self._began) / self._solved if self._solved else 0.0

    def _say(self) -> None:
        text = f"{self._title}: {self._done:,} of {self.total:,} periods ({self._done / self.total:.0%})"
        if self._solved:
            left = self.seconds_left
            time = f"{left / 60:,.0f} min" if left > _MINUTES_FROM_S else f"{left:.0f} s"
            text += f", about {time} left in this pass"
        self._budget.stage(text)
