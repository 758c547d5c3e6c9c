"""The whole system's cost in lines that add up: in all, and month by month."""

from typing import Any

import numpy as np

from ..audit.admittance import unserved_mw
from ..audit.costs import ledgers, unit_costs
from ..audit.emissions import emissions_of
from ..audit.findings import decimals_for
from ..audit.fuel import filled_per_hour, lifted_per_hour, resold_per_hour
from ..audit.ledger import Ledger, penalties_of
from ..audit.schedule import Schedule
from ..audit.switching import switching_costs
from ..data.study import Study
from ..data.supplies import Supply
from ..data.windows import Windows
from .months import month_starts

Entry = dict[str, Any]
Rows = list[list[str]]  # the first is the header

_MOST_UNGROUPED = 8  # units that get a line each
_NOTICED = 1e-7  # of the cost
_TITLES = {"provisional": "provisional shortfall", "make_up": "make-up, paid before", "bank": "the bank's worth"}


def budget_of(study: Study, schedule: Schedule) -> Entry:
    """By month. What a window owes beyond its fuel and its fee falls due in the month of its last period."""
    periods, (labels, firsts), lifted = study.periods, month_starts(study.periods), lifted_per_hour(study, schedule)
    hours, groups, running = periods.hours, _groups(study), unit_costs(study, schedule)
    costs = {f"Running {name}": hours * running[:, own].sum(axis=1) for name, own in groups.items()}
    costs["Starts and stops"] = switching_costs(study, schedule.on).sum(axis=1)
    parts = zip(ledgers(study, schedule).items(), lifted.T, resold_per_hour(study, schedule).T, strict=True)
    for (name, ledger), own, resold in parts:
        lines = _lines_by_period(study.supplies[name], ledger, hours, own, resold)
        costs |= {f"{name}: {_TITLES.get(line, line)}": each for line, each in lines.items()}
    for (name, tank), filled in zip(study.tanks.items(), filled_per_hour(study, schedule).T, strict=True):
        costs[f"{name}: filling"] = tank.fill_cost * hours * filled
    costs |= {f"{name}: emitted": each.cost for name, each in emissions_of(study, schedule).items()}
    costs["Unserved load"] = (study.unserved_price or 0.0) * hours * unserved_mw(study, schedule).sum(axis=1)

    def by_month(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: np.add.reduceat(each, firsts) + 0.0 for name, each in series.items()}

    return {
        "month": labels,
        "energy_mwh": by_month({name: hours * schedule.p_mw[:, own].sum(axis=1) for name, own in groups.items()}),
        "lifted": by_month({name: hours * each for name, each in zip(study.contracts, lifted.T, strict=True)}),
        "cost": {name: each for name, each in by_month(costs).items() if each.any()},
    }


def _groups(study: Study) -> dict[str, list[int]]:
    units = [(g, unit) for g, unit in enumerate(study.network.units) if unit.in_service]
    are_few, groups = sum(not unit.group for _, unit in units) <= _MOST_UNGROUPED, dict[str, list[int]]()
    for g, unit in units:
        groups.setdefault(unit.group or (unit.name if are_few else "other units"), []).append(g)
    return groups


def _lines_by_period(
    supply: Supply, ledger: Ledger, hours: np.ndarray, lifted: np.ndarray, resold: np.ndarray
) -> dict[str, np.ndarray]:
    lines = {line: _when_due(supply.windows, each) for line, each in ledger.lines.items()}
    lines["fuel"], lines["resale"] = hours * supply.price * lifted, -hours * np.nan_to_num(supply.resale_price) * resold
    lines["fee"] = supply.windows.spread(supply.fee, 0 * hours)
    lines["penalties"] = sum((_when_due(band.windows, penalties_of(band, lifted)) for band in supply.bands), 0 * hours)
    return lines


def _when_due(windows: Windows, amounts: np.ndarray) -> np.ndarray:
    lasts = [windows.periods_in(w).max(initial=0) for w in range(len(windows))]
    return np.bincount(lasts, amounts, windows.hours.shape[1])


def costs_of(document: Entry) -> dict[str, float]:
    """Lines that add up to the total cost. A result that was saved without a budget has its bills, and the rest."""
    if "budget" in document:
        costs = {name: float(np.sum(each)) for name, each in document["budget"]["cost"].items()}
    else:
        costs = {f"{name}: its bill": each["bill"] for name, each in document.get("contracts", {}).items()}
    rest = document["total_cost"] - sum(costs.values())
    return costs | {"Discounting" if "undiscounted_cost" in document else "All else": rest}


def cost_rows(document: Entry) -> Rows:
    """Nothing if there is only one line."""
    costs, total = (
        costs_of(document) if document.get("total_cost") is not None else {},
        document.get("total_cost") or 0.0,
    )
    largest = max(map(abs, costs.values()), default=0.0)
    digits, whole = decimals_for(largest), document.get("undiscounted_cost", total) or 1.0
    shown = {name: each for name, each in costs.items() if abs(each) > _NOTICED * largest}
    rows = [[name, f"{each:z,.{digits}f}", f"{each / whole:z.1%}"] for name, each in shown.items()]
    last = ["Present value" if "undiscounted_cost" in document else "Total", f"{total:z,.{digits}f}", ""]
    return [["Line", f"Cost ({document.get('currency', '$')})", "Share"], *rows, last] if len(rows) > 1 else []


def budget_columns(document: Entry) -> dict[str, np.ndarray]:
    """Of `budget.csv`."""
    budget = document["budget"]
    columns = {"energy_mwh": np.sum(list(budget["energy_mwh"].values()), axis=0)}
    columns |= {f"{key}.{name}": np.asarray(each) for key in ("lifted", "cost") for name, each in budget[key].items()}
    return columns | {"total_cost": np.sum([0 * columns["energy_mwh"], *budget["cost"].values()], axis=0)}


def budget_rows(document: Entry, most: int) -> Rows:
    """A column for each owner of a line, such as a contract. Beyond so many months, there is a row a year."""
    if len(labels := document.get("budget", {}).get("month", ())) < 2:
        return []
    owners: dict[str, np.ndarray] = {}
    for name, each in document["budget"]["cost"].items():
        owner = "Running the units" if name.startswith("Running ") else name.rpartition(": ")[0] or name
        owners[owner] = owners.get(owner, 0.0) + np.asarray(each)
    owners["Total"] = budget_columns(document)["total_cost"]
    firsts = np.arange(0, len(labels), 12 if len(labels) > most else 1)
    largest = np.abs(owners["Total"]).max()
    sums = {
        name: np.add.reduceat(each, firsts) for name, each in owners.items() if np.abs(each).max() > _NOTICED * largest
    }
    columns = [[f"{x:z,.{decimals_for(largest)}f}" for x in (*each, each.sum())] for each in sums.values()]
    return [["From", *sums], *map(list, zip([*np.take(labels, firsts).tolist(), "Total"], *columns, strict=True))]
