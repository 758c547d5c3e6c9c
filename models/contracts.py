"""What the contracts ask and cost (equation 3), window by window.

With s the shortfall price, each rule is one row a window and a cost, which under `ignore` is not the bill:

take-or-pay: burned + received - given <= take + extra, extra >= 0   Σ (price - s) * fuel + s * (take + extra)
exact:       burned = take                                           Σ (price - s) * fuel + s * take
ignore:                                                              Σ price * fuel
"""

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo

from ..data.errors import InputError
from ..data.study import Study
from ..data.supplies import Supply
from ..data.windows import Windows
from .components import Block, Index, Relation, Term, entries, forget_rules, index_set, total, weighted
from .fuel import add_fuel_rows
from .make_up import add_moves

_OF_TERMS = ("move", "bank_limit", "extra_share", "contract_take", "contract_cap", "contract_limit")
_PARAMS = {"price": "fuel_price", "take": "take", "max": "cap", "shortfall_price": "shortfall_price"}


def add_contracts(m: Block, study: Study, supplies: Mapping[str, Supply] | None = None) -> None:
    """On the model's `fuel_per_hour`. `supplies` stand in for the study's, if the model's periods are not its own."""
    supplies = study.supplies if supplies is None else supplies
    _add_parameters(m, study)
    m.window_burned = pyo.Expression(pyo.Any, doc="By contract and window")
    for name, supply in supplies.items():
        for w in range(len(supply.windows)):
            m.window_burned[name, w + 1] = _burned_in(m, name, supply.windows, w)
    m.burned = pyo.Expression(m.contracts, rule=lambda _, name: total(_by_window(m.window_burned, name, supplies)))

    m.fuel_cost = pyo.Expression(m.contracts)
    _add_terms(m, study, supplies)


def _add_terms(m: Block, study: Study, supplies: Mapping[str, Supply]) -> None:
    in_use = {name: supply for name, supply in supplies.items() if study.burners(name)}
    extras = _add_takes(m, in_use)
    _add_caps(m, in_use)
    _add_limits(m, in_use)
    for name, supply in supplies.items():
        m.fuel_cost[name] = _cost(m, name, supply, extras.get(name, []))


def restate_terms(m: Block, study: Study) -> None:
    """For a study with terms that the model's own lacked. The Expressions stay, as a user may refer to them."""
    for name in _OF_TERMS:
        for row in entries(m, name).values():
            m.scaling_factor.pop(row, None)
        m.del_component(name)
    _add_terms(m, study, study.supplies)
    m.built_in |= set(_OF_TERMS)
    forget_rules(m)


def window_key(name: str, supply: Supply, w: int) -> Index:
    """Of a window's rows: its contract and its number from 1, or only the contract if that has no windows."""
    return name if supply.terms.settle is None else (name, w + 1)


def _by_window(values: Mapping[Index, Term], name: str, supplies: Mapping[str, Supply]) -> list[Term]:
    return [values[name, w + 1] for w in range(len(supplies[name].windows))]


def _stated(study: Study, key: str) -> dict[Index, float]:
    """One number by its contract, and a list by its contract and window."""
    values: dict[Index, float] = {}
    for name, terms in study.contracts.items():
        if isinstance(stated := getattr(terms, key), list):
            values |= {(name, w): amount for w, amount in enumerate(stated, 1)}
        elif stated is not None:
            values[name] = stated
    return values


def _add_parameters(m: Block, study: Study) -> None:
    for key, param in _PARAMS.items():
        values = _stated(study, key)
        keys = index_set(list(dict.fromkeys([*study.contracts, *values])))
        m.add_component(param, pyo.Param(keys, mutable=True, within=pyo.NonNegativeReals, initialize=values))


def with_terms_of(m: Block, study: Study) -> Study:
    """The study with the terms that the model's Params hold now."""
    for name, terms in study.contracts.items():
        now: dict[str, object] = {}
        for key, param in ((key, m.component(each)) for key, each in _PARAMS.items()):
            value = param[name](exception=False) if name in param else None
            if isinstance(stated := getattr(terms, key), list) and value is not None:
                raise InputError(f"{param[name].name} is set, but the study has a list. Set {param.name}[{name}, w].")
            now[key] = [param[name, w + 1].value for w in range(len(stated))] if isinstance(stated, list) else value
        study = study.with_terms(name, **now)
    return study


def stated_terms(study: Study) -> list[bool]:
    """Which there are. A model's rows depend on that, and only its Params on their values."""
    return [getattr(terms, key) is not None for terms in study.contracts.values() for key in _PARAMS]


def set_term(m: Block, study: Study, key: str) -> None:
    """Give the model this study's values of one term."""
    m.component(_PARAMS[key]).store_values(_stated(study, key))


