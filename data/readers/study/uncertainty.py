"""Reads [uncertainty] and the scenarios' `next`, and checks that the scenarios can follow each other."""

from collections.abc import Mapping

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ...contract_faults import faults_of_windows
from ...errors import InputError, Remarks, listing, suggest
from ...futures import differences, with_unlike_shortfall_prices
from ...study import Study
from ...uncertainty import Uncertainty
from ...windows import Origin
from .overrides import Place
from .spec import Chances, UncertaintySpec

MAX_NODES = 20_000  # stages times scenarios, each of which is a linear program


def read_uncertainty(
    study: Study, keys: UncertaintySpec, named: Mapping[str, str], nexts: Mapping[str, object], place: Place
) -> Uncertainty:
    """`named` has, by scenario, the name under which it was written, as a draw has another. `nexts` are by those."""
    if not study.scenarios:
        raise InputError(f"{place('uncertainty')} needs scenarios. Add [scenarios], [history] or [forced_outages].")
    found, weights = Remarks(), np.array([each.weight for each in study.scenarios.values()])
    lacking = [name for name in dict.fromkeys(named.values()) if name not in nexts]
    if keys.persistence is None and lacking:
        found.errors.append(
            f"{place('uncertainty', 'persistence')} is missing. Give the chance that the next stage keeps the "
            f"scenario, from 0 to 1, or give `next` to {listing(lacking)}."
        )
    weights, kept = weights / weights.sum(), keys.persistence or 0.0
    now = weights if keys.now is None else _chances(keys.now, named, place("uncertainty", "now"), found)
    stated = {name: _chances(each, named, place("scenarios", name, "next"), found) for name, each in nexts.items()}
    usual = kept * np.eye(len(weights)) + (1 - kept) * weights
    following = np.array([stated.get(name, own) for name, own in zip(named.values(), usual, strict=True)])
    found.raise_errors()
    uncertainty = _on_its_anchor(
        study, Uncertainty(keys.stage, Origin(keys.anchor, keys.elapsed_h), now, following), place
    )
    if (stages := uncertainty.stage_of(study.periods)[-1] + 1) * len(weights) > MAX_NODES:
        found.errors.append(
            f"{place('uncertainty', 'stage')} makes {stages:,} stages of {len(weights)} scenarios each, and the limit "
            f"is {MAX_NODES:,} in all. Make the stages longer."
        )
    studies = [each.study for each in study.scenarios.values()]
    for name, own in zip(named.values(), studies, strict=True):
        if keys_that_differ := listing(differences(study, own)):
            found.errors.append(
                f"{place('scenarios', name)} differs from the study in {keys_that_differ}. Under [uncertainty] a "
                "scenario may differ only in what can vary by period, so give that in the study alone."
            )
    for name in () if found.errors else with_unlike_shortfall_prices(studies, uncertainty):
        found.errors.append(
            f"{place('contracts', name, 'shortfall_price')} is missing. The price differs among the scenarios, so say "
            "what a unit of the take costs if not burned."
        )
    found.raise_errors()
    return uncertainty


def _chances(stated: object, named: Mapping[str, str], where: str, found: Remarks) -> np.ndarray:
    """By scenario. A name's weight is shared among its draws."""
    chances, known = np.zeros(len(named)), [*named.values(), *named]
    try:
        weights: dict[str, float] = TypeAdapter(Chances).validate_python(stated, strict=True)
    except ValidationError:
        weights = {}
    for name, weight in weights.items():
        is_meant = np.array([name in pair for pair in named.items()])
        chances += weight * is_meant / max(is_meant.sum(), 1)
        if not is_meant.any():
            found.errors.append(f"{where} names '{name}', which is no scenario. {suggest(name, known)}")
    if not any(weights.values()):
        found.errors.append(f"{where} is {str(stated)[:40]!r}. Give weights by scenario, such as {{ {known[0]} = 1 }}.")
    return chances / (chances.sum() or 1.0)


def _on_its_anchor(study: Study, stated: Uncertainty, place: Place) -> Uncertainty:
    """Without an anchor of its own it takes the contracts', which must all give the same stages."""
    periods, own = study.periods, stated.origin
    for key, text in faults_of_windows(periods, stated.stage, own, "stage", {}):
        raise InputError(f"{place('uncertainty', key)} {text}")
    anchors = [own.anchor] if own.anchor else [each.anchor for each in study.contracts.values() if each.anchor]
    ways = [Uncertainty(stated.stage, Origin(each, own.elapsed_h), stated.now, stated.next) for each in anchors]
    if any(not np.array_equal(each.stage_of(periods), ways[0].stage_of(periods)) for each in ways[1:]):
        raise InputError(
            f"{place('uncertainty', 'anchor')} is missing, and those of the contracts differ. "
            f"Say from when the stages count, as in anchor = {anchors[0].isoformat()}."
        )
    return ways[0] if ways else stated
