"""What a schedule burns and costs."""

from collections.abc import Mapping

import numpy as np

from ..data.study import Study
from .admittance import unserved_mw
from .fuel import filled_per_hour, lifted_per_hour, resold_per_hour, unit_fuel
from .ledger import Ledger, cost_to_minimise, ledger_of
from .schedule import Schedule
from .switching import switching_costs


def ledgers(study: Study, schedule: Schedule) -> dict[str, Ledger]:
    lifted, resold = lifted_per_hour(study, schedule).T, resold_per_hour(study, schedule).T
    return {name: ledger_of(supply, lifted[k], resold[k]) for k, (name, supply) in enumerate(study.supplies.items())}


def unit_costs(study: Study, schedule: Schedule) -> np.ndarray:
    """Per hour, by period and unit: without their starts and their contracts' fuel."""
    rates = np.zeros(schedule.on.shape)
    for g, unit in ((g, unit) for g, unit in enumerate(study.network.units) if unit.in_service):
        own = unit.cost_per_hour(schedule.p_mw[:, g]) + study.periods.cost_per_mwh[:, g] * schedule.p_mw[:, g]
        rates[:, g] = (own + unit.q_cost(schedule.q_mvar[:, g]) if unit.q_cost else own) * schedule.on[:, g]
    return rates


def running_cost(study: Study, schedule: Schedule) -> np.ndarray:
    """Each period's cost in the money of its own day, without the contracts' bills."""
    rate = unit_costs(study, schedule).sum(axis=1)
    rate += filled_per_hour(study, schedule) @ [tank.fill_cost for tank in study.tanks.values()]
    if study.unserved_price:
        rate += study.unserved_price * unserved_mw(study, schedule).sum(axis=1)
    return rate * study.periods.hours + switching_costs(study, schedule.on).sum(axis=1)


def fuel_cost(study: Study, books: Mapping[str, Ledger]) -> float:
    """What the dispatch minimises for all contracts."""
    return sum(cost_to_minimise(study.supplies[name], ledger) for name, ledger in books.items())


def use_rates(study: Study, schedule: Schedule) -> np.ndarray:
    """Per hour, by period and use."""
    rates = np.zeros((len(schedule.on), len(study.uses)))
    for k, use in enumerate(study.uses):
        for g, curve in use.curves.items():
            rates[:, k] += (
                unit_fuel(study, schedule, g) if use.is_fuel else curve(schedule.p_mw[:, g]) * schedule.on[:, g]
            )
    return rates


def penalties_on_targets(study: Study, schedule: Schedule) -> float:
    """For a block of a longer study: what it pays for leaving its targets."""
    if not study.boundaries or study.boundaries.targets is None:
        return 0.0
    shares = study.boundaries.shares_of_targets(study.periods.hours)
    return float(
        np.abs(shares @ (use_rates(study, schedule) - study.boundaries.targets)).sum(axis=0)
        @ study.boundaries.penalties
    )


def marginal_fuel_prices(study: Study, schedule: Schedule) -> np.ndarray:
    """By period and source: the price at which that period alone would burn the same."""
    by_period = np.zeros((len(study.periods), len(study.sources)))
    for k, name in enumerate(study.tanks, len(study.contracts)):
        by_period[:, k] = prices.windows if (prices := schedule.marginal_price.get(name)) else 0.0
    for k, (name, supply) in enumerate(study.supplies.items()):
        by_period[:, k] = supply.price
        if prices := schedule.marginal_price.get(name):
            hours = supply.windows.hours
            added = (
                np.nan_to_num(prices.windows - hours @ supply.price / np.maximum(supply.windows.length_h, 1e-9)) @ hours
            )
            for band, worth in zip(supply.bands, prices.limits, strict=True):
                added += worth @ band.windows.hours
            by_period[:, k] += added / study.periods.hours
    return by_period


def marginal_emission_prices(study: Study, schedule: Schedule) -> dict[str, np.ndarray]:
    """By period: each one's price, with the shadow prices of its limits."""
    by_name = {}
    for name, pollutant in study.pollutants.items():
        shadow_prices = prices.limits if (prices := schedule.marginal_price.get(name)) else ()
        added = sum(worth @ cap.windows.hours for cap, worth in zip(pollutant.caps, shadow_prices, strict=False))
        by_name[name] = pollutant.price + added / pollutant.hours
    return by_name


def use_prices_of(study: Study, schedule: Schedule) -> np.ndarray:
    """By period and use, from the marginal prices. That of fuel includes what it emits."""
    of_emissions, of_fuel = marginal_emission_prices(study, schedule), {}
    for (name, terms), own in zip(study.sources.items(), marginal_fuel_prices(study, schedule).T, strict=True):
        emitted = sum(rate * of_emissions[emission] for emission, rate in terms.emits.items())
        of_fuel[name] = (own + emitted) / study.heat(name)
    prices = [np.min([of_fuel[name] for name in pool], axis=0) for pool in study.pools]
    prices += of_emissions.values()
    return np.reshape(prices, (-1, len(study.periods))).T