def _amount(m: Block, key: str, name: str, supply: Supply, w: int) -> Term:
    param, share = m.component(_PARAMS[key]), float(supply.windows.covered[w])
    if isinstance(getattr(supply.terms, key), list):
        return param[name, w + 1]
    return param[name] if share == 1 else share * param[name]


def _burned_in(m: Block, name: str, windows: Windows, w: int) -> Term:
    return weighted(m.fuel_per_hour, name, windows.periods_in(w), windows.hours_in(w))


def _add_takes(m: Block, supplies: Mapping[str, Supply]) -> dict[str, list[Term]]:
    """Returns each contract's extra fuel, by window."""
    heeded = {name: each for name, each in supplies.items() if each.terms.take is not None}
    heeded = {name: each for name, each in heeded.items() if each.terms.rule != "ignore"}
    flexible = {name: each for name, each in heeded.items() if each.terms.rule == "take-or-pay"}
    takes = {(c, w + 1): _amount(m, "take", c, each, w) for c, each in heeded.items() for w in range(len(each.windows))}
    moved = add_moves(m, flexible, takes)
    keys = [window_key(name, each, w) for name, each in flexible.items() for w in range(len(each.windows))]
    m.extra_share = pyo.Var(index_set(keys), bounds=(0, None), initialize=0.0, doc="Beyond the take, as a share of it")

    rows, scales = {}, {}
    extras: dict[str, list[Term]] = {name: [] for name in flexible}
    for (name, number), take in takes.items():
        supply, burned = heeded[name], m.window_burned[name, number]
        key, scale = window_key(name, supply, number - 1), float(supply.scale[number - 1])
        if name in flexible:
            extras[name].append(extra := scale * m.extra_share[key])
            rows[key] = None, burned + moved.get((name, number), 0) - extra, take
            if not supply.shortfall_price:  # nothing else would hold it down
                m.extra_share[key].upper = 1e6
        elif supply.windows.periods_in(number - 1).size:
            rows[key] = take, burned, take
        scales[key] = scale
    _add_in_percent(m, "contract_take", rows, scales, "Burned = take (exact), or <= take + extra (take-or-pay)")
    return extras


def _add_caps(m: Block, supplies: Mapping[str, Supply]) -> None:
    rows, scales = {}, {}
    for name, supply in supplies.items():
        if supply.terms.max is not None and supply.terms.rule != "exact":
            for w in np.flatnonzero(supply.windows.length_h).tolist():
                key = window_key(name, supply, w)
                rows[key] = None, m.window_burned[name, w + 1], _amount(m, "max", name, supply, w)
                scales[key] = float(supply.scale[w])
    _add_in_percent(m, "contract_cap", rows, scales, "Burned <= max")


def _add_limits(m: Block, supplies: Mapping[str, Supply]) -> None:
    rows, scales = {}, {}
    for name, supply in supplies.items():
        for n, band in enumerate(supply.bands, 1):
            for w in np.flatnonzero(band.windows.length_h).tolist():
                burned, least, most = _burned_in(m, name, band.windows, w), float(band.least[w]), float(band.most[w])
                between = (least if least > 0 else None, burned, most if np.isfinite(most) else None)
                if least > 0 or np.isfinite(most):
                    rows[name, n, w + 1] = (most, burned, most) if least == most else between
                    scales[name, n, w + 1] = float(band.scale[w])
    _add_in_percent(m, "contract_limit", rows, scales, "min <= burned <= max, by contract, entry of limits and window")


def _add_in_percent(m: Block, name: str, rows: dict[Index, Relation], scales: dict[Index, float], doc: str) -> None:
    """F-MSG's residual in these rows is in percent of their scales."""
    add_fuel_rows(m, name, rows, lambda key: 100 / scales[key], doc)


def _cost(m: Block, name: str, supply: Supply, extras: list[Term]) -> Term:
    terms, burned = supply.terms, m.burned[name]
    if terms.price is None:
        hours = np.ravel(supply.windows.hours.sum(axis=0))
        as_burned = weighted(m.fuel_per_hour, name, np.arange(len(hours)), hours * supply.price)
    else:
        as_burned = m.fuel_price[name] * burned
    if terms.rule == "ignore" or terms.take is None:
        return as_burned
    paid_for = total([*(_amount(m, "take", name, supply, w) for w in range(len(supply.windows))), *extras])
    if terms.shortfall_price is None:  # then the price does not vary, and the first term of the cost is zero
        return (supply.shortfall_price if terms.price is None else m.fuel_price[name]) * paid_for
    return as_burned + m.shortfall_price[name] * (paid_for - burned)
