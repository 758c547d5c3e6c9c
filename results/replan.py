"""`fmsg replan`: a study of the rest of the time, which starts from where a result has left things."""

import os
import re
import tomllib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from ..audit.audit import audit
from ..data.errors import InputError, Remarks
from ..data.network_models import as_modelled
from ..data.periods import SLIVER_H
from ..data.readers.sources import find_instance, find_study, is_network
from ..data.readers.study.layers import layers_of_file, merged
from ..data.readers.study.load import load
from ..data.schema import moment_of
from ..data.study import Study
from .check import check
from .decisions import schedule_of
from .document import Document, future_of, study_of
from .position import Keys, position_at
from .result import load_result

_HEAD = """\
# The rest of another study, from {moment}. The position below is where a result of it had got to by then.
# Correct it with metered figures, give newer loads and prices under [periods], and solve this file.
"""
_MEANINGS = {
    "lifted_to_date": "in the window that is open",
    "banked": "at the start of that window, oldest first",
    "credited": "at the start of that window, oldest first",
    "elapsed_h": "since its windows of hours began",
    "since_cargo_h": "since the last one came",
    "skip": "periods that are past",
    "now": 'once it is known, name the scenario, as in now = "NAME"',
    "begins": "so that its years keep their names",
}
_DIGITS = 12  # enough for a limit that was met exactly to be met still


@dataclass(frozen=True)
class Replan:
    text: str
    moment: str
    cost_of_the_rest: float | None  # if the result's schedule is kept, and has no future to guess
    command: str  # that solves it


def replan(source: str, result: str, moment: str, folder: Path) -> Replan:
    """The text names the study `source` as seen from `folder`."""
    if find_instance(source) or is_network(source):
        raise InputError(f"{source}: only a study file can be re-planned, as the new study extends it. Name one.")
    path, study = find_study(source, Path()), load(source)
    if not (checked := check(study, result)).passed:
        cure = "Name the study that it was solved from, as it was then."
        raise InputError(
            f"{result}: it does not pass the audit against {source}. {checked.violations[0]['text']} {cure}"
        )
    document = load_result(result)._document
    if "scenario" in document and not study.uncertainty:
        raise InputError(
            f"{result}: it is of the scenario '{document['scenario']}'. Re-plan a result of the study itself."
        )
    modelled = study_of(document, study)
    schedule, label = (
        schedule_of(modelled, document, result),
        str(study.periods.label[t := _position_of(study, moment)]),
    )
    if "future" in document:  # which may be of the first stage alone
        modelled = future_of(document, study)[0]
    own, known = int(np.searchsorted(modelled.periods.begins_h, study.periods.begins_h[t] - SLIVER_H)), len(schedule.on)
    if own > known:
        raise InputError(
            f"--from {moment}: {result} ends at {modelled.periods.label[known]}. Give that, or a time before."
        )
    whole = schedule.select(np.arange(len(modelled.periods)).clip(0, known - 1))
    label = f"period {label}" if label.isdigit() else label
    keys: Keys = {"name": f"{re.sub(r', from (period )?[-+:0-9 ]+$', '', study.name)}, from {label}"}
    if study.has_network and modelled.network_model != study.network_model:
        keys["network"] = {"model": modelled.network_model}
    position = position_at(modelled, whole, own) | _of_the_future(study, path, document, t)
    keys, rest = _with_the_later_periods(study, path, t, keys, position)
    extends = _name_from(folder, path) if Path(source).exists() else source
    text = _HEAD.format(moment=label) + _as_toml({"extends": extends, **keys})
    if study.uncertainty:
        return Replan(text, label, None, "plan")
    return Replan(text, label, audit(as_modelled(rest), schedule.since(t)).total_cost, "solve")


