"""Cuts a study into blocks of time. The cuts depend on the study alone, so the workers play no part in the answer."""

import numpy as np

from ...audit.schedule import Schedule
from ...data.features import Feature, features_of
from ...data.study import Study
from ..core.method import DECIDED_BY_SEARCHES
from .tuning import TUNING

_LINKS = {Feature.COMMITMENT, Feature.CYCLING, Feature.STORAGE, Feature.RAMPS}
_FEWEST_PERIODS = 6  # a shorter block would be mostly ends
RUNS_OF_A_BLOCK = 3  # minimum times: one is held at its two ends, and two can trade places
_FEWEST_BATCHES = 4  # so that there is work for several cores


def is_linked(study: Study) -> bool:
    """Whether anything but the resources ties a period to the next."""
    return not _LINKS.isdisjoint(features_of(study))


def block_length(study: Study) -> int:
    """In periods."""
    network = study.network
    wanted = TUNING.elements_of_a_block / (len(network.buses) + len(network.branches) / 2 + len(network.units) / 4)
    has_search = not DECIDED_BY_SEARCHES.isdisjoint(features_of(study))
    most = min(TUNING.most_periods, TUNING.most_periods_to_search if has_search else np.inf)
    return int(np.clip(wanted, _FEWEST_PERIODS, most))


def length_for_targets(study: Study) -> int:
    """Of a block that commits units to meet a target for their use, which comes in whole runs."""
    runs_h = [study.network.units[g].cycling.min_up_h for use in study.uses for g in use.curves]
    return max(block_length(study), int(RUNS_OF_A_BLOCK * max(runs_h, default=0.0) / study.periods.hours.mean()))


def is_short_to_commit(study: Study) -> bool:
    return (
        study.periods.unit_auto.sum() <= TUNING.most_states_whole
        or study.periods.hours.sum() <= TUNING.most_hours_whole
    )


def is_one_block(study: Study) -> bool:
    """Whether the study is short, and has links in time or corners, which prices alone do not settle."""
    has_corners = any(unit.fuel.points for unit in study.network.units) or not DECIDED_BY_SEARCHES.isdisjoint(
        features_of(study)
    )
    is_short = len(study.periods) < 2 * block_length(study)
    if study.has_auto_units:
        return is_short_to_commit(study) and (is_short or not study.is_ac)
    return is_short and (has_corners or is_linked(study))


def cuts_of(study: Study, schedule: Schedule, length: int) -> np.ndarray:
    """The first period of each block but the first.

    Each is where the running units have most room to go up and down, so that neither a level nor a price is critical.
    """
    low, high = (np.nan_to_num(each)[:, study.network.of_units("generates")] for each in study.p_limits_mw(schedule.on))
    p_mw, far = schedule.p_mw[:, study.network.of_units("generates")], np.abs(study.periods.load_mw).sum(axis=1).max()
    room = np.minimum((high - p_mw).clip(0, far).sum(axis=1), (p_mw - low).clip(0, far).sum(axis=1))
    cuts = [0]
    while len(room) - cuts[-1] >= 2 * length:
        near = cuts[-1] + np.arange(2 * length // 3, 4 * length // 3 + 1)
        cuts.append(int(near[np.argmax(np.minimum(room[near - 1], room[near]))]))
    return np.array(cuts[1:], dtype=int)


def batches_of(study: Study, rows: np.ndarray) -> list[np.ndarray]:
    """Periods that nothing links, in batches with the same branches on, and of like loads."""
    loads, batches = study.periods.load_mw.sum(axis=1), []
    size = TUNING.most_periods_to_search if study.is_ac else TUNING.most_periods
    size = min(
        size, max(-(-len(rows) // _FEWEST_BATCHES), _FEWEST_PERIODS), block_length(study) if study.security else size
    )
    for alike in (np.intersect1d(each, rows) for each in study.topology.alike()):
        batches += np.array_split(alike[np.argsort(loads[alike], kind="stable")], max(-(-len(alike) // size), 1))
    return [np.sort(batch) for batch in batches if batch.size]
