"""Moves a schedule's fuel into a model's helper variables, and the fuel's prices out of its duals."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ...audit.fuel import filled_per_hour, split_fuel, tank_levels
from ...audit.ledger import cost_to_minimise, ledger_of
from ...audit.schedule import FuelPrices, Schedule
from ...data.study import Study
from ...data.supplies import Supply
from ...models.components import Block, Component, Index, entries
from ...models.contracts import window_key
from ...models.either_or import EitherOr
from ...models.fuel import corners_of, draws_in, pool_name, scale_of_row
from ..backends.base import Duals

_MISCOUNTED = 1e-7  # of the cost: less is the solver's error


def write_fuel(m: Block, study: Study, schedule: Schedule) -> None:
    """After the outputs are set."""
    _write_weights(m, study, schedule)
    _write_draws(m, study, schedule)
    _write_outlets(m, study, schedule)
    for family in ("move", "limit_breach", "below_threshold"):
        for variable in entries(m, family).values():
            variable.set_value(variable.ub if family == "below_threshold" else 0.0)
    for (*key, way), breach in entries(m, "limit_breach").items():
        row = m.contract_limit[*key]
        beyond = row.lb - row() if way == "short" else row() - row.ub
        breach.set_value(max(0.0, beyond) * m.scaling_factor[row] / 100, True)
    for key, extra in entries(m, "extra_share").items():
        extra.set_value(0.0)
        row = m.contract_take[key]
        extra.set_value(max(0.0, row() - row.ub) * m.scaling_factor[row] / 100, True)


def write_excess_emissions(m: Block) -> None:
    """After the fuel is set."""
    for key, excess in entries(m, "emission_excess").items():
        excess.set_value(0.0)
        row = m.emission_limit[key]
        excess.set_value(max(0.0, row() - row.ub) * m.scaling_factor[row] / 100, True)


def _write_weights(m: Block, study: Study, schedule: Schedule) -> None:
    for name in dict.fromkeys(key[0] for key in entries(m, "fuel_weight")):
        g = study.network.unit_position[name]
        xs, on = corners_of(m.study, g), schedule.on[:, g]
        for j, is_this_corner in enumerate(np.eye(len(xs))):
            weights = np.where(on, np.interp(schedule.p_mw[:, g], xs, is_this_corner), 1 / len(xs))
            for t, weight in zip(m.periods, weights.tolist(), strict=True):
                if (name, t, j) in m.fuel_weight:
                    m.fuel_weight[name, t, j].set_value(weight, True)


def _write_draws(m: Block, study: Study, schedule: Schedule) -> None:
    column = {draw: j for j, draw in enumerate(study.draws)}
    for pool, units in study.pools.items():
        if len(pool) == 1 or not entries(m, "draw"):
            continue
        names = [study.network.unit_name(g) for g in units]
        burned = np.array([sum(pyo.value(m.unit_fuel[name, t]) for name in names) for t in m.periods])
        parts = np.array([schedule.drawn[:, [column[g, c] for g in units]].sum(axis=1) * study.heat(c) for c in pool])
        parts = np.maximum(parts, 1e-30)
        for contract, draws in zip(pool, parts / parts.sum(axis=0) * burned / study.usual_burn(units), strict=True):
            for t, draw in zip(m.periods, draws.tolist(), strict=True):
                m.draw[pool_name(pool), contract, t].set_value(draw, True)


def _write_outlets(m: Block, study: Study, schedule: Schedule) -> None:
    series: list[tuple[Component, Index, np.ndarray, str]] = []
    series += [(m.fill, key, rates, key[1]) for key, rates in zip(study.fillings, schedule.filled.T, strict=True)]
    series += [(m.resale, (name,), rates, name) for name, rates in zip(study.resales, schedule.resold.T, strict=True)]
    for family, key, rates, contract in series:
        for t, share in zip(m.periods, (rates / study.usual_rate(contract)).tolist(), strict=True):
            family[*key, t].set_value(share, True)
    for name, levels in zip(study.tanks, tank_levels(study, schedule).T, strict=True) if entries(m, "level") else ():
        for t, share in zip(m.periods, (levels / study.usual_level(name)).tolist(), strict=True):
            m.level[name, t].set_value(float(np.clip(share, *m.level[name, t].bounds)))


def _values_of(m: Block, family: Component, *key: str) -> np.ndarray:
    """By the model's own periods."""
    return np.array([pyo.value(family[*key, t]) for t in m.periods], dtype=float)


