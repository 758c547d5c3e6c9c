"""Where a schedule has left the contracts, tanks, stores, emissions and units, as the keys of a study."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..audit.emissions import emissions_of
from ..audit.fuel import lifted_per_hour, tank_levels
from ..audit.ledger import books_before
from ..audit.schedule import Schedule
from ..data.contracts import SIZED, Amounts
from ..data.network import Unit
from ..data.periods import SLIVER_H
from ..data.study import Study
from ..data.supplies import Band, Supply
from ..data.windows import Origin, Windows, windows_of

Keys = dict[str, Any]

_SAME = 1e-9  # the share by which two amounts may differ


def position_at(study: Study, schedule: Schedule, t: int) -> Keys:
    """At the start of the period at position t, which is not the first."""
    lifted, levels = lifted_per_hour(study, schedule), tank_levels(study, schedule)[t - 1]
    units, stores = study.network.units, study.network.stores
    sections = {
        "contracts": {
            name: _at_its_size(study, name) | _of_a_contract(study, supply, lifted[:, k], t)
            for k, (name, supply) in enumerate(study.supplies.items())
        },
        "tanks": {
            name: {"initial": np.clip(level, 0, tank.max), "final": tank.least_at_the_end}
            for (name, tank), level in zip(study.tanks.items(), levels, strict=True)
        },
        "emissions": {
            name: _of_an_emission(study, name, emitted.per_hour, t)
            for name, emitted in emissions_of(study, schedule).items()
        },
        "storage": {
            units[g].name: {
                "initial_mwh": levels[t - 1],
                "final_mwh": levels[-1] if store.is_cyclic else store.final_mwh,
            }
            for s, (g, store) in enumerate(stores.items())
            for levels in [np.clip(schedule.energy_mwh[:, s], store.min_mwh, store.max_mwh)]
        },
        "units": {
            unit.name: _of_a_unit(study, schedule, g, unit, t)
            for g, unit in enumerate(units)
            if unit.in_service and (unit.cycling or unit.has_ramp or study.periods.ever_auto[g])
        },
    }
    for name, entries in _overhauls_left(study, t).items():
        sections["units"][name] = sections["units"].get(name, {}) | {"maintenance": entries}
    return {section: {name: own for name, own in each.items() if own} for section, each in sections.items()}


def _overhauls_left(study: Study, t: int) -> dict[str, list[Keys]]:
    """By unit. One that is under way goes on, and one that has not begun may be placed anew."""
    left: dict[str, list[Keys]] = {study.network.unit_name(each.unit): [] for each in study.overhauls}
    for each in study.overhauls:
        rows, own = each.rows(study.periods), left[study.network.unit_name(each.unit)]
        if rows.start >= t:
            own.append(each.terms.model_dump(exclude_defaults=True))
        elif rows.stop > t:
            own.append({"hours": float(study.periods.hours[t : rows.stop].sum()), "begun": True})
    return left


def _at_its_size(study: Study, name: str) -> Keys:
    """The contract has been signed, so its amounts are stated as they are."""
    stated = study.contracts[name].model_dump(include=set(SIZED), exclude_none=True)
    stated |= {"tiers": [each.model_dump() for each in tiers]} if (tiers := study.contracts[name].tiers) else {}
    return {"size": study.sizes[name] and 1.0, **stated} if name in study.sizes else {}


class _Rest:
    """Some windows of a study from the period at position t on, and the same windows in a study that begins there."""

    def __init__(self, study: Study, windows: Windows, origin: Origin, t: int) -> None:
        self._old, self._is_past = windows, np.arange(len(study.periods)) < t
        self.elapsed_h = origin.elapsed_h + float(study.periods.begins_h[t])
        later = study.periods.select(np.flatnonzero(~self._is_past))
        self._new = windows_of(later, windows.per, replace(origin, elapsed_h=self.elapsed_h), counts_the_past=True)
        self.open = len(windows) - len(self._new)  # the position of the window that is open then

    def to_date(self, rates: np.ndarray, before: np.ndarray, most: np.ndarray | None) -> float:
        """In the open window. A hard limit that was met within the audit's tolerance is not passed."""
        amount = (self._old.hours @ (rates * self._is_past) + before)[self.open]
        return float(np.clip(amount, 0.0, np.inf if most is None else most[self.open]))

    def amounts(self, stated: Amounts | None) -> Amounts | None:
        """One number stays, unless it would now be prorated otherwise."""
        return None if stated is None else self._stated_for(stated, self._old.amounts(stated, 0.0)[self.open :])

    def fees(self, stated: Amounts | None, billed: np.ndarray) -> Amounts | None:
        if stated is None:
            return None
        left = (billed * (self._old.hours @ ~self._is_past) / np.maximum(self._old.length_h, SLIVER_H))[self.open :]
        left[0] /= 1 - self._new.past / (self._new.covered[0] or 1.0)
        return self._stated_for(stated, left)

    def _stated_for(self, stated: Amounts, wanted: np.ndarray) -> Amounts:
        is_same = not isinstance(stated, list) and np.allclose(self._new.amounts(stated, 0.0), wanted, _SAME, 0)
        return stated if is_same else wanted.tolist()


