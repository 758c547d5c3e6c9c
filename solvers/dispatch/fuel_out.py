"""Reads the fuel that is drawn, stored and sold on out of a solved model, and its prices out of the duals."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ...audit.fuel import filled_per_hour, split_fuel, tank_levels
from ...audit.schedule import FuelPrices, Schedule
from ...data.study import Study
from ...data.supplies import Supply
from ...data.windows import Windows
from ...models.components import Block, Component, Index, entries
from ...models.contracts import window_key
from ...models.fuel import draws_in, scale_of_row
from ...models.tiers import chord_of
from ..backends.base import Duals


def values_of(m: Block, family: Component, *key: str) -> np.ndarray:
    """The values of one element of a component, by the model's own periods."""
    return np.array([pyo.value(family[*key, t]) for t in m.periods], dtype=float)


def with_fuel_of(m: Block, study: Study, schedule: Schedule, of_period: np.ndarray | None = None) -> Schedule:
    """The fuel that the schedule needs, drawn, put into tanks and sold on as in the model.

    `of_period` has the position among the model's periods of each of the study's, if they are not the same.
    """
    rows = np.arange(len(study.periods)) if of_period is None else of_period
    filled = [values_of(m, m.fill, *key) * study.usual_rate(key[1]) for key in study.fillings]
    resold = [values_of(m, m.resale, name) * study.usual_rate(name) for name in study.resales]
    schedule = replace(
        schedule,
        drawn=split_fuel(study, schedule, {key: own[rows] for key, own in draws_in(m, study).items()}),
        filled=np.reshape(filled, (-1, len(m.periods))).T[rows].clip(0),
        resold=np.reshape(resold, (-1, len(m.periods))).T[rows].clip(0),
    )
    return _with_fills_that_fit(study, schedule) if study.fillings else schedule


def _with_fills_that_fit(study: Study, schedule: Schedule) -> Schedule:
    """The schedule without the fills that would overfill a tank.

    Where fuel costs nothing a model may overstate the burn, and refill a tank that has not really been drawn on.
    """
    amounts = study.periods.hours[:, None] * filled_per_hour(study, schedule)
    excess = tank_levels(study, schedule) - [tank.max for tank in study.tanks.values()]
    so_far = np.cumsum(amounts, axis=0)
    room = np.minimum.accumulate((so_far - excess)[::-1], axis=0)[::-1].clip(0)  # for all fills up to each period
    left_out = np.diff(np.maximum.accumulate((so_far - room).clip(0), axis=0), axis=0, prepend=0.0)
    kept = (1 - left_out / np.where(amounts > 0, amounts, 1.0)).clip(0, 1)
    tanks = [list(study.tanks).index(tank) for tank, _ in study.fillings]
    return replace(schedule, filled=schedule.filled * kept[:, tanks])


def read_fuel_prices(m: Block, study: Study, supplies: Mapping[str, Supply], duals: Duals) -> dict[str, FuelPrices]:
    """The marginal prices of each contract, tank and emission, in the money of their own day.

    `supplies` are by the model's own periods.
    """

    def dual_values(family: str, keys: list[Index]) -> np.ndarray:
        """What one more unit of room in each row would save; 0 where there is no row."""
        rows, values = entries(m, family), np.zeros(len(keys))
        if present := [n for n, key in enumerate(keys) if key in rows]:
            values[present] = duals([rows[keys[n]] for n in present])
            values *= scale_of_row(m, keys[0])
        return 0.0 - values

    def of_entries(family: str, name: str, windows: Iterable[Windows]) -> tuple[np.ndarray, ...]:
        return tuple(
            dual_values(family, [(name, n, w + 1) for w in range(len(each))]) / each.mean_discount
            for n, each in enumerate(windows, 1)
        )

    prices = {}
    for name, pollutant in study.pollutants.items():
        prices[name] = FuelPrices(
            np.zeros(0), of_entries("emission_limit", name, (cap.windows for cap in pollutant.caps))
        )
    for name, supply in supplies.items():
        keys, windows = [window_key(name, supply, w) for w in range(len(supply.windows))], supply.windows
        is_prepaid = supply.terms.take is not None and supply.terms.rule != "ignore"
        of_rows = dual_values("contract_take", keys) + dual_values("contract_cap", keys)
        of_rows -= dual_values("contract_threshold", [(name, w + 1) for w in range(len(keys))])
        of_rows -= supply.shortfall_price * is_prepaid * windows.discount
        worth = _mean_price(m, name, supply) + of_rows / windows.mean_discount
        tiers, hulls = (
            of_entries(family, name, [windows] * len(supply.tiers)) for family in ("contract_tier", "tier_hull")
        )
        for (above, add), own, hull in zip(supply.tiers, tiers, hulls, strict=True):
            worth += own if add >= 0 else -own - hull * chord_of(above, supply.cap)
        prices[name] = FuelPrices(worth, of_entries("contract_limit", name, (band.windows for band in supply.bands)))
    for name in study.tanks if entries(m, "tank_balance") else ():
        prices[name] = FuelPrices(dual_values("tank_balance", [(name, t) for t in m.periods]) / study.periods.discount)
    return prices


def _mean_price(m: Block, name: str, supply: Supply) -> np.ndarray:
    """A contract's price in each window, weighted as the fuel is lifted; or by time, if next to none is."""
    if supply.terms.price is not None:
        return np.full(len(supply.windows), supply.terms.price)
    hours = supply.windows.hours
    weights = np.maximum(values_of(m, m.lifted_per_hour, name), 0) + 1e-5 * supply.scale.sum() / (hours.sum() or 1.0)
    return np.where(supply.windows.length_h > 0, hours @ (weights * supply.price), np.nan) / (hours @ weights + 1e-300)
