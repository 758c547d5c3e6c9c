"""The futures of a study with [uncertainty]. In each stage a future has the periods of one of the scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy.sparse.csgraph import connected_components

from .contracts import Contract, Contracts
from .digest import digest
from .errors import InputError, counted, listing, suggest
from .network import NO_CURVE, Network, Unit
from .network_models import as_modelled
from .periods import SLIVER_H, Periods
from .scenarios import at_sizes, in_scenario
from .study import Study
from .uncertainty import Uncertainty

_BY_PERIOD = ("price", "resale_price")  # the keys of a contract that a column may give
_OF_A_STORE = ("inflow_mw", "min_release_mw", "min_mwh", "max_mwh")  # and those of a store
_RUNS_NAMED = 12  # of a path: the months of a year


@dataclass(frozen=True, eq=False)
class Futures:
    """`studies` are by scenario. They differ in their periods alone, and in shortfall prices if they never mix."""

    name: str
    scenarios: tuple[str, ...]
    studies: tuple[Study, ...]
    uncertainty: Uncertainty

    @classmethod
    def of(cls, study: Study, sizes: Mapping[str, float] | None = None, network: str | None = None) -> "Futures":
        if study.uncertainty is None:
            raise InputError(
                f'{study.name}: a policy needs [uncertainty]. Add it with stage = "month" and a persistence, '
                "and give the study [scenarios] or a [history]."
            )
        studies = _on_one_system([at_sizes(in_scenario(study, name), sizes) for name in study.scenarios])
        studies = [as_modelled(each, network) for each in studies]
        return cls(study.name, tuple(study.scenarios), tuple(studies), study.uncertainty)

    def with_overhauls(self, firsts: Sequence[int]) -> "Futures":
        return replace(self, studies=tuple(each.with_overhauls(firsts) for each in self.studies))

    @cached_property
    def stage_of(self) -> np.ndarray:
        """By period."""
        return self.uncertainty.stage_of(self.studies[0].periods)

    @cached_property
    def edges(self) -> np.ndarray:
        """The first period of each stage, and last the number of periods."""
        return np.r_[0, np.cumsum(np.bincount(self.stage_of))]

    @property
    def stages(self) -> int:
        return len(self.edges) - 1

    @property
    def starts(self) -> list[str]:
        """The label of each stage's first period."""
        return self.studies[0].periods.label[self.edges[:-1]].tolist()

    def describe(self, stage: int) -> str:
        return f"stage {stage + 1}, from {self.studies[0].periods.describe(self.edges[stage])}"

    def describe_path(self, path: Sequence[int]) -> str:
        runs = [(self.scenarios[s], len(list(run))) for s, run in groupby(path)]
        return listing((name + f" for {count} stages" * (count > 1) for name, count in runs), _RUNS_NAMED)

    def path_of(self, names: str | Sequence[str] | None) -> list[int]:
        """The scenario of each stage. The last that is named holds to the end, and by default that is the likeliest."""
        if isinstance(names, str):
            names = [names] if names in self.scenarios else [each.strip() for each in names.split(",")]
        for name in (name for name in names or () if name not in self.scenarios):
            raise InputError(f"{self.name}: there is no scenario '{name}'. {suggest(str(name), self.scenarios)}")
        path = list(map(self.scenarios.index, names or ())) or [int(self.uncertainty.now.argmax())]
        if len(path) > self.stages:
            there_are = f"{len(path)} scenarios are named, and the study has {counted(self.stages, 'stage')}"
            raise InputError(f"{self.name}: {there_are}. Name one for each stage, or fewer.")
        return path + path[-1:] * (self.stages - len(path))

    def along(self, path: Sequence[int]) -> Study:
        """The study in one future. With a scenario for only its first stages, it ends with those."""
        parts = [self.studies[s].periods.select(np.arange(*self.edges[n : n + 2])) for n, s in enumerate(path)]
        parts.append(self.studies[path[-1]].periods.select(np.arange(self.edges[len(path)], self.edges[-1])))
        periods = {each.name: np.concatenate([getattr(own, each.name) for own in parts]) for each in fields(Periods)}
        name = f"{self.name}: {self.describe_path(path)}"
        return replace(self.studies[path[0]], name=name, periods=Periods(**periods), scenario=None)

    def mean(self) -> Study:
        """The study on the mean of its futures. A unit or a branch is there if it is in any scenario."""
        chances = [self.uncertainty.now]
        for _ in range(self.stages - 1):
            chances.append(chances[-1] @ self.uncertainty.next)
        weights, first, means = np.array(chances)[self.stage_of].T[..., None], self.studies[0], {}
        for name in (each.name for each in fields(Periods) if getattr(first.periods, each.name).ndim == 2):
            own = np.array([getattr(study.periods, name) for study in self.studies])
            if own.dtype == float:
                means[name] = (weights * np.where(weights > 0, own, 0.0)).sum(axis=0)
            else:
                means[name] = own.any(axis=0) if own.dtype == bool else own.min(axis=0)
        return replace(first, periods=replace(first.periods, **means))


