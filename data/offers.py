"""The contracts whose sizes are to be chosen, with their steps and those that exclude each other."""

from dataclasses import dataclass

import numpy as np

from .errors import InputError, listing
from .scenarios import ranges_of
from .study import Study

_RESIDUE = 1e-9  # of an offer's greatest size


@dataclass(frozen=True)
class Offers:
    """The arrays are by offer, in factors on its greatest size. A step of 0 means that any size will do."""

    greatest: dict[str, float]
    least: np.ndarray
    steps: np.ndarray
    rivals: np.ndarray  # by group and offer: of each group only one may be signed

    @classmethod
    def of(cls, study: Study) -> "Offers":
        ranges = ranges_of(study)
        low, high = np.reshape(list(ranges.values()), (-1, 2)).T
        steps, size = np.array([study.contracts[name].size_step or 0.0 for name in ranges]), np.where(high > 0, high, 1)
        rivals = np.array([[name in each for name in ranges] for each in study.at_most_one], dtype=bool)
        greatest, shape = {name: most for name, (_, most) in ranges.items()}, (len(study.at_most_one), len(ranges))
        return cls(greatest, np.where(high > 0, low / size, 1.0), steps / size, rivals.reshape(shape) & (high > 0))

    def __len__(self) -> int:
        return len(self.greatest)

    def sizes(self, factors: np.ndarray) -> dict[str, float]:
        """Each lies exactly on its step, and is 0 if it is only a solver's residue."""
        sizes = self.on_steps(np.where(factors < _RESIDUE, 0.0, factors)) * list(self.greatest.values())
        return dict(zip(self.greatest, np.where(self.steps > 0, sizes.round(9), sizes).tolist(), strict=True))

    def on_steps(self, factors: np.ndarray) -> np.ndarray:
        counts = np.round((factors - self.least) / np.where(self.steps > 0, self.steps, 1.0))
        return np.where(self.steps > 0, self.least + counts * self.steps, factors).clip(self.least, 1.0)

    def rivals_of(self, k: int) -> np.ndarray:
        return self.rivals[self.rivals[:, k]].any(axis=0) & (np.arange(len(self)) != k)

    def allowed(self, factors: np.ndarray, preferred: np.ndarray) -> np.ndarray:
        """Factors near these that may be signed. Of two rivals, the more `preferred` is kept."""
        factors = self.on_steps(factors)
        for k in np.lexsort((-preferred, self.least == 0)).tolist():
            factors[self.rivals_of(k) & (factors[k] > 0)] = 0.0
        return factors

    def rules(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows with their least and most: on the factors, each one's count of steps, and whether each is signed."""
        one, none, groups = np.eye(len(self)), np.zeros((len(self), len(self))), len(self.rivals)
        has_steps, has_rivals = self.steps > 0, self.rivals.any(axis=0)
        rows = np.r_[
            np.c_[one, -one * self.steps, none][has_steps],
            np.c_[one, none, -one][has_rivals],
            np.c_[0 * self.rivals, 0 * self.rivals, self.rivals],
        ]
        high = np.r_[self.least[has_steps], np.zeros(has_rivals.sum()), np.ones(groups)]
        return rows, np.where(np.arange(len(high)) < has_steps.sum(), high, -np.inf), high


def refuse_rivals(study: Study) -> None:
    """For a study at its sizes."""
    for group in study.at_most_one:
        if len(signed := [name for name in group if study.sizes.get(name, 1.0)]) > 1:
            raise InputError(
                f"{study.name}: sizing.at_most_one allows only one of {listing(signed)}. Give the rest size 0."
            )