def _of_the_future(study: Study, path: Path, document: Document, t: int) -> Keys:
    """The keys by which the rest has the same stages and scenarios, and the chances that follow from the result's."""
    stated, periods = merged(layers_of_file(path, Remarks()), Remarks())[0], study.periods
    history = stated.get("history")
    has_a_start = isinstance(history, dict) and "begins" in history
    keys: Keys = {"history": {"begins": periods.start[0].astype(datetime)}} if history and not has_a_start else {}
    if (uncertainty := study.uncertainty) is None:
        return keys
    names, (before, stage) = list(study.scenarios), uncertainty.stage_of(periods)[t - 1 : t + 1]
    chances = uncertainty.now @ np.linalg.matrix_power(uncertainty.next, stage)
    if past := document.get("future", [document["scenario"]] * (before + 1) if "scenario" in document else []):
        chances = np.linalg.matrix_power(uncertainty.next, stage - before)[names.index(past[before])]
    own: Keys = {"now": tomlkit.inline_table()}
    own["now"].update({name: _rounded(each) for name, each in zip(names, chances.tolist(), strict=True) if each})
    if not isinstance(uncertainty.stage, str):
        own["elapsed_h"] = uncertainty.origin.elapsed_h + float(periods.begins_h[t])
    return keys | {"uncertainty": own}


def _position_of(study: Study, moment: str) -> int:
    """Of the period that begins then; without dates, of the period with that number."""
    periods = study.periods
    if not periods.are_dated:
        if not moment.isdecimal() or not 2 <= int(moment) <= len(periods):
            raise InputError(f"--from {moment}: the study has no dates. Give a period's number, 2 to {len(periods)}.")
        return int(moment) - 1
    try:
        wanted = moment_of(moment)
    except ValueError as error:
        raise InputError(f"--from {error}") from None
    if wanted.tzinfo:
        raise InputError(f"--from {moment}: give it on the study's own clock, with no offset from UTC.")
    is_later = periods.start >= np.datetime64(wanted)
    t = int(np.argmax(is_later))
    if is_later[0] or not is_later.any():
        span = f"after {periods.label[0]}, and no later than {periods.label[-1]}"
        raise InputError(f"--from {moment}: the rest must begin {span}. Give a time between the two.")
    is_a_day = len(moment.strip()) <= len("2026-07-10") and periods.start[t].astype(datetime).date() == wanted.date()
    if periods.start[t] != np.datetime64(wanted) and not is_a_day:
        raise InputError(f"--from {moment}: no period begins then. Give {periods.label[t - 1]} or {periods.label[t]}.")
    return t


def _with_the_later_periods(study: Study, path: Path, t: int, keys: Keys, position: Keys) -> tuple[Keys, Study]:
    """A `start` still holds when the tables are replaced by newer ones, but only dated tables can be cut by it.

    It would also move the day from which growth counts.
    """
    skipped = (merged(layers_of_file(path, Remarks()), Remarks())[0].get("periods") or {}).get("skip", 0)

    def with_periods(**periods: object) -> tuple[Keys, Study]:
        whole = {**keys, "periods": periods, **position}
        return whole, load({"extends": str(path), **tomllib.loads(_as_toml(whole))})

    if study.periods.are_dated:
        start = np.datetime_as_string(study.periods.start[t], "s").replace("T", " ").removesuffix(":00")
        try:
            by_start = with_periods(start=start, **({"skip": 0} if skipped else {}))
        except InputError:
            by_start = None
        if by_start and by_start[1].periods.has_the_figures_of(study.periods.select(np.arange(t, len(study.periods)))):
            return by_start
    return with_periods(skip=skipped + t)


def _name_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _as_toml(keys: Keys) -> str:
    text = tomlkit.dumps(_rounded(keys))
    return re.sub(rf"(?m)^({'|'.join(_MEANINGS)}) = .*", lambda line: f"{line[0]}  # {_MEANINGS[line[1]]}", text)


def _rounded(value: Any) -> Any:
    """Without what is None, or an empty section."""
    if type(value) is dict:
        return {key: _rounded(each) for key, each in value.items() if each is not None and each != {}}
    if isinstance(value, list):
        return list(map(_rounded, value))
    return float(f"{round(value, 2 * _DIGITS):z.{_DIGITS}g}") if isinstance(value, float) else value