def _on_one_system(studies: list[Study]) -> list[Study]:
    """Scenarios that have no `differences`, with all that sets them apart moved into their periods."""
    first, periods = studies[0], _on_the_same_periods([each.periods for each in studies])
    units = tuple(_widest(studies, g) for g in range(len(first.network.units)))
    in_service = np.any([each.network.branches.in_service for each in studies], axis=0)
    network = replace(first.network, units=units, branches=replace(first.network.branches, in_service=in_service))
    reserves = tuple(
        replace(own[0], units=tuple(sorted({g for each in own for g in each.units})))
        for own in zip(*(each.reserves for each in studies), strict=True)
    )
    alike = []
    for study, own in zip(studies, periods, strict=True):
        contracts, columns = dict(study.contracts), {"price": own.fuel_price.copy()}
        columns["resale_price"] = own.resale_price.copy()
        for k, (name, terms) in enumerate(study.contracts.items()):
            for key in (key for key in _BY_PERIOD if _varies(studies, name, key)):
                columns[key][:, k] = columns[key][:, k] if getattr(terms, key) is None else getattr(terms, key)
                contracts[name] = contracts[name].model_copy(update={key: None})
            if terms.take is not None and _varies(studies, name, "price"):
                paid = (first if terms.rule == "exact" else study).supplies[name].shortfall_price
                contracts[name] = contracts[name].model_copy(update={"shortfall_price": paid})
        slopes = [_slope(theirs) - _slope(ours) for theirs, ours in zip(study.network.units, units, strict=True)]
        own = replace(own, fuel_price=columns["price"], resale_price=columns["resale_price"])
        own = replace(own, cost_per_mwh=own.cost_per_mwh + slopes)
        alike.append(replace(study, network=network, reserves=reserves, periods=own, contracts=Contracts(contracts)))
    return alike


def _widest(studies: list[Study], g: int) -> Unit:
    """A unit with all the range that it has in any scenario."""
    own, on = [each.network.units[g] for each in studies], [each.periods.unit_on[:, g] for each in studies]
    low = min(
        s.periods.p_min_mw[rows, g].min(initial=unit.p_min_mw) for s, unit, rows in zip(studies, own, on, strict=True)
    )
    high = max(
        s.periods.p_max_mw[rows, g].max(initial=unit.p_max_mw) for s, unit, rows in zip(studies, own, on, strict=True)
    )
    if store := own[0].store:
        stores = [each.store for each in own if each.store]
        ends = {key: of(getattr(each, key) for each in stores) for key, of in (("min_mwh", min), ("max_mwh", max))}
        store = replace(store, min_release_mw=max(each.min_release_mw for each in stores), **ends)
    in_service = any(each.in_service for each in own)
    return replace(own[0], p_min_mw=float(low), p_max_mw=float(high), in_service=in_service, store=store)


def _varies(studies: list[Study], contract: str, key: str) -> bool:
    own = [np.unique(getattr(each.supplies[contract], key)) for each in studies]
    return not all(np.array_equal(each, own[0], equal_nan=True) and len(each) == 1 for each in own)


def _slope(unit: Unit) -> float:
    return float(np.diff((unit.cost or NO_CURVE)(np.array([0.0, 1.0])))[0])


