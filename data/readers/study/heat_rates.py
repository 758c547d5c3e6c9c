"""Puts heat rates into the unit of the fuel that they burn, and refuses those that are plainly in another."""

import re
from dataclasses import dataclass

from ...errors import InputError, Remarks
from ..tables.measures import factor_of, mwh_in
from ..tables.spec import FileSpec
from ..tables.table import Table
from .layers import Keys, is_section
from .overrides import Place

_USUAL_UNITS = {"btu": "MMBtu", "cal": "Gcal", "j": "GJ"}  # for a fuel whose unit the study does not say
_OF_HEAT = re.compile(r"(?<![a-z])(?:mm|[kmg])?(btu|cal|j)(?![a-z])")
_PLAUSIBLE = (0.01, 100)  # MWh of fuel for each MWh. Real units take 1.6 to 6, and a slip of the measure is 1,000-fold


@dataclass(frozen=True)
class ListedRate:
    """A cell of a list of units, whose measure can be settled only when the unit's contract is known."""

    figure: float
    table: Table
    column: str
    spec: FileSpec


def settle_heat_rates(keys: Keys, place: Place, found: Remarks) -> None:
    """A fuel with no `unit` takes that of its first heat rate, so that its prices and other rates are read in it."""
    for name, unit in _sections(keys, "units").items():
        if "heat_rate" not in unit:
            continue
        rate, fuel = unit["heat_rate"], _fuel_of(unit, keys)
        stated = "" if "heat" in fuel else str(fuel.get("unit", ""))  # with `heat`, a curve is in a unit of its own
        with found.collecting():
            if isinstance(rate, ListedRate):
                unit["heat_rate"] = rate.figure  # if it is refused, then only once
                said = f"{rate.table.said_of([rate.column])} {rate.table.title}".lower()
                usual = _USUAL_UNITS[heat[1]] if (heat := _OF_HEAT.search(said)) else "MWh" * (said.count("wh") > 1)
                wanted = (f"{stated if stated and stated != 'units' else usual}/MWh",)
                factor, measure = factor_of(rate.table, rate.column, "heat_rate", wanted, rate.spec, found.notes)
                unit["heat_rate"] *= factor
                if measure and usual and not fuel.keys() & {"heat", "unit"}:
                    for each in _burned_together(_names(unit), keys):
                        each.setdefault("unit", usual)
                    stated = fuel.get("unit", usual)
            if isinstance(unit["heat_rate"], int | float):
                _check(unit["heat_rate"], stated, place("units", name, "heat_rate"), isinstance(rate, ListedRate))


def _sections(keys: Keys, name: str) -> dict[str, Keys]:
    return {key: each for key, each in keys[name].items() if is_section(each)} if is_section(keys.get(name)) else {}


def _names(section: Keys) -> list[str]:
    """Of the contracts and tanks that a unit or a tank draws on."""
    names = section.get("contract", [])
    return list(map(str, names if isinstance(names, list) else [names]))


def _burned_together(names: list[str], keys: Keys) -> list[Keys]:
    """These contracts and tanks, and all that must have the same unit as they do."""
    groups = [set(_names(unit)) for unit in _sections(keys, "units").values()]
    groups += [{name, *_names(tank)} for name, tank in _sections(keys, "tanks").items()]
    together = set(names)
    while more := {name for group in groups if group & together for name in group} - together:
        together |= more
    sources = _sections(keys, "contracts") | _sections(keys, "tanks")
    return [each for name, each in sources.items() if name in together and "heat" not in each]


def _fuel_of(unit: Keys, keys: Keys) -> Keys:
    """The keys of its first contract or tank. A tank has its first contract's unit, unless it says."""
    name = next(iter(_names(unit)), "")
    tank, contracts = _sections(keys, "tanks").get(name), _sections(keys, "contracts")
    if tank is None or "unit" in tank:
        return tank or contracts.get(name, {})
    return _fuel_of({"contract": tank.get("contract")}, {"contracts": contracts}) or tank


def _check(rate: float, fuel: str, place: str, is_listed: bool) -> None:
    mwh = mwh_in(fuel)
    if mwh and rate > 0 and not _PLAUSIBLE[0] <= rate * mwh <= _PLAUSIBLE[1]:
        cure = "Under [unit_table], set scale = { heat_rate = FACTOR }, to give" if is_listed else "Give it in"
        raise InputError(
            f"{place} is {rate:g} {fuel} for each MWh, an efficiency of {100 / (rate * mwh):.3g}%, so it is in "
            f"another measure. {cure} {fuel}/MWh, of which a usual unit takes {2.5 / mwh:.2g}."
        )
