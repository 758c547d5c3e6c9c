"""The settings of a pandapower network that bear on its optimum, and that powerio does not carry over."""

import json
from typing import Any

import numpy as np

from ..errors import InputError


def apply_opf_settings(case: dict[str, Any], network: Any, document: dict[str, Any], file: str) -> None:
    """Change `case` to the problem that pandapower's `runopp` solves, or refuse it."""

    def rows(name: str) -> list[dict[str, Any]]:
        if name not in document:
            return []
        table = json.loads(document[name]["_object"])
        return [dict(zip(table["columns"], row, strict=True)) for row in table["data"]]

    sources = [(kind, row) for kind in ("gen", "ext_grid", "sgen") for row in rows(kind)]
    links = rows("line") + rows("trafo")
    refused = {
        "switches that are open, or that join two buses": any(
            bool(row["closed"]) == (row["et"] == "b") for row in rows("switch")
        ),
        "controllable loads": any(row.get("controllable") and row["in_service"] for row in rows("load")),
        "reactive capability curves": any(row.get("reactive_capability_curve") for _, row in sources),
        "piecewise linear reactive costs": any(row.get("power_type") == "q" for row in rows("pwl_cost")),
        "transformers with tap tables": any(row.get("tap_dependency_table") for row in rows("trafo")),
        "elements that could not be matched": (len(sources), len(links)) != (len(case["gen"]), len(case["branch"])),
    }
    if held := [what for what, present in refused.items() if present]:
        cure = "Remove them, or convert the network with pandapower's to_mpc."
        raise InputError(*(f"{file}: holds what fmsg does not model: {what}. {cure}" for what in held))

    position = {number: i for i, number in enumerate(case["bus"][:, 0])}
    for (kind, row), unit, read in zip(sources, case["gen"], network.generators, strict=True):
        controllable = row.get("controllable")
        if controllable or (kind == "gen" and controllable is None) or not row["in_service"]:
            continue
        if kind == "sgen":
            unit[[3, 4]] = read["qg"]
        else:
            case["bus"][position[unit[0]], [11, 12]] = read["vg"]
        if kind != "ext_grid":
            unit[[8, 9]] = read["pg"]
    if case["gencost"][:, 0].any():  # beside units with costs, one without is free
        case["gencost"][case["gencost"][:, 0] == 0, 0] = 2

    share = np.array([(row.get("max_loading_percent") or 0) / 100 for row in links])
    case["branch"][:, 5] *= share * np.array([row.get("df") or 1 for row in links])
    case["rates_current"] = True
