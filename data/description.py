"""The parts of a study in a line each, as `fmsg check` and a notebook show them."""

import numpy as np

from .errors import counted
from .periods import Periods
from .supplies import Supply
from .tanks import Tank


def describe_totals(totals: dict[str, int]) -> str:
    grid = f"{counted(totals['buses'], 'bus', 'buses')}, {counted(totals['branches'], 'branch', 'branches')}"
    return f"{grid if totals['buses'] > 1 else 'One bus'}, {counted(totals['units'], 'unit')}"


def describe_periods(periods: Periods) -> list[str]:
    load, span = periods.load_mw.sum(axis=1), f"{counted(len(periods), 'period')} over {periods.hours.sum():,.6g} h"
    if periods.are_dated:
        span += f" from {periods.label[0]}"
    return [
        f"{span}, load {load.min():,.1f} to {load.max():,.1f} MW, {periods.hours @ load:,.1f} MWh in all",
        *([f"{counted(decided, 'unit')} to commit"] if (decided := int(periods.ever_auto.sum())) else []),
    ]


def _burned_by(units: list[str]) -> str:
    return f"burned by {', '.join(units) or 'no unit'}"


def describe_contract(name: str, supply: Supply, currency: str, tanks: list[str], units: list[str]) -> str:
    terms, low, high = supply.terms, supply.price.min(), supply.price.max()
    take = "any" if terms.take is None else f"{supply.take.sum():,.10g}"
    parts = [f"{take} {terms.unit} at {low:g}{f' to {high:g}' if high > low else ''} {currency}"]
    if terms.max is not None:
        parts.append(f"at most {supply.cap.sum():,.10g}")
    if terms.settle is not None:
        parts.append(f"over {counted(len(supply.windows), 'window')}")
    if terms.cargo:
        parts.append(f"in cargoes of {terms.cargo:,.10g}")
    if terms.size != 1:
        parts.append(f"times a size of {' to '.join(f'{each:g}' for each in np.ravel(terms.size))}")
    if terms.lifted_to_date:
        parts.append(f"{terms.lifted_to_date:,.10g} lifted to date")
    parts += [f"filling {', '.join(tanks)}"] if tanks else []
    parts += [_burned_by(units)] if units or not tanks else []
    return f"Contract {name} ({'no take' if terms.take is None else terms.rule}): {', '.join(parts)}"


def describe_tank(name: str, tank: Tank, units: list[str]) -> str:
    return f"Tank {name}: {tank.initial:,.10g} of {tank.max:,.10g} {tank.unit}, {_burned_by(units)}"
