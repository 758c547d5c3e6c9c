"""The futures that a study may have, and the sizes of its contracts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .contracts import Contracts
from .errors import InputError, listing, suggest
from .study import Study

THE_ONLY_ONE = "study"  # the name of the scenario of a study that has none
_ROUNDING = 1e-9  # of a step


def in_scenario(study: Study, name: str | None) -> Study:
    """With no name, the study as it is written. Either has no scenarios of its own."""
    if name is None:
        return replace(study, scenarios={}, uncertainty=None) if study.scenarios else study
    if name not in study.scenarios:
        hint = suggest(name, study.scenarios) if study.scenarios else "It has none under [scenarios]."
        raise InputError(f"{study.name}: there is no scenario '{name}'. {hint}")
    return replace(study.scenarios[name].study, files=study.files)


def ranges_of(study: Study) -> dict[str, tuple[float, float]]:
    """Of the sizes that are to be chosen, by contract."""
    ranges = {
        name: (terms.size[0], terms.size[1]) for name, terms in study.contracts.items() if isinstance(terms.size, list)
    }
    for name, (low, high) in ranges.items():
        step = study.contracts[name].size_step
        ranges[name] = low, round(low + (high - low + _ROUNDING * step) // step * step, 9) if step else high
    for group in study.at_most_one:  # one that must be signed leaves its rivals no choice
        signed = [name for name in group if np.min(study.contracts[name].size) * study.sizes.get(name, 1.0) > 0]
        ranges |= {name: (0.0, 0.0) for name in group if signed and name in ranges and name not in signed}
    return ranges


def at_sizes(study: Study, sizes: Mapping[str, Any] | None = None) -> Study:
    """With each contract's amounts multiplied by its size: the one that is given, or else its own."""
    if sizes is not None and not isinstance(sizes, Mapping):
        example = {next(iter(ranges_of(study) or study.contracts), "gas"): sizes}
        raise InputError(f"{study.name}: give the sizes by contract, as in size={example}.")
    for name, size in (sizes or {}).items():
        study = study.with_terms(name, size=size)
    if ranges := ranges_of(study):
        name, (low, high) = next(iter(ranges.items()))
        raise InputError(
            f"{study.name}: the size of {listing(ranges)} is a range. Let `fmsg size` choose it, or give one, "
            f"as in --size {name}={(low + high) / 2:g}."
        )
    applied = {name: terms.size for name, terms in study.contracts.items() if terms.size != 1 or name in (sizes or {})}
    if not applied:
        return study
    contracts = Contracts({name: terms.sized() for name, terms in study.contracts.items()})
    return replace(study, contracts=contracts, sizes={**study.sizes, **applied})  # type: ignore[dict-item]
