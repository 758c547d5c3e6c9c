"""What the contracts ask and cost (equation 3), window by window.

With s the shortfall price, each rule is one row a window and a cost, which under `ignore` is not the bill:

take-or-pay: lifted + received - given <= take + extra, extra >= 0   Σ (price - s) * lifted + s * (take + extra)
exact:       lifted = take                                           Σ (price - s) * lifted + s * take
ignore:                                                              Σ price * lifted

The fee, the tiers and the prices of broken limits come on top.
With a discount rate, the terms in s are discounted from their windows' ends.
Resale, earlier credit that is used and the bank's worth come off.
With a threshold: given as make-up <= lifted - make_up_above + below, where one of `below` and the make-up is zero.
"""

from collections.abc import Container, Iterator, Mapping

import numpy as np
import pyomo.environ as pyo

from ..data.errors import InputError
from ..data.study import Study
from ..data.supplies import Band, Supply
from ..data.windows import Windows
from .components import Block, Component, Index, Relation, Term, entries, forget_rules, index_set, total, weighted
from .either_or import EitherOr
from .fuel import add_fuel_rows, is_lifted, sized
from .make_up import Moves, add_moves, move_choices, move_size
from .tiers import add_tiers, tier_choices

_OF_TERMS = (
    "move", "bank_limit", "credit_limit", "extra_share", "below_threshold", "limit_breach",
    "contract_take", "contract_threshold", "contract_cap", "contract_limit", "tier", "contract_tier", "tier_hull",
)  # fmt: skip
# The constraints that limit a resource, by name. Each holds over many periods or many units at once.
LIMITS_OF_RESOURCES = (
    "contract_take", "contract_cap", "contract_limit", "pipeline_capacity", "emission_limit", "tank_balance",
    "tank_rate", "nomination",
)  # fmt: skip
_FAR = 1e6  # in scales: a bound that never binds, for a variable that no price would hold down
_PARAMS = {"price": "fuel_price", "take": "take", "max": "cap", "shortfall_price": "shortfall_price"}


def add_contracts(m: Block, study: Study, supplies: Mapping[str, Supply] | None = None) -> None:
    """Adds the contracts on the model's `lifted_per_hour`.

    `supplies` serve if the model's periods are not the study's.
    """
    supplies = study.supplies if supplies is None else supplies
    _add_parameters(m, study)
    m.window_burned = pyo.Expression(pyo.Any, doc="By contract and window")
    m.window_lifted = pyo.Expression(pyo.Any, doc="Likewise, with what was lifted to date")
    for name, supply in supplies.items():
        for w, to_date in enumerate(supply.to_date.tolist()):
            m.window_burned[name, w + 1] = _amount_in(m.fuel_per_hour, name, supply.windows, w)
            m.window_lifted[name, w + 1] = _amount_in(m.lifted_per_hour, name, supply.windows, w) + to_date
    m.burned = pyo.Expression(m.contracts, rule=lambda _, name: total(_by_window(m.window_burned, name, supplies)))
    m.lifted = pyo.Expression(m.contracts, rule=lambda _, name: total(_by_window(m.window_lifted, name, supplies)))

    m.fuel_cost = pyo.Expression(m.contracts)
    _add_terms(m, study, supplies)


def _add_terms(m: Block, study: Study, supplies: Mapping[str, Supply]) -> None:
    """Adds the rows and the costs.

    A contract on which nothing can be lifted has no hard rows, as they would be empty.
    """
    in_use = {name: supply for name, supply in supplies.items() if is_lifted(study, name)}
    extras, moves = _add_takes(
        m, {c: each for c, each in supplies.items() if c in in_use or each.terms.rule != "exact"}
    )
    _add_thresholds(m, supplies, moves)
    _add_caps(m, in_use)
    penalties, tiers = _add_limits(m, supplies, in_use), add_tiers(m, study, supplies)
    for name, supply in supplies.items():
        cost = _cost(m, name, supply, extras.get(name, []), moves.get(name))
        fees = sized(m, name, float(supply.windows.discount @ supply.fee))
        m.fuel_cost[name] = total([cost, fees, *penalties[name], *tiers[name], -_resale(m, study, name, supply)])


def window_choices(m: Block, supplies: Mapping[str, Supply]) -> list[EitherOr]:
    return [*move_choices(m, supplies), *tier_choices(m, supplies)]


def restate_terms(m: Block, study: Study) -> None:
    """Builds the rows again, for terms that the model's own study lacked.

    The Expressions stay, as a user may refer to them.
    """
    for name in _OF_TERMS:
        for row in entries(m, name).values():
            m.scaling_factor.pop(row, None)
        m.del_component(name)
    _add_terms(m, study, study.supplies)
    m.built_in |= set(_OF_TERMS)
    forget_rules(m)


