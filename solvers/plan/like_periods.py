"""The groups of periods whose means stand for a long study in its plan. The cost of a mean is at most the mean cost."""

import numpy as np

from ...data.groups import Groups
from ...data.periods import YEAR_H
from ...data.study import Study
from .ledger import spans_of
from .stages import SMALL

_MERGED_H = 4.0  # which still shows the peak and the trough of a day
_MOST_OUTPUTS = 40_000  # units times periods, of a plan on such means: it then takes seconds
_OUTPUTS_BY_LOAD, _CLASSES = 8000, 5  # of a plan on classes of load, and the classes of each stretch of time
_MOST_STRETCHES = 60  # in a shorter stretch than a week, each class would have too few periods to be steady
_MOST_WINDOWS = 60  # that each get spans of their own in such a plan: the weeks of a year


def lacking_mw(study: Study) -> np.ndarray:
    """By period: how far the load exceeds the capacity that is available."""
    return study.periods.load_mw.sum(axis=1) - np.nan_to_num(study.periods.p_max_mw, posinf=0.0).sum(axis=1)


def _years(study: Study) -> int:
    """The sizes above are for a year, as a longer study needs as much detail in each."""
    return max(1, round(study.periods.hours.sum() / YEAR_H))


def _is_large(study: Study, solves: int) -> bool:
    """A plan counts as larger for more `solves` of it."""
    outputs, hours = study.periods.unit_on.sum(), study.periods.hours
    return bool(outputs > SMALL and outputs * min(1, hours.mean() / _MERGED_H) * solves > _MOST_OUTPUTS)


def spans_for(study: Study, solves: int) -> Groups:
    """The spans of the ledger. A large study's short windows, such as gas days, see only the mean of their span."""
    return spans_of(study, _years(study) * _MOST_WINDOWS if _is_large(study, solves) else np.inf)


def like_periods(study: Study, solves: int, spans: Groups) -> Groups:
    """Each period of a short study, and a few hours of a long one. Of a large one, the steps of load-duration curves.

    The periods of a group have the same units and branches, and lie in one of the `spans`.
    """
    periods, hours = study.periods, study.periods.hours
    if periods.unit_on.sum() <= SMALL:
        return Groups.of_one(study)
    states = np.c_[periods.unit_on, periods.unit_auto, periods.branch_on, spans.of_period]
    runs = Groups(np.r_[0, np.cumsum(np.diff(states, axis=0).any(axis=1))], hours)
    if not _is_large(study, solves):
        return Groups.by(study, runs.of_period, periods.begins_h // _MERGED_H)
    in_all = _years(study) * min(_OUTPUTS_BY_LOAD / (periods.unit_on.sum(axis=1).mean() * _CLASSES), _MOST_STRETCHES)
    counts = np.round(runs.hours / hours.sum() * in_all).clip(1)
    along = (periods.begins_h - periods.begins_h[runs.firsts][runs.of_period]) / runs.hours[runs.of_period]
    stretches = Groups.by(study, runs.of_period, (along * counts[runs.of_period]).astype(int))
    lacking = lacking_mw(study)
    steps = np.zeros(len(hours), dtype=int)
    for rows in stretches.rows:
        steps[rows[np.argsort(lacking[rows], kind="stable")]] = np.arange(len(rows)) * _CLASSES // len(rows)
    return Groups.by(study, stretches.of_period, steps)
