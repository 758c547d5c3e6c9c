"""`periods.factors` and `growth`: each multiplies the load or another series, whether a column or a key gives that."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...contracts import Contract
from ...errors import Remarks, suggest
from ...network import Network
from ...periods import Periods
from ..tables.table import fold
from .columns import OF_STORES
from .reserves import required_mw
from .spec import StudySpec

_OF_THE_LOAD = ("load", "load_mw", "load_scale")
_OF_UNITS = ("p_min_mw", "p_max_mw", "cost_per_mwh")

Target = tuple[str, list[int]]  # a field of the periods, and its columns


def with_factors(
    periods: Periods, spec: StudySpec, network: Network, years: np.ndarray, place: Callable[..., str], found: Remarks
) -> tuple[Periods, StudySpec]:
    """The spec gets the prices that its contracts state as keys. `years` have passed by each period."""
    factors = [("factors", name, np.array(factor)) for name, factor in spec.periods.factors.items()]
    factors += [("growth", name, (1 + share) ** years[:, None]) for name, share in spec.periods.growth.items()]
    if not factors:
        return periods, spec
    targets, arrays, contracts = _targets(periods, spec, network), dict[str, np.ndarray](), dict(spec.contracts)
    folded = {fold(name): name for name in targets}
    for section, name, factor in factors:
        where, meant = place("periods", section), name if name in targets else folded.get(fold(name))
        if meant is None:
            found.errors.append(f"{where} names '{name}', and the study has no such series. {suggest(name, targets)}")
        for field, columns in targets[meant] if meant else ():
            values = arrays.setdefault(field, getattr(periods, field).astype(float))
            own = values[:, columns]
            values[:, columns] = factor * np.where(np.isinf(own) & (factor == 0), 0.0, own)
        owner, _, key = (meant or "").rpartition(".")
        if owner in contracts and key in ("price", "resale_price"):
            column = arrays["fuel_price" if key == "price" else key][:, list(contracts).index(owner)]
            contracts[owner] = _with_its_key_multiplied(contracts[owner], key, factor, column)
    if "load_mw" in arrays:  # a reserve that is a share of the load follows it
        before, after = (
            required_mw(spec, {}, each.sum(axis=1), "", Remarks()) for each in (periods.load_mw, arrays["load_mw"])
        )
        is_share = (before == periods.reserve_mw).all(axis=0) & (before > 0)
        arrays["reserve_mw"] = arrays.get("reserve_mw", periods.reserve_mw) * np.where(
            is_share, after / np.where(is_share, before, 1), 1
        )
    periods = replace(periods, **arrays)
    for t, g in np.argwhere(periods.p_min_mw > periods.p_max_mw)[:1].tolist():
        found.errors.append(
            f"{where} leave the minimum of {network.unit_name(g)} above its maximum in {periods.describe(t)}. "
            "Give both of them a factor."
        )
    return periods, spec.model_copy(update={"contracts": contracts})


def _with_its_key_multiplied(terms: Contract, key: str, factor: np.ndarray, column: np.ndarray) -> Contract:
    """A price that then varies goes into its `column`, unless a table has given that."""
    if (stated := getattr(terms, key)) is None or not np.ptp(factor):
        return terms if stated is None else terms.model_copy(update={key: float(factor.max()) * stated})
    column[:] = np.where(np.isnan(column), stated * factor.ravel(), column)
    return terms.model_copy(update={key: None})


def _targets(periods: Periods, spec: StudySpec, network: Network) -> dict[str, list[Target]]:
    """By each name that a factor may have."""
    targets: dict[str, list[Target]] = dict(_of_loads(network))
    for g, unit in enumerate(network.units):
        for name in filter(None, dict.fromkeys((unit.group, unit.label))) if unit.generates else ():
            for key in _OF_UNITS:
                targets.setdefault(f"{name}.{key}", [(key, [])])[0][1].append(g)
    generating = [(g, unit.name) for g, unit in enumerate(network.units) if unit.generates]
    targets |= {f"{name}.{key}": [(key, [g])] for g, name in generating for key in _OF_UNITS}
    has_one = ~np.isnan(periods.cost_per_mwh[0])
    targets = {name: own for name, own in targets.items() if own[0][0] != "cost_per_mwh" or has_one[own[0][1]].any()}
    stated = np.array([each.resale_price for each in spec.contracts.values()], dtype=float)
    is_sold = ~np.isnan(stated) | ~np.isnan(periods.resale_price[0])
    others: tuple[tuple[Collection[str], str, str, ArrayLike], ...] = (
        (spec.contracts, "price", "fuel_price", True),
        (spec.contracts, "resale_price", "resale_price", is_sold),
        (spec.emissions, "price", "emission_price", periods.emission_price.any(axis=0)),
        (spec.tanks, "delivered", "delivered", periods.delivered.any(axis=0)),
        (spec.reserves, "mw", "reserve_mw", True),
        *(
            (list(map(network.unit_name, network.stores)), key, key, getattr(periods, key).any(axis=0))
            for key in OF_STORES
        ),
    )
    for names, key, field, is_there in others:
        there = np.broadcast_to(is_there, len(names))
        targets |= {f"{name}.{key}": [(field, [k])] for k, name in enumerate(names) if there[k]}
    return targets | {name: [] for name in spec.indexes}  # whose quotes are scaled as they are read


def _of_loads(network: Network) -> Iterator[tuple[str, list[Target]]]:
    buses = network.buses

    def both(chosen: np.ndarray) -> list[Target]:
        return [(field, np.flatnonzero(chosen).tolist()) for field in ("load_mw", "load_mvar")]

    yield from ((name, both(np.ones(len(buses), dtype=bool))) for name in _OF_THE_LOAD)
    yield from ((f"area{area}.load_mw", both(buses.area == area)) for area in np.unique(buses.area))
    for i, number in enumerate(buses.number.tolist()):
        yield from ((f"bus{number}.p_mw", [("load_mw", [i])]), (f"bus{number}.q_mvar", [("load_mvar", [i])]))
