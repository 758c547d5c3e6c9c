"""How a study comes apart: pools of units that burn the same fuel, and cells of periods in which it has one price."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, vstack

from ...data.contracts import Contract, Contracts
from ...data.study import Study
from ...models.fuel import corners_of, pool_name


@dataclass(frozen=True, eq=False)
class Cells:
    """The periods of a cell lie in the same windows, and have the same contract prices."""

    of_period: np.ndarray
    grouping: csr_matrix  # a row a period and a column a cell
    hours: np.ndarray  # by cell

    def __len__(self) -> int:
        return len(self.hours)

    def mean(self, by_period: np.ndarray, study: Study) -> np.ndarray:
        """Of each column, by time."""
        return self.grouping.T @ (study.periods.hours[:, None] * by_period) / self.hours[:, None]


def shared_pipelines(study: Study) -> list[str]:
    """The contracts with a capacity that bears on how a unit's fuel is split. A period alone cannot see those."""
    return [
        name
        for name in dict.fromkeys(name for _, name in study.draws)
        if study.contracts[name].max_per_hour is not None
    ]


def cells_of(study: Study) -> Cells:
    hours = study.periods.hours
    of_period = np.arange(len(hours)) if shared_pipelines(study) else _alike(study)
    grouping = csr_matrix((np.ones(len(hours)), (np.arange(len(hours)), of_period)))
    return Cells(of_period, grouping, grouping.T @ hours)


def _alike(study: Study) -> np.ndarray:
    hours, supplies = study.periods.hours, study.supplies.values()
    if not supplies:
        return np.zeros(len(hours), dtype=int)
    windows = [supply.windows.hours for supply in supplies]
    windows += [band.windows.hours for supply in supplies for band in supply.bands]
    shares = vstack(windows).multiply(1 / hours).tocsc()
    prices = np.array([supply.price for supply in supplies]).T
    cells: dict[tuple[bytes, ...], int] = {}
    keys = (
        (shares.indices[a:b].tobytes(), shares.data[a:b].round(9).tobytes(), price.tobytes())
        for a, b, price in zip(shares.indptr[:-1], shares.indptr[1:], prices, strict=True)
    )
    return np.array([cells.setdefault(key, len(cells)) for key in keys])


def summed_up(study: Study) -> Study:
    """With each contract's windows as one, at its mean price, and no other limits. It has one cell."""
    contracts = {}
    for name, supply in study.supplies.items():
        terms, price = supply.terms, float(np.average(supply.price, weights=study.periods.hours))
        take = None if terms.take is None else float(supply.take.sum())
        cap = None if terms.max is None else float(supply.cap.sum())
        contracts[name] = Contract(
            price=price, take=take, max=cap, rule=terms.rule, shortfall_price=supply.shortfall_price
        )
    return replace(study, contracts=Contracts(contracts))


def pooled(study: Study) -> Study:
    """The study as a period alone sees it: each pool has one contract, with no terms but its own pipeline."""
    units, contracts, shared = list(study.network.units), {}, shared_pipelines(study)
    for pool, members in study.pools.items():
        first = study.contracts[pool[0]]
        capacity = None if len(pool) > 1 or pool[0] in shared else first.max_per_hour
        contracts[pool_name(pool)] = Contract(unit=first.unit, price=0.0, max_per_hour=capacity)
        for g in members:
            low, high = corners_of(study, g)[[0, -1]].tolist()  # so that any period's model suits all
            units[g] = replace(units[g], contracts=(pool_name(pool),), p_min_mw=low, p_max_mw=high)
    periods = replace(study.periods, fuel_price=np.full((len(study.periods), len(contracts)), np.nan))
    network = replace(study.network, units=tuple(units))
    return replace(study, network=network, periods=periods, contracts=Contracts(contracts))