def with_fuel_of(m: Block, study: Study, schedule: Schedule, of_period: np.ndarray | None = None) -> Schedule:
    """The fuel that the schedule needs, drawn, put into tanks and sold on as in the model.

    `of_period` has the position among the model's periods of each of the study's, if they are not the same.
    """
    rows = np.arange(len(study.periods)) if of_period is None else of_period
    filled = [_values_of(m, m.fill, *key) * study.usual_rate(key[1]) for key in study.fillings]
    resold = [_values_of(m, m.resale, name) * study.usual_rate(name) for name in study.resales]
    schedule = replace(
        schedule,
        drawn=split_fuel(study, schedule, {key: own[rows] for key, own in draws_in(m, study).items()}),
        filled=np.reshape(filled, (-1, len(m.periods))).T[rows].clip(0),
        resold=np.reshape(resold, (-1, len(m.periods))).T[rows].clip(0),
    )
    return _without_overflow(study, schedule) if study.fillings else schedule


def _without_overflow(study: Study, schedule: Schedule) -> Schedule:
    """Where fuel costs nothing a model may overstate the burn, and refill a tank that has not really been drawn on."""
    amounts = study.periods.hours[:, None] * filled_per_hour(study, schedule)
    excess = tank_levels(study, schedule) - [tank.max for tank in study.tanks.values()]
    so_far = np.cumsum(amounts, axis=0)
    room = np.minimum.accumulate((so_far - excess)[::-1], axis=0)[::-1].clip(0)  # for all fills up to each period
    left_out = np.diff(np.maximum.accumulate((so_far - room).clip(0), axis=0), axis=0, prepend=0.0)
    kept = (1 - left_out / np.where(amounts > 0, amounts, 1.0)).clip(0, 1)
    tanks = [list(study.tanks).index(tank) for tank, _ in study.fillings]
    return replace(schedule, filled=schedule.filled * kept[:, tanks])


def understated_bills(
    model: Block, study: Study, supplies: Mapping[str, Supply], windows: list[EitherOr]
) -> dict[str, float]:
    """By contract that has such choices: how much dearer its ledger is than the model says, on the model's own fuel."""
    amounts = {}
    for name in dict.fromkeys(name for each in windows for name in each.contracts):
        lifted = _values_of(model, model.lifted_per_hour, name)
        resold = _values_of(model, model.resale, name) * study.usual_rate(name) if name in study.resales else 0 * lifted
        true = cost_to_minimise(supplies[name], ledger_of(supplies[name], lifted, resold))
        amounts[name] = true - pyo.value(model.fuel_cost[name])
    return amounts


def miscounted_windows(understated: Mapping[str, float], windows: list[EitherOr], cost: float) -> list[EitherOr]:
    """Those that can account for the `understated_bills`."""
    return [each for each in windows if understated[each.contracts[0]] > _MISCOUNTED * cost and each.is_open]


def read_fuel_prices(m: Block, study: Study, supplies: Mapping[str, Supply], duals: Duals) -> dict[str, FuelPrices]:
    """By contract, tank and emission. `supplies` are by the model's own periods."""

    def worth(family: str, keys: list[Index]) -> np.ndarray:
        """What one more unit of room in each row would save; 0 where there is no row."""
        rows, values = entries(m, family), np.zeros(len(keys))
        if present := [n for n, key in enumerate(keys) if key in rows]:
            values[present] = duals([rows[keys[n]] for n in present])
            values *= scale_of_row(m, keys[0])
        return 0.0 - values

    prices = {}
    for name, pollutant in study.pollutants.items():
        counts = enumerate((len(cap.windows) for cap in pollutant.caps), 1)
        limits = tuple(worth("emission_limit", [(name, n, w + 1) for w in range(count)]) for n, count in counts)
        prices[name] = FuelPrices(np.zeros(0), limits)
    for name, supply in supplies.items():
        keys = [window_key(name, supply, w) for w in range(len(supply.windows))]
        is_prepaid = supply.terms.take is not None and supply.terms.rule != "ignore"
        still_to_pay = _mean_price(m, name, supply) - supply.shortfall_price * is_prepaid
        limits = tuple(
            worth("contract_limit", [(name, n, w + 1) for w in range(len(band.windows))])
            for n, band in enumerate(supply.bands, 1)
        )
        of_rows = worth("contract_take", keys) + worth("contract_cap", keys)
        of_rows -= worth("contract_threshold", [(name, w + 1) for w in range(len(keys))])
        prices[name] = FuelPrices(still_to_pay + of_rows, limits)
    for name in study.tanks:
        prices[name] = FuelPrices(worth("tank_balance", [(name, t) for t in m.periods]))
    return prices


def _mean_price(m: Block, name: str, supply: Supply) -> np.ndarray:
    """By window, weighted as the fuel is lifted; by time if next to none is."""
    if supply.terms.price is not None:
        return np.full(len(supply.windows), supply.terms.price)
    hours = supply.windows.hours
    weights = np.maximum(_values_of(m, m.lifted_per_hour, name), 0) + 1e-5 * supply.scale.sum() / hours.sum()
    return np.where(supply.windows.length_h > 0, hours @ (weights * supply.price), np.nan) / (hours @ weights + 1e-300)