def _on_the_same_periods(every: list[Periods]) -> list[Periods]:
    """Each is cut wherever another has a period's start, as an outage makes one."""
    begins = np.concatenate([each.begins_h for each in every])
    chosen = np.unique((begins / SLIVER_H / 10).round(), return_index=True)[1]
    if all(len(each) == len(chosen) for each in every):
        return every
    times = {key: np.concatenate([getattr(each, key) for each in every])[chosen] for key in ("label", "start")}
    times |= {"hours": np.diff(np.r_[begins[chosen], every[0].hours.sum()]), "number": np.arange(len(chosen)) + 1}
    middles = begins[chosen] + times["hours"] / 2
    times["discount"] = np.exp(-every[0].interest[0] * begins[chosen])
    return [replace(each.select(np.searchsorted(each.begins_h, middles) - 1), **times) for each in every]


def differences(one: Study, other: Study) -> Iterator[str]:
    """The keys in which two scenarios differ, and which cannot change from one stage to the next."""
    ours, theirs = fixed_keys(one), fixed_keys(other)
    keys = [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]
    yield from (key for key in keys if key.rpartition(".")[0] not in keys)
    for unit, twin in zip(one.network.units, other.network.units, strict=False) if not keys else ():
        xs = np.array([0.0, 10.0, 100.0, *(x for each in (unit, twin) for x, _ in (each.cost or NO_CURVE).points)])
        costs = [(each.cost or NO_CURVE)(xs) - _slope(each) * xs for each in (unit, twin)]
        if not np.allclose(costs[0], costs[1], atol=1e-9 * (1 + abs(_slope(unit)) * xs.max())):
            yield f"units.{unit.name}.cost"


def fixed_keys(study: Study) -> dict[str, object]:
    """All that no column can give, but for the units' costs, by the names that a user knows it by."""
    keys: dict[str, object] = {"network": _grid(study.network), "network.model": study.network_model}
    keys |= {"network.flow_limit": study.flow_limit, "unserved_price": study.unserved_price, "security": study.security}
    for section in ("contracts", "tanks", "emissions"):
        for name, terms in getattr(study, section).items():
            stated = terms.model_dump(exclude=set(_BY_PERIOD), exclude_defaults=True)
            stated |= {"resale_price": True} if isinstance(terms, Contract) and name in study.resales else {}
            keys |= {f"{section}.{name}": True} | {f"{section}.{name}.{key}": each for key, each in stated.items()}
    for n, each in enumerate(study.overhauls, 1):
        keys[f"maintenance.{n}"] = study.network.unit_name(each.unit), each.terms.model_dump(exclude_defaults=True)
    keys |= {"discount_rate": float(study.periods.interest[0])} if study.periods.interest.any() else {}
    keys |= {"sizing.at_most_one": study.at_most_one} if study.at_most_one else {}
    keys |= {f"reserves.{each.name}": replace(each, units=()) for each in study.reserves}
    for unit in study.network.units:
        place, stated = f"{'storage' if unit.store else 'units'}.{unit.name}", vars(unit) | vars(unit.cycling)
        stated = stated | vars(unit.store) if unit.store else stated
        left_out = ("p_min_mw", "p_max_mw", "in_service", "cost", "store", "cycling", "label", "group", *_OF_A_STORE)
        keys |= {place: True} | {f"{place}.{key}": each for key, each in stated.items() if key not in left_out}
    return keys


def _grid(network: Network) -> str:
    buses = replace(network.buses, load_mw=0 * network.buses.number, load_mvar=0 * network.buses.number)
    branches = replace(network.branches, in_service=0 * network.branches.start)
    return digest(network.base_mva, buses, branches, network.dc_lines, network.controls)


def with_unlike_shortfall_prices(studies: Sequence[Study], uncertainty: Uncertainty) -> Iterator[str]:
    """The contracts whose take would change its worth within a future, as that follows a price that does."""
    groups = connected_components(uncertainty.next > 0, directed=False)[1]
    for name, terms in studies[0].contracts.items():
        paid = {(group, study.supplies[name].shortfall_price) for group, study in zip(groups, studies, strict=True)}
        if terms.take and terms.rule != "exact" and len(paid) > len(set(groups)):
            yield name
