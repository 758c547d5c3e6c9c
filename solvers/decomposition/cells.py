"""The cells of a study."""

import numpy as np
from scipy.sparse import csr_matrix, vstack

from ...data.groups import Groups
from ...data.resources import seasonal_stores, shared_pipelines, windows_of_resources
from ...data.study import Study

_DAY_H = 24.0
_DIGITS = 9  # to which two periods' shares in a window must agree


def cells_of(study: Study, block_of_period: np.ndarray | None = None) -> Groups:
    """A seasonal store's level is kept at the end of each day and of each block, so then the cells follow in time."""
    alike = np.arange(len(study.periods)) if shared_pipelines(study) else _alike(study)
    if block_of_period is None or not seasonal_stores(study):
        return Groups.by(study, alike)
    days = (
        study.periods.begins_h - study.periods.begins_h[np.searchsorted(block_of_period, block_of_period)]
    ) // _DAY_H
    changes = np.diff([alike, block_of_period, days], prepend=0).any(axis=0)
    return Groups.by(study, np.cumsum(changes))


def _alike(study: Study) -> np.ndarray:
    """By period: a number that those share which lie in the same windows, and have the same prices."""
    hours = study.periods.hours
    windows = [csr_matrix(hours[None]), *(each.hours for each in windows_of_resources(study))]
    shares, prices = vstack(windows).multiply(1 / hours).tocsc(), np.nan_to_num(study.periods.prices)
    cells: dict[tuple[bytes, ...], int] = {}
    keys = (
        (shares.indices[a:b].tobytes(), shares.data[a:b].round(_DIGITS).tobytes(), price.tobytes())
        for a, b, price in zip(shares.indptr[:-1], shares.indptr[1:], prices, strict=True)
    )
    return np.array([cells.setdefault(key, len(cells)) for key in keys])