def window_key(name: str, supply: Supply, w: int) -> Index:
    """The index of a window's rows: its contract and its number from 1, or only the contract if that has no windows."""
    return name if supply.terms.settle is None else (name, w + 1)


def _by_window(values: Mapping[Index, Term], name: str, supplies: Mapping[str, Supply]) -> list[Term]:
    return [values[name, w + 1] for w in range(len(supplies[name].windows))]


def _stated(study: Study, key: str) -> dict[Index, float]:
    """One term's values: a number by its contract, and a list by its contract and window."""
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
        domain = pyo.Reals if key == "price" else pyo.NonNegativeReals
        m.add_component(param, pyo.Param(keys, mutable=True, within=domain, initialize=values))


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
    """Which terms the contracts have. A model's rows depend on that, and only its Params on their values."""
    return [getattr(terms, key) is not None for terms in study.contracts.values() for key in _PARAMS]


def set_term(m: Block, study: Study, key: str) -> None:
    """Give the model this study's values of one term."""
    m.component(_PARAMS[key]).store_values(_stated(study, key))


def _amount(m: Block, key: str, name: str, supply: Supply, w: int) -> Term:
    param, share = m.component(_PARAMS[key]), float(supply.windows.covered[w])
    if isinstance(getattr(supply.terms, key), list):
        return param[name, w + 1]
    return param[name] if share == 1 else share * param[name]


def _amount_in(rates: Component, name: str, windows: Windows, w: int) -> Term:
    return weighted(rates, name, windows.periods_in(w), windows.hours_in(w))


def _add_takes(m: Block, supplies: Mapping[str, Supply]) -> tuple[dict[str, list[Term]], dict[str, Moves]]:
    """Adds the takes' rows, and returns each contract's extra fuel, by window, and its moves."""
    heeded = {name: each for name, each in supplies.items() if each.terms.take is not None}
    heeded = {name: each for name, each in heeded.items() if each.terms.rule != "ignore"}
    flexible = {name: each for name, each in heeded.items() if each.terms.rule == "take-or-pay"}
    takes = {(c, w + 1): _amount(m, "take", c, each, w) for c, each in heeded.items() for w in range(len(each.windows))}
    moves = add_moves(m, flexible, takes)
    keys = [window_key(name, each, w) for name, each in flexible.items() for w in range(len(each.windows))]
    m.extra_share = pyo.Var(index_set(keys), bounds=(0, None), initialize=0.0, doc="Beyond the take, as a share of it")

    rows, scales = {}, {}
    extras: dict[str, list[Term]] = {name: [] for name in flexible}
    for (name, number), take in takes.items():
        supply, lifted = heeded[name], m.window_lifted[name, number]
        key, scale = window_key(name, supply, number - 1), float(supply.scale[number - 1])
        take = sized(m, name, take)
        if name in flexible:
            extras[name].append(extra := scale * m.extra_share[key])
            rows[key] = None, lifted + moves[name].net[number] - extra, take
            m.extra_share[key].upper = None if supply.shortfall_price else _FAR
        elif supply.windows.periods_in(number - 1).size:
            rows[key] = take, lifted, take
        scales[key] = scale
    _add_in_percent(m, "contract_take", rows, scales, "Lifted = take (exact), or <= take + extra (take-or-pay)")
    return extras, moves


def _add_thresholds(m: Block, supplies: Mapping[str, Supply], moves: Mapping[str, Moves]) -> None:
    m.below_threshold = pyo.Var(pyo.Any, dense=False, initialize=0.0, doc="What a window lacks of it, scaled")
    rows, scales = {}, {}
    for name in (name for name in moves if supplies[name].terms.make_up_above is not None):
        supply, size = supplies[name], move_size(supplies[name])
        for w, made_up in moves[name].made_up.items():
            below, threshold = m.below_threshold[name, w], float(supply.threshold[w - 1])
            below.bounds = 0, threshold / size
            rows[name, w] = None, made_up - size * below - m.window_lifted[name, w], sized(m, name, -threshold)
            scales[name, w] = float(supply.scale[w - 1])
    _add_in_percent(m, "contract_threshold", rows, scales, "Only what is lifted beyond make_up_above is make-up")


def _add_caps(m: Block, supplies: Mapping[str, Supply]) -> None:
    rows, scales = {}, {}
    for name, supply in supplies.items():
        if supply.terms.max is not None and supply.terms.rule != "exact":
            for w in np.flatnonzero(supply.windows.length_h).tolist():
                key = window_key(name, supply, w)
                rows[key] = None, m.window_lifted[name, w + 1], sized(m, name, _amount(m, "max", name, supply, w))
                scales[key] = float(supply.scale[w])
    _add_in_percent(m, "contract_cap", rows, scales, "Lifted <= max")


