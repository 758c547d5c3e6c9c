"""A study in a few lines, as `fmsg check` and a notebook show it."""

from typing import TYPE_CHECKING

import numpy as np

from .errors import counted, listing

if TYPE_CHECKING:
    from .study import Study


def lines_on(study: "Study") -> list[str]:
    periods, load, stores = study.periods, study.periods.load_mw.sum(axis=1), study.network.stores
    span = f"{counted(len(periods), 'period')} over {periods.hours.sum():,.6g} h"
    if periods.are_dated:
        span += f" from {periods.label[0]}"
    model = "" if study.network_model == "ac" else f"; network model {study.network_model}"
    return [
        describe_totals(study.totals) + model,
        f"{span}, load {load.min():,.1f} to {load.max():,.1f} MW, {periods.hours @ load:,.1f} MWh in all",
        *([f"{counted(decided, 'unit')} to commit"] if (decided := int(periods.ever_auto.sum())) else []),
        *([counted(len(stores), "store")] if stores else []),
        *(_contract(study, name) for name in study.contracts),
        *(_tank(study, name) for name in study.tanks),
        *(f"Emission {name}, with {counted(len(each.limits), 'limit')}" for name, each in study.emissions.items()),
        *([f"Scenarios: {listing(study.scenarios)}"] if study.scenarios else []),
        *([counted(study.uncertainty.stage_of(periods)[-1] + 1, "stage")] if study.uncertainty else []),
        *(f"Note: {note}" for note in study.notes),
    ]


def describe_totals(totals: dict[str, int]) -> str:
    grid = f"{counted(totals['buses'], 'bus', 'buses')}, {counted(totals['branches'], 'branch', 'branches')}"
    return f"{grid if totals['buses'] > 1 else 'One bus'}, {counted(totals['units'], 'unit')}"


def _burned_by(study: "Study", source: str) -> str:
    return f"burned by {', '.join(map(study.network.unit_name, study.burners(source))) or 'no unit'}"


def _contract(study: "Study", name: str) -> str:
    terms, supply = study.contracts[name], study.supplies[name]
    take = "any" if terms.take is None else f"{supply.take.sum():,.10g}"
    low, high = supply.price.min(), supply.price.max()
    parts = [f"{take} {terms.unit} at {low:g}{f' to {high:g}' if high > low else ''} {study.currency}"]
    if terms.max is not None:
        parts.append(f"at most {supply.cap.sum():,.10g}")
    if terms.settle is not None:
        parts.append(f"over {counted(len(supply.windows), 'window')}")
    if terms.size != 1:
        parts.append(f"times a size of {' to '.join(f'{each:g}' for each in np.ravel(terms.size))}")
    if terms.lifted_to_date:
        parts.append(f"{terms.lifted_to_date:,.10g} lifted to date")
    tanks = [tank for tank, contract in study.fillings if contract == name]
    parts += [f"filling {', '.join(tanks)}"] if tanks else []
    parts += [_burned_by(study, name)] if study.burners(name) or not tanks else []
    return f"Contract {name} ({'no take' if terms.take is None else terms.rule}): {', '.join(parts)}"


def _tank(study: "Study", name: str) -> str:
    tank = study.tanks[name]
    return f"Tank {name}: {tank.initial:,.10g} of {tank.max:,.10g} {tank.unit}, {_burned_by(study, name)}"
