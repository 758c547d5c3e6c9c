"""PSS/E RAW, PowerModels JSON and pandapower JSON, read by powerio and laid out as MATPOWER's tables.

powerio passes over some things in silence, so what it returns is checked here against the file itself.
"""

import io
import json
import re
from typing import Any

import numpy as np

from ..errors import InputError
from .pandapower import apply_opf_settings

_KINDS = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}
_NO_BEARING = re.compile(  # what powerio may drop without changing the optimum
    r"`(res_\w+|\w*geo\w*|measurement|group|switch|characteristic)` table"
    r"|\b(ZONE|OWNER|AREA|INTER-AREA TRANSFER|MULTI-SECTION LINE|SUBSTATION)( DATA)? section"
)
_LOST_IN_TABLES = {"voltage dependent load": "voltage-dependent loads", "impedance_correction": "impedance correction"}


def read_foreign(text: str, suffix: str, file: str, notes: list[str]) -> dict[str, Any]:
    import powerio  # here, as MATPOWER files do not need it

    kind, document = _identify(text, suffix, file)
    try:
        module = powerio.parse(io.StringIO(text), format=kind, name="network")
        network: Any = module.value
        lost = " ".join(finding.message for finding in powerio.emit(module, "matpower").diagnostics)
    except ValueError as error:
        raise InputError(f"{file}: cannot be read as {kind}: {error}. Correct it, or save it as MATPOWER.") from None

    held = [words for mark, words in _LOST_IN_TABLES.items() if mark in lost]
    held += [f"({d.message})" for d in module.diagnostics if d.severity != "note" and not _NO_BEARING.search(d.message)]
    held += ["storage"] * any(each.get("in_service", True) for each in network.storage)
    held += ["closed switches"] * any(each["closed"] for each in network.switches)
    held += ["static var compensators"] * any(each["in_service"] for each in network.static_var_compensators)
    if kind != "powermodels-json":
        held += ["DC lines, as this format states them"] * any(line["in_service"] for line in network.hvdc)
    if held:
        cure = "Remove it, or save the network as a MATPOWER case with an equivalent."
        raise InputError(*(f"{file}: holds what fmsg does not model: {what}. {cure}" for what in held))
    if "switched shunt" in lost:
        notes.append("Switched shunts are held at their present value.")
    case = _tables(network)
    if kind == "pandapower-json":
        apply_opf_settings(case, network, document, file)
    return case


def _identify(text: str, suffix: str, file: str) -> tuple[str, Any]:
    if suffix == ".raw":
        if len(re.findall(r"^\s*0\s*(?:/.*)?$", text, re.M)) < 6 and not re.search(r"^\s*Q\s*$", text, re.M):
            raise InputError(f"{file}: the file ends before its transformer data does. It may be cut short.")
        return "psse", None
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: this is not valid JSON ({error}). The file may be cut short.") from None
    if isinstance(document, dict) and document.get("_class") == "pandapowerNet":
        return "pandapower-json", document["_object"]
    if isinstance(document, dict) and document.get("multinetwork"):
        raise InputError(f"{file}: holds several networks. Save one, and give the periods in a study.")
    if isinstance(document, dict) and {"bus", "branch", "baseMVA"} <= set(document):
        return "powermodels-json", document
    raise InputError(f"{file}: this is neither pandapower's nor PowerModels' JSON. Name a network or a .toml study.")


def _tables(network: Any) -> dict[str, Any]:
    keys = "area vm va base_kv zone vmax vmin"
    buses = {b["id"]: [b["id"], _KINDS[b["kind"]], 0, 0, 0, 0, *map(b.get, keys.split())] for b in network.buses}
    for elements, column, keys in ((network.loads, 2, "pq"), (network.shunts, 4, "gb")):
        for element in elements:
            for j, key in enumerate(keys, column) if element["in_service"] else ():
                buses[element["bus"]][j] += element[key]

    keys = "from_id to_id r x b rate_a rate_b rate_c tap shift in_service angmin angmax"
    branches = [[branch[key] for key in keys.split()] for branch in network.branches]
    shunts = [[b["g_fr"] + 1j * b["b_fr"], b["g_to"] + 1j * b["b_to"]] for b in network.branches]
    for transformer in network.transformers_3w:  # three branches to a new star bus
        star, on = max(buses) + 1, transformer["in_service"]
        magnetising = [network.base_mva * transformer[key] for key in ("mag_g", "mag_b")]
        buses[star] = [star, 1 if on else 4, 0, 0, *magnetising, 1, 1, transformer["star_va"], 0, 1, 1.5, 0.5]
        z12, z23, z31 = (complex(z["r"], z["x"]) for z in transformer["z"])
        legs = (z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2
        running = transformer.get("extras", {}).get("winding_in_service", [True] * 3)
        for winding, z, own in zip(transformer["windings"], legs, running, strict=True):
            data = [winding[key] for key in ("rate_a", "rate_b", "rate_c", "tap", "shift")]
            branches.append([winding["bus"], star, z.real, z.imag, 0, *data, on and own, 0, 0])
            shunts.append([0j, 0j])

    keys = "bus pg qg qmax qmin vg mbase in_service pmax pmin"
    units = [[g[key] for key in keys.split()] + [x or 0 for x in g["caps"][:6]] for g in network.generators]
    keys = "from to in_service pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1"
    return {
        "baseMVA": np.array([network.base_mva]),
        "bus": np.array(list(buses.values()), dtype=float),
        "branch": np.array(branches, dtype=float).reshape(-1, 13),
        "branch_shunts": np.array(shunts, dtype=complex).reshape(-1, 2),
        "gen": np.array(units, dtype=float).reshape(-1, 16),
        "gencost": _cost_table([g["cost"] for g in network.generators], missing=0),
        "dcline": np.array([[line[key] for key in keys.split()] for line in network.hvdc], dtype=float).reshape(-1, 17),
        "dclinecost": _cost_table([line["cost"] for line in network.hvdc], missing=2),
    }


def _cost_table(costs: list[Any], missing: int) -> np.ndarray:
    rows = [[cost["model"], 0, 0, cost["ncost"], *cost["coeffs"]] if cost else [missing, 0, 0, 0] for cost in costs]
    width = max(map(len, rows), default=4)
    return np.array([row + [0] * (width - len(row)) for row in rows], dtype=float).reshape(-1, width)
