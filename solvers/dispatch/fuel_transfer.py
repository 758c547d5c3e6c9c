"""Moves a schedule's fuel into a model's helper variables, and the fuel's prices out of its duals."""

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo

from ...audit.ledger import cost_to_minimise, ledger_of
from ...audit.schedule import FuelPrices, Schedule
from ...data.study import Study
from ...data.supplies import Supply
from ...models.components import Block, Index, entries
from ...models.contracts import window_key
from ...models.either_or import EitherOr
from ...models.fuel import corners_of, pool_name, scale_of_row
from ..backends.base import Duals


def write_fuel(m: Block, study: Study, schedule: Schedule) -> None:
    """After the outputs are set."""
    _write_weights(m, study, schedule)
    _write_draws(m, study, schedule)
    for move in entries(m, "move").values():
        move.set_value(0.0)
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
        parts = np.maximum([schedule.drawn[:, [column[g, c] for g in units]].sum(axis=1) for c in pool], 1e-30)
        for contract, draws in zip(pool, parts / parts.sum(axis=0) * burned / study.usual_burn(units), strict=True):
            for t, draw in zip(m.periods, draws.tolist(), strict=True):
                m.draw[pool_name(pool), contract, t].set_value(draw, True)


def rates_in(m: Block, name: str) -> np.ndarray:
    """A contract's fuel per hour as the model has it, by period."""
    return np.array([pyo.value(m.fuel_per_hour[name, t]) for t in m.periods])


def miscounted_windows(
    model: Block, supplies: Mapping[str, Supply], windows: list[EitherOr], cost: float
) -> list[EitherOr]:
    """Those of the contracts whose ledger, even on the model's own burns, is dearer than the model says."""
    wrong = set()
    for name in {name for each in windows for name in each.contracts}:
        true = cost_to_minimise(supplies[name], ledger_of(supplies[name], rates_in(model, name)))
        if true - pyo.value(model.fuel_cost[name]) > 1e-7 * cost:
            wrong.add(name)
    return [each for each in windows if each.contracts[0] in wrong and each.is_open]


def read_fuel_prices(m: Block, study: Study, supplies: Mapping[str, Supply], duals: Duals) -> dict[str, FuelPrices]:
    """By contract and by emission. `supplies` are by the model's own periods."""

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
        prices[name] = FuelPrices(still_to_pay + worth("contract_take", keys) + worth("contract_cap", keys), limits)
    return prices


def _mean_price(m: Block, name: str, supply: Supply) -> np.ndarray:
    """By window, weighted as the fuel is drawn; by time if next to none is."""
    if supply.terms.price is not None:
        return np.full(len(supply.windows), supply.terms.price)
    hours = supply.windows.hours
    weights = np.maximum(rates_in(m, name), 0) + 1e-5 * supply.scale.sum() / hours.sum()
    return np.where(supply.windows.length_h > 0, hours @ (weights * supply.price), np.nan) / (hours @ weights + 1e-300)
