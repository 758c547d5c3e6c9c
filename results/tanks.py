"""The tanks' part of a result, as it is stored and in a buyer's words."""

from typing import Any

import numpy as np

from ..audit.findings import amount, per
from ..audit.fuel import filled_per_hour, fuel_per_hour, tank_levels
from ..audit.schedule import Schedule
from ..data.study import Study
from .ledger import NOTICED

Entry = dict[str, Any]


def tank_entries(study: Study, schedule: Schedule) -> dict[str, Entry]:
    hours, entries = study.periods.hours, {}
    drawn, levels = fuel_per_hour(study, schedule)[:, len(study.contracts) :], tank_levels(study, schedule)
    put_in, by_filling = (
        hours @ filled_per_hour(study, schedule),
        dict(zip(study.fillings, schedule.filled.T, strict=True)),
    )
    for k, (name, tank) in enumerate(study.tanks.items()):
        prices = schedule.marginal_price.get(name)
        entries[name] = {
            "level": levels[:, k],
            "drawn": drawn[:, k] * hours,
            "delivered": study.deliveries(name),
            "filled": {contract: by_filling[name, contract] * hours for contract in tank.contract or ()},
            **({"marginal_price": prices.windows} if prices else {}),
            **(
                {"boiled_off": np.r_[tank.initial, levels[:-1, k]] * (1 - tank.kept(hours))}
                if tank.loss_per_day
                else {}
            ),
            "cost": tank.fill_cost * float(put_in[k]),
            "residue": NOTICED * study.usual_level(name),
            **tank.model_dump(include={"unit", "min", "max", "initial"}),
        }
    return entries


def tank_in_words(entry: Entry, currency: str) -> str:
    unit, end = entry["unit"], float(entry["level"][-1])
    drawn, delivered = float(np.sum(entry["drawn"])), float(np.sum(entry["delivered"]))
    noticed = max(NOTICED * max(entry["initial"], end, drawn), entry.get("residue", 0.0))
    lost = float(np.sum(entry.get("boiled_off", 0.0)))
    flows = {
        "delivered": delivered,
        "put in": end - entry["initial"] + drawn + lost - delivered,
        "drawn": drawn,
        "lost": lost,
    }
    parts = [f"{amount(total)} is {verb}" for verb, total in flows.items() if total > noticed]
    words = f"It goes from {amount(entry['initial'])} to {amount(end if end > noticed else 0.0)} {unit}: "
    words += f"{', '.join(parts) or 'it is not used'}."
    if entry["cost"] and flows["put in"] > noticed:
        words += f" Filling it costs {amount(entry['cost'])} {currency}."
    if "marginal_price" in entry and drawn > noticed:
        span = " to ".join(dict.fromkeys(f"{f(entry['marginal_price']):z.4g}" for f in (np.min, np.max)))
        words += f" At the margin its fuel is worth {span} {currency} {per(unit)}."
    return words