def _of_a_contract(study: Study, supply: Supply, lifted: np.ndarray, t: int) -> Keys:
    terms, rest = supply.terms, _Rest(study, supply.windows, supply.terms.origin, t)
    keys: Keys = {}
    if terms.end and not study.periods.between(None, terms.end)[t]:
        return _after_its_term(supply)
    if (come := np.flatnonzero((lifted * study.periods.hours)[:t] > (terms.cargo or np.inf) / 2)).size:
        keys["since_cargo_h"] = float(study.periods.hours[come[-1] : t].sum())
    elif terms.since_cargo_h is not None:
        keys["since_cargo_h"] = terms.since_cargo_h + float(study.periods.begins_h[t])
    if terms.tiers:
        keys["tiers"] = [{"above": rest.amounts(each.above), "add": each.add} for each in terms.tiers]
    if (terms.take, terms.max, terms.fee) != (None, None, None) or terms.tiers:
        keys["lifted_to_date"] = rest.to_date(lifted, supply.to_date, supply.cap)
    banked, credited = books_before(supply, supply.windows.hours @ lifted, rest.open)
    keys |= {"banked": banked} if terms.make_up else {}
    keys |= {"credited": credited} if terms.carry_forward else {}
    amounts = {key: rest.amounts(getattr(terms, key)) for key in ("take", "max", "make_up_above", "carry_forward_max")}
    amounts["fee"] = rest.fees(terms.fee, supply.fee)
    keys |= {key: each for key, each in amounts.items() if each != getattr(terms, key)}
    keys |= {"limits": [_of_a_limit(study, supply, band, lifted, t) for band in supply.bands]} if terms.limits else {}
    in_hours = any(isinstance(each, float) for each in (terms.settle, *(limit.per for limit in terms.limits)))
    if in_hours or (terms.settle is None and terms.fee is not None) or terms.elapsed_h:
        keys["elapsed_h"] = rest.elapsed_h
    return keys


def _after_its_term(supply: Supply) -> Keys:
    """Nothing is left of it."""
    stated = supply.terms.model_dump(exclude_defaults=True)
    keys: Keys = {
        key: 0.0
        for key in (*SIZED, "lifted_to_date")
        if isinstance(stated.get(key), list) or key == "lifted_to_date" in stated
    }
    return keys | {key: [] for key in ("banked", "credited", "limits", "tiers") if key in stated}


def _of_a_limit(study: Study, supply: Supply, band: Band, lifted: np.ndarray, t: int) -> Keys:
    limit, rest = band.terms, _Rest(study, band.windows, supply.terms.origin, t)
    to_date = rest.to_date(lifted, band.to_date, band.most if limit.excess_price is None else None)
    keys = limit.model_dump() | {"min": rest.amounts(limit.min), "max": rest.amounts(limit.max)}
    return keys | {"lifted_to_date": to_date}


def _of_an_emission(study: Study, name: str, emitted: np.ndarray, t: int) -> Keys:
    terms, limits = study.emissions[name], []
    for limit, cap in zip(terms.limits, study.pollutants[name].caps, strict=True):
        rest = _Rest(study, cap.windows, terms.origin, t)
        to_date = rest.to_date(emitted, cap.to_date, cap.most if cap.excess_price is None else None)
        limits.append(limit.model_dump() | {"max": rest.amounts(limit.max), "emitted_to_date": to_date})
    in_hours = terms.elapsed_h or any(isinstance(limit.per, float) for limit in terms.limits)
    return {"limits": limits, **({"elapsed_h": rest.elapsed_h} if in_hours else {})} if limits else {}


def _of_a_unit(study: Study, schedule: Schedule, g: int, unit: Unit, t: int) -> Keys:
    """A state that has no known beginning has lasted longer than any of the unit's rules looks back."""
    states, begins, cycling = schedule.on[:t, g], study.periods.begins_h, unit.cycling
    others = np.flatnonzero(states != states[-1])
    lasted = begins[t] - begins[others[-1] + 1 if others.size else 0]
    if not others.size and cycling.was_on in (None, bool(states[-1])):
        longest = max(cycling.min_up_h, cycling.min_down_h, *cycling.step_hours)
        lasted += longest if np.isinf(cycling.was_so_for_h) else cycling.was_so_for_h
    keys = {"initial_on_h" if states[-1] else "initial_off_h": lasted}
    if unit.has_ramp or np.isfinite(cycling.stop_max_mw):
        output = schedule.p_mw[t - 1, g] * states[-1]
        is_stopping = states[-1] and not schedule.on[t, g]
        keys["p_initial_mw"] = min(output, study.stop_limits_mw(g)[t]) if is_stopping else output
    return keys
