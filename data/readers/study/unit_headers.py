"""What the usual headers of a list of units mean."""

import re

from ..tables.numbers import decimal_mark, is_missing, numbers_in
from ..tables.table import Table, as_text, fold
from .spec import UnitSpec

_MEASURE = r"( ([kmg]wh?|mvar|h|hrs?|hours?|min|minutes|usd|eur|gbp|mm?btu|btu|[kg]cal|[kmg]j|t|in|per))*"
_USUAL = {  # patterns on a header's words, the likelier first
    "name": ("(unit|gen|generator|resource) ?(name|uid|id)|name|unit|generator", "(plant|station)( name)?|u?id"),
    "group": ("carrier|fuel( type)?|energy source", "category|technology|(unit |plant )?type"),
    "p_max_mw": (
        "p ?max|max(imum)?( (output|power|capacity|load|gen))?|eco ?max",
        "((net|installed|nameplate) )?capacity|p nom|mw|size",
    ),
    "p_min_mw": ("p ?min|min(imum)?( stable)?( (output|power|capacity|load|gen|generation|level))?|eco ?min",),
    "q_max_mvar": ("q ?max",),
    "q_min_mvar": ("q ?min",),
    "cost_per_mwh": ("(marginal|variable|running|energy) cost|srmc|cost|price|offer", "vom|(variable )?o m( cost)?"),
    "heat_rate": ("((average|avg|full load) )?heat ?rate|hr avg( 0)?",),
    "min_up_h": ("min(imum)? (up|run|on) ?(time)?|mut",),
    "min_down_h": ("min(imum)? (down|off) ?(time)?|mdt",),
    "ramp_up_mw_per_h": ("ramp up( rate)?",),
    "ramp_down_mw_per_h": ("ramp down( rate)?",),
    "ramp_mw_per_h": ("ramp( rate)?",),
    "start_cost": ("(non fuel )?start ?(up)? cost",),
    "stop_cost": ("(non fuel )?(stop|shut ?down) cost",),
    "forced_outage_rate": ("e?ford?|forced outage rate",),
    "repair_h": ("mttr|(mean )?(repair time|time to repair)",),
    "bus": ("bus( id| number| no)?",),
}
_OF_WORDS = ("name", "group")
_FUEL_PRICE = re.compile(rf"fuel (price|cost){_MEASURE}")
_WITH_THE_FUEL = re.compile(r"marginal|srmc|offer")  # in the header of a cost


def _words(header: str) -> str:
    return " ".join(re.findall(r"[a-z]+|\d+", fold(header)))


def _fits(pattern: str, header: str) -> bool:
    return bool(re.fullmatch(f"({pattern}){_MEASURE}", _words(header)))


def is_a_usual_header(header: str) -> bool:
    return any(_fits(pattern, header) for own in _USUAL.values() for pattern in own)


def guessed_unit_columns(table: Table) -> dict[str, list[str]]:
    """Those that have our names and suit them, and then the likeliest header for each other key."""
    filled = [name for name in table.columns if name not in table.repeated and table.sample(name, len(table.rows))]
    columns = {name: [name] for name in filled if name in UnitSpec.model_fields and _suits(table, name, name)}
    for key, patterns in _USUAL.items():
        free = [name for name in filled if [name] not in columns.values()]
        fitting = (name for each in patterns for name in free if _fits(each, name) and _suits(table, key, name))
        if key not in columns and (name := next(fitting, None)):
            columns[key] = [name]
    if "heat_rate" in columns and _WITH_THE_FUEL.search(columns.get("cost_per_mwh", [""])[0]):
        del columns["heat_rate"]
    parts = [name for each in _USUAL["name"][::-1] for name in filled if _fits(each, name)]
    return {"name": columns.pop("name", parts[:2] or filled[:1]), **columns}


def column_of_fuel_prices(table: Table) -> str | None:
    return next((name for name in table.columns if _FUEL_PRICE.fullmatch(_words(name))), None)


def _suits(table: Table, key: str, name: str) -> bool:
    """In other people's lists, `fuel` is often a fuel's name, `cost` one figure, and `bus` a name."""
    cells = [cell for cell in table.cells(name) if not is_missing(cell)]
    if key in ("cost", "fuel"):
        return all(as_text(cell).startswith("[") for cell in cells)
    if key == "name":
        return len(set(map(fold, cells))) == len(table.rows)
    if key in _OF_WORDS or key not in _USUAL:
        return True
    return not numbers_in(table.columns[name], decimal_mark(table, [name]) or ".").faults
