"""The part of a result that tells of stores."""

from typing import Any

import numpy as np

from ..audit.findings import figure
from ..audit.schedule import Schedule
from ..data.study import Study
from .operation import reserves_held

Entry = dict[str, Any]


def storage_entries(study: Study, schedule: Schedule) -> dict[str, Entry]:
    values, held = schedule.energy_value, reserves_held(study, schedule)
    return {
        study.network.unit_name(g): {
            "p_mw": schedule.p_mw[:, g],
            "q_mvar": schedule.q_mvar[:, g],
            "energy_mwh": schedule.energy_mwh[:, s],
            "spill_mw": schedule.spill_mw[:, s],
            **({} if values is None else {"value": values[:, s]}),
            **held.get(study.network.unit_name(g), {}),
        }
        for s, g in enumerate(study.network.stores)
    }


def store_descriptions(study: Study, figures: Entry) -> dict[str, Entry]:
    network = study.network
    return {
        network.unit_name(g): {
            "bus": int(network.buses.number[network.unit_bus[g]]),
            "energy_mwh": [store.min_mwh, store.max_mwh],
            "initial_mwh": figures[network.unit_name(g)]["energy_mwh"][-1] if store.is_cyclic else store.initial_mwh,
        }
        for g, store in network.stores.items()
    }


def storage_facts(document: Entry, most: int = 6) -> list[tuple[str, str]]:
    facts = []
    for name, store in list(document.get("storage", {}).items())[:most]:
        hours, p = document["periods"]["hours"], store["p_mw"]
        amounts = {"gives": np.maximum(p, 0), "takes": np.maximum(-p, 0), "spills": store["spill_mw"]}
        parts = [f"{verb} {figure(hours @ mw)} MWh" for verb, mw in amounts.items() if hours @ mw > 1e-3]
        text = ", ".join(parts) or "idle"
        if "value" in store:
            span = " to ".join(dict.fromkeys(f"{f(store['value']):z,.2f}" for f in (np.min, np.max)))
            text += f"; a MWh in it is worth {span} {document['currency']}"
        facts.append((f"Store {name}", text))
    return facts