def _add_limits(m: Block, supplies: Mapping[str, Supply], in_use: Container[str]) -> dict[str, list[Term]]:
    """min <= lifted + short - excess <= max, where a limit has a price for the last two. Returns what they cost."""
    m.limit_breach = pyo.Var(pyo.Any, dense=False, bounds=(0, _FAR), initialize=0.0, doc="Short, or in excess; scaled")
    rows, scales = {}, {}
    penalties: dict[str, list[Term]] = {name: [] for name in supplies}
    for name, supply in supplies.items():
        for n, band in enumerate(supply.bands, 1):
            for w in np.flatnonzero(band.windows.length_h).tolist():
                key, least, most = (name, n, w + 1), float(band.least[w]), float(band.most[w])
                lifted = _amount_in(m.lifted_per_hour, name, band.windows, w) + float(band.to_date[w])
                breaches = list(_breaches(m, key, band, w))
                penalties[name] += [float(band.windows.discount[w]) * price * amount for _, price, amount in breaches]
                body = total([lifted, *(sign * amount for sign, _, amount in breaches)])
                bounds = (least, least > 0), (most, np.isfinite(most))
                if any(is_set for _, is_set in bounds) and (name in in_use or breaches):
                    low, high = (sized(m, name, each) if is_set else None for each, is_set in bounds)
                    rows[key], scales[key] = (high if least == most else low, body, high), float(band.scale[w])
    _add_in_percent(m, "contract_limit", rows, scales, "min <= lifted <= max, by contract, entry of limits and window")
    return penalties


def _breaches(m: Block, key: Index, band: Band, w: int) -> Iterator[tuple[int, float, Term]]:
    """Each way to break a window's limit: its sign in the row, its price, and its amount."""
    if band.terms.shortfall_price is not None and band.least[w] > 0:
        yield 1, band.terms.shortfall_price, float(band.scale[w]) * m.limit_breach[*key, "short"]
    if band.terms.excess_price is not None:
        yield -1, band.terms.excess_price, float(band.scale[w]) * m.limit_breach[*key, "excess"]


def _add_in_percent(m: Block, name: str, rows: dict[Index, Relation], scales: dict[Index, float], doc: str) -> None:
    """Adds rows whose residual for F-MSG is in percent of their scales."""
    add_fuel_rows(m, name, rows, lambda key: 100 / scales[key], doc)


def _cost(m: Block, name: str, supply: Supply, extras: list[Term], moves: Moves | None) -> Term:
    """The cost of a contract's fuel and of its take."""
    terms, lifted, to_date = supply.terms, m.lifted[name], supply.terms.lifted_to_date or 0.0
    every, is_discounted = np.arange(len(supply.price)), supply.windows.discount.min() < 1
    if terms.price is None:
        as_lifted = weighted(m.lifted_per_hour, name, every, _present_hours(supply) * supply.price)
    elif is_discounted:
        as_lifted = m.fuel_price[name] * weighted(m.lifted_per_hour, name, every, _present_hours(supply))
    else:
        as_lifted = m.fuel_price[name] * (lifted - to_date)
    factor = m.price_factor[name] if name in entries(m, "price_factor") else 1
    if terms.rule == "ignore" or terms.take is None:
        return factor * as_lifted
    count, discounts = len(supply.windows), supply.windows.discount.tolist()
    by_window = [sized(m, name, _amount(m, "take", name, supply, w)) for w in range(count)]
    if moves:
        by_window = [
            take + extra + moves.of_credit[w] for w, (take, extra) in enumerate(zip(by_window, extras, strict=True), 1)
        ]
        left_in_bank = moves.left_in_bank
    else:  # an exact take never touches its bank
        left_in_bank = sum(amount for w, amount in supply.banked.items() if w + terms.make_up >= count)
    price = factor * (supply.shortfall_price if terms.price is None else m.fuel_price[name])
    if terms.shortfall_price is None and not is_discounted:  # then the first term of the cost is zero
        return price * (total(by_window) - to_date) - terms.bank_value * left_in_bank
    unlifted = total(
        [d * (each - m.window_lifted[name, w]) for w, (d, each) in enumerate(zip(discounts, by_window, strict=True), 1)]
    )
    cost = factor * as_lifted + (price if terms.shortfall_price is None else m.shortfall_price[name]) * unlifted
    return cost - discounts[-1] * terms.bank_value * left_in_bank


def _resale(m: Block, study: Study, name: str, supply: Supply) -> Term:
    """What a contract's resale earns."""
    if name not in study.resales:
        return 0.0
    weights = _present_hours(supply) * supply.resale_price * study.usual_rate(name)
    return weighted(m.resale, name, np.arange(len(weights)), weights)


def _present_hours(supply: Supply) -> np.ndarray:
    """The lengths of the model's own periods in the contract's term, discounted."""
    return np.ravel(supply.windows.hours.sum(axis=0)) * supply.discount
