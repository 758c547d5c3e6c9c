"""Reads [scenarios]: each is the study with some more keys laid over it. A history and forced outages make more."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from ...errors import InputError, Remarks
from ...scenarios import THE_ONLY_ONE, ranges_of
from ...study import Scenario, Study
from .forced_outages import with_drawn_outages
from .history import read_history
from .layers import Keys, Layer
from .overrides import Place
from .periods import Past
from .spec import StudySpec
from .uncertainty import read_uncertainty

MAX_SCENARIOS = 200
_LONGEST_NAME = 60  # it names a folder
_OF_THE_WHOLE = ("extends", "scenarios", "risk", "uncertainty", "history", "forced_outages")

Read = Callable[[Layer, Past | None], tuple[Study, StudySpec]]  # the study with one more layer, and a history's columns


def with_scenarios(study: Study, spec: StudySpec, tables: dict[str, Keys], place: Place, read: Read) -> Study:
    found, scenarios, folded = Remarks(), {}, dict[str, str]()
    pasts, draws = read_history(study, spec, place("history"), found), spec.forced_outages and spec.forced_outages.draws
    tables = {name: {} for name in pasts} | tables or ({THE_ONLY_ONE: {}} if draws else {})
    if (count := len(tables) * (draws or 1)) > MAX_SCENARIOS:
        raise InputError(
            f"{place('scenarios')}: there are {count:,}, more than the limit of {MAX_SCENARIOS}. Keep fewer."
        )
    named, nexts = {}, {name: table["next"] for name, table in tables.items() if "next" in table}
    for name, table in tables.items():
        where, keys = place("scenarios", name), copy(table)
        weight, twin = keys.pop("weight", 1), folded.setdefault(name.casefold(), name)
        if keys.pop("next", None) is not None and spec.uncertainty is None:
            found.errors.append(f"{where}.next needs stages. Add [uncertainty] with a `stage`, or remove this.")
        if faults := list(_faults_of_keys(name, twin, weight, keys)):
            found.errors += [f"{where}{text}" for text in faults]
            continue
        try:
            own, own_spec = read(Layer(where, keys), pasts.get(name))
        except InputError as error:
            found.errors += [each if each.startswith(where) else f"{where}: {each}" for each in error.problems]
            continue
        found.errors += [f"{where} {text}" for text in _differences(study, own)]
        for draw in [f"{name}-{n}" for n in range(1, draws + 1)] if draws else [name]:
            title, named[draw] = own.name if "name" in keys else f"{study.name}: {draw}", name
            drawn = with_drawn_outages(own, own_spec, draw) if draws else own
            scenarios[draw] = Scenario(weight / (draws or 1), replace(drawn, name=title, scenario=draw))
    if scenarios and not any(each.weight for each in scenarios.values()):
        found.errors.append(f"{place('scenarios')}: every weight is 0. Give at least one a weight above 0.")
    found.raise_errors()
    if scenarios:
        files = tuple({path for each in scenarios.values() for path in (*study.files, *each.study.files)})
        study = replace(study, scenarios=scenarios, files=files, notes=(*study.notes, *found.notes))
    if spec.uncertainty is None:
        return study
    return replace(study, uncertainty=read_uncertainty(study, spec.uncertainty, named, nexts, place))


def _faults_of_keys(name: str, twin: str, weight: object, keys: Keys) -> Iterator[str]:
    if not name.strip() or len(name.encode()) > _LONGEST_NAME:
        yield f" needs a name of 1 to {_LONGEST_NAME} letters, as it names a folder. Rename it."
    if twin != name:
        yield f" differs from '{twin}' only in its capitals, so their folders could be one. Rename it."
    if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 <= weight <= 1e15:
        yield f".weight is {str(weight)[:40]!r}. Give a number of 0 or more; weights are relative."
    yield from (f".{key} is for the whole study. Move it out of the scenario." for key in _OF_THE_WHOLE if key in keys)


def _differences(study: Study, own: Study) -> Iterator[str]:
    """What the scenarios must have in common."""
    ranges, own_ranges = ranges_of(study), ranges_of(own)
    for name in (name for name in {**ranges, **own_ranges} if ranges.get(name) != own_ranges.get(name)):
        yield f"has another range of sizes for {name} than the study. One size serves all, so give it only there."
    spans = [(each.periods.start[:1].astype(np.int64)[0], round(each.periods.hours.sum(), 6)) for each in (study, own)]
    if spans[0] != spans[1]:
        theirs, ours = (f"{each.periods.hours.sum():,.10g} h from {each.periods.label[0]}" for each in (own, study))
        yield f"covers {theirs}, and the study {ours}. Costs compare only over one span, so give it the same."
    if own.currency != study.currency:
        yield f"is in {own.currency}, and the study in {study.currency}. Nothing is converted, so give it the same."
