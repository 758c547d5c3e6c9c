"""`fmsg new`: a commented study for a network, which solves as it is."""

import json
import os
from pathlib import Path

import numpy as np

from ...errors import InputError, Remarks
from ...network import Network
from ..sources import is_network
from .load import resolve

_PLACEHOLDER = "[0, 20, 0.01]"

_HEAD = """\
format = 1
name = {name}
currency = "$"

[network]
file = {file}
# flow_limit = "mw"          # limit active power only; the default is "mva"
# hold_voltage = [{bus}]{pad}# buses that keep their set-point

[periods]
hours = 1                    # one number, or one for each period
load_scale = [{scale:.2f}]          # one for each period: scales every bus's load, {load:,.1f} MW in all{warning}
# load_mw = [{load:.0f}]{pad2}# or the system's total, in place of load_scale
# file = "periods.csv"       # or a CSV or Excel table, with one row a period

# To put a unit on this contract, uncomment these lines, and the unit's `contract` and `fuel`.
# [contracts.gas]
# unit = "MMBtu"
# price = 4.0                # currency per unit of fuel
# take = 1000                # paid for, burned or not
# max = 2000                 # optional cap on what is burned
# rule = "take-or-pay"       # or "exact", or "ignore"

# Any key under a unit overrides the network. For example:
#   p_min_mw = 20
#   cost = [120, 5.1, 0.0012]   currency per hour, in ascending powers of MW
#   contract = "gas"
#   fuel = [300, 6.0, 0.0025]   contract units per hour, in ascending powers of MW
#   ramp_mw_per_h = 60
"""


def new_study(network_name: str, folder: Path) -> str:
    """The text of a study file that is to lie in `folder`."""
    if not is_network(network_name):
        raise InputError(f"{network_name}: this is no network. Name a .m, .raw or .json file, or pglib:NAME.")
    network = resolve({"network": {"file": network_name}}, network_name, {}, Remarks(), need_costs=False).network
    file, name = network_name, network_name.removeprefix("pglib:")
    if name == network_name:
        path, name = Path(network_name).resolve(), Path(network_name).stem
        same_drive = path.drive == folder.resolve().drive
        file = Path(os.path.relpath(path, folder.resolve()) if same_drive else path).as_posix()
    bus, load = network.buses.number[np.argmax(network.buses.kind == 3)], network.buses.load_mw.sum()
    capacity = sum(unit.p_max_mw for unit in network.units if unit.in_service and not unit.is_dc_terminal)
    scale = 0.8 * capacity / load if 0 < capacity < load else 1.0
    warning = f"\n# A PLACEHOLDER, since the units' capacity of {capacity:,.1f} MW is below that load." * bool(
        scale < 1
    )
    head = _HEAD.format(
        scale=scale, warning=warning,
        name=_quoted(name), file=_quoted(file), bus=bus, load=load,
        pad=" " * max(1, 10 - len(str(bus))), pad2=" " * max(1, 15 - len(f"{load:.0f}")),
    )  # fmt: skip
    return "\n".join([head, *_units(network), *_transformers(network)])


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _units(network: Network) -> list[str]:
    lines = []
    for unit in (unit for unit in network.units if not unit.is_dc_terminal):
        label = f"{_quoted(unit.label)}, " if unit.label else ""
        about = f"{label}bus {network.buses.number[unit.bus]}, {unit.p_min_mw:g} to {unit.p_max_mw:g} MW"
        if not unit.in_service:
            lines += [f"# [units.{unit.name}]  # {about}, offline", "# on = true"]
        else:
            lines.append(f"[units.{unit.name}]  # {about}")
        if unit.in_service and unit.cost is None:
            lines.append(f"cost = {_PLACEHOLDER}  # A PLACEHOLDER: the network file has no cost for this unit")
        lines.append("")
    return lines


def _transformers(network: Network) -> list[str]:
    branches = network.branches
    lines = [
        "# Uncomment a transformer to let its ratio vary. A line takes a limit, as in L1 = { limit = 75 }.",
        "[branches]",
    ]
    for k in np.flatnonzero(branches.is_transformer & branches.in_service).tolist():
        lines.append(
            f"# {branches.names[k]} = {{ tap = [0.9, 1.1] }}  # {network.describe_branch(k)}, ratio {branches.tap[k]:g}"
        )
    return [*lines, ""]
