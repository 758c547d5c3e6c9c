"""Periods in groups."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from .study import Study


@dataclass(frozen=True, eq=False)
class Groups:
    """A partition of the periods."""

    of_period: np.ndarray
    period_hours: np.ndarray

    @classmethod
    def by(cls, study: Study, *keys: np.ndarray) -> "Groups":
        """The periods with the same keys are a group. They are numbered in the order of the keys."""
        return cls(np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel(), study.periods.hours)

    @classmethod
    def of_one(cls, study: Study) -> "Groups":
        return cls.by(study, np.arange(len(study.periods)))

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def matrix(self) -> csr_matrix:
        """A row a period and a column a group."""
        count = len(self.of_period)
        return csr_matrix((np.ones(count), (np.arange(count), self.of_period)))

    @cached_property
    def hours(self) -> np.ndarray:
        return np.bincount(self.of_period, self.period_hours)

    @cached_property
    def firsts(self) -> np.ndarray:
        """The first period of each."""
        return np.unique(self.of_period, return_index=True)[1]

    @cached_property
    def is_in_order(self) -> np.ndarray:
        """By group: whether it and those before it are all the periods up to some time."""
        lasts = np.array([rows[-1] for rows in self.rows])
        return np.maximum.accumulate(lasts) + 1 == np.cumsum(np.bincount(self.of_period))

    @property
    def rows(self) -> list[np.ndarray]:
        """The periods of each."""
        return np.split(np.argsort(self.of_period, kind="stable"), np.cumsum(np.bincount(self.of_period))[:-1])

    def mean(self, by_period: np.ndarray) -> np.ndarray:
        """By time. The first axis is that of the periods."""
        flat = by_period.reshape(len(by_period), by_period[0].size) * self.period_hours[:, None]
        return (self.matrix.T @ flat / self.hours[:, None]).reshape(len(self), *by_period.shape[1:])
