"""The sets of periods that the passes go over: one or two samples, and then all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...data.study import Study
from .cells import Cells

_ROUGH_SAMPLE = 6  # periods, or else one a cell
_FIRST_SAMPLE = 12
_FINE_PER_CELL = 4
_MOST_ALIKE = 24


@dataclass(frozen=True, eq=False)
class Sample:
    """One entry a period in each array."""

    name: str
    rows: np.ndarray  # in the study
    hours: np.ndarray  # that the period stands for
    cell: np.ndarray
    tolerance: float = 0.0  # to which it is worth meeting the contracts


def group_size(count: int) -> int:
    return min(_MOST_ALIKE, max(1, count // 32))


def like_periods(study: Study, rows: np.ndarray, kinds: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """Positions in `rows`, in groups of up to `size` with one kind, the same branches on, and like loads."""
    network_kind = np.zeros(len(study.periods), dtype=int)
    for n, alike in enumerate(study.topology.alike()):
        network_kind[alike] = n
    order = np.lexsort((study.periods.load_mw.sum(axis=1)[rows], network_kind[rows], kinds))
    changes = (np.diff(kinds[order]) != 0) | (np.diff(network_kind[rows][order]) != 0)
    for group in np.split(order, np.flatnonzero(changes) + 1):
        yield from np.array_split(group, -(-len(group) // size))


def _sample(name: str, study: Study, cells: Cells, size: int, tolerance: float) -> Sample:
    """The middle one of each group of like periods."""
    hours = study.periods.hours
    groups = list(like_periods(study, np.arange(len(hours)), cells.of_period, size))
    middles, lengths = [group[len(group) // 2] for group in groups], [hours[group].sum() for group in groups]
    return Sample(name, np.array(middles), np.array(lengths), cells.of_period[middles], tolerance)


def first_sample(study: Study, cells: Cells) -> Sample:
    return _sample("a first sample", study, cells, -(-len(study.periods) // _FIRST_SAMPLE), 1e-2)


def samples_of(study: Study, cells: Cells) -> list[Sample]:
    """A sample that would save too little is left out."""
    hours, rows = study.periods.hours, np.arange(len(study.periods))
    samples = [Sample("all periods", rows, hours, cells.of_period)]
    fine = min(group_size(len(rows)), -(-len(rows) // (len(cells) * _FINE_PER_CELL)))
    rough = -(-len(rows) // _ROUGH_SAMPLE)
    for name, size, tolerance in (("a fine sample", fine, 1e-4), ("a rough sample", rough, 1e-2)):
        sample = _sample(name, study, cells, size, tolerance)
        if 2 * len(sample.rows) <= len(samples[0].rows):
            samples.insert(0, sample)
    return samples
