"""`fmsg new`: a commented study for a network or a table of units. A value that no file gives is left out."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...controls import STEP_KEYS, Control
from ...errors import InputError
from ...network import REFERENCE, Network, Unit
from ..foreign import refuse_foreign_format
from ..matpower.case import single_bus
from ..pypsa.files import is_pypsa
from ..sources import is_network
from ..tables.advice import quoted
from .columns import known_columns
from .load import bare_network
from .proposals import UnitsProposal, periods_lines

_NETWORK = """\
[network]
file = {file}
# model = "dc"               # or "none" for one bus; the default is "ac"
# flow_limit = "mw"          # limit active power only; the default is "mva"
{hold_voltage:28} # buses that keep their set-point
"""
_NO_NETWORK = """\
# With no network, all units and all load are on one bus. To add one, uncomment these and give each unit its `bus`.
# [network]
# file = "grid.m"
"""
_CONTRACT = """\
# To put a unit on this contract, uncomment these lines, and the unit's `contract` and `fuel`.
# [contracts.gas]
# unit = "MMBtu"
# price = 4.0                # currency per unit of fuel
# take = 1000                # paid for, burned or not
# max = 2000                 # optional cap on what is burned
# rule = "take-or-pay"       # or "exact", or "ignore"
"""
_EXAMPLES = """\
# [tanks.cavern]             # a unit draws on it with contract = ["gas", "cavern"]
# contract = "gas"
# max = 5000
# initial = 2000

# [emissions.co2]
# price = 25                 # currency per t
# limits = [{{ max = 5000 }}]

# [storage.battery]
# bus = {bus}
# charge_mw = 25
# discharge_mw = 25
# max_mwh = 100
# initial_mwh = 50

# [availability]             # a row for each outage
# file = "outages.csv"
# columns = {{ element = "Unit", start = "From", end = "To", p_max_mw = "Available MW" }}
"""
_SECURITY = """\
# [security]
# outages = "all"            # survive the loss of any one branch
# redispatch_mw = 10         # how far each unit may move after it
"""
_KEYS_OF_A_UNIT = """\
# Any key under a unit overrides the network and the table of units. For example:
#   p_min_mw = 20
#   cost = [120, 5.1, 0.0012]   currency per hour, in ascending powers of MW
#   contract = "gas"
#   fuel = [300, 6.0, 0.0025]   contract units per hour, in ascending powers of MW
#   ramp_mw_per_h = 60          or ramp_up_mw_per_h and ramp_down_mw_per_h
#   emits = { co2 = 0.9 }       for each MWh
#   on = "auto"                 the solver decides when it runs
"""


def new_study(network_name: str | None, folder: Path, periods: str | None = None, units: str | None = None) -> str:
    """The text of a study file that is to lie in `folder`. `periods` and `units` name tables."""
    if network_name is None and (units is None or periods is None):
        raise InputError("Name a network, or for a study with none give both --units TABLE and --periods TABLE.")
    proposal = None if units is None else UnitsProposal(units, has_network=network_name is not None)
    network = _network(network_name, proposal)
    title = network_name.removeprefix("pglib:") if network_name else str(units)
    parts = [f'format = 1\nname = {quoted(Path(title).stem)}\ncurrency = "$"\n']
    bus = network.buses.number[np.argmax(network.buses.kind == REFERENCE)]
    if network_name is None:
        parts.append(_NO_NETWORK)
    else:
        file = network_name if network_name.startswith("pglib:") else _seen_from(folder, network_name)
        parts.append(_NETWORK.format(file=quoted(file), hold_voltage=f"# hold_voltage = [{bus}]"))
    own = _its_own_periods(network) if periods is None else _from_table(network, periods, folder)
    parts += ["[periods]", *own, ""]
    if proposal:
        parts += ["[unit_table]", f"file = {quoted(_seen_from(folder, str(units)))}", *proposal.table_lines()]
        parts += [*proposal.further_lines(), ""]
    else:
        parts.append(_CONTRACT)
    parts.append(_EXAMPLES.format(bus=bus))
    if network_name is None:
        return "\n".join([*parts, _KEYS_OF_A_UNIT])
    return "\n".join([*parts, _SECURITY, _KEYS_OF_A_UNIT, *([] if proposal else _units(network)), *_controls(network)])


def _network(name: str | None, proposal: UnitsProposal | None) -> Network:
    """Without a name, one bus with the table's units, so that a column of the periods may be theirs."""
    if name is None:
        assert proposal
        return replace(single_bus(), units=tuple(Unit(each, 0, 0.0, 0.0, 0.0, 0.0) for each in proposal.names))
    if not is_network(name):
        refuse_foreign_format(Path(name))
        raise InputError(
            f"{name}: this is no network. Name a .m, .mat, .raw, .nc or .json file, or pglib:NAME; "
            "a table of units follows --units."
        )
    return bare_network(name).network


def _seen_from(folder: Path, name: str) -> str:
    path, folder = Path(name).resolve(), folder.resolve()
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def _its_own_periods(network: Network) -> list[str]:
    if is_pypsa(network.source):
        return ["# The network's snapshots are the periods. `start` and `end` choose among them."]
    load = network.buses.load_mw.sum()
    capacity = sum(unit.p_max_mw for unit in network.units if unit.in_service and unit.generates)
    keys = {
        "hours = 1": "one number, or one for each period",
        "load_scale = [1.0]": f"one for each period: scales every bus's load, {load:,.1f} MW in all",
        f"# load_mw = [{load:.0f}]": "or the system's total, in place of load_scale",
        '# file = "periods.csv"': "or a CSV or Excel table, with one row a period",
    }
    lines = [f"{key:28} # {comment}" for key, comment in keys.items()]
    if 0 < capacity < load:
        lines.insert(
            2, f"# The units' capacity of {capacity:,.1f} MW is below that load, so one of them needs correcting."
        )
    return lines


def _from_table(network: Network, name: str, folder: Path) -> list[str]:
    return [
        f"file = {quoted(_seen_from(folder, name))}",
        *periods_lines(name, known_columns(network)),
        '# start = "2026-01-01"       # use only the rows with start <= time < end',
        '# end = "2026-01-02"',
        '# timezone = "Europe/Berlin" # of stamps that carry no offset',
        '# fill = "interpolate"       # fill short gaps',
    ]


def _units(network: Network) -> list[str]:
    lines = []
    for unit in (unit for unit in network.units if unit.generates):
        label = f"{quoted(unit.label)}, " if unit.label else ""
        about = f"{label}bus {network.buses.number[unit.bus]}, {unit.p_min_mw:g} to {unit.p_max_mw:g} MW"
        if not unit.in_service:
            lines += [f"# [units.{unit.name}]  # {about}, offline", "# on = true"]
        else:
            lines.append(f"[units.{unit.name}]  # {about}")
        if unit.in_service and unit.cost is None:
            lines.append("# cost = [0, ?]  # FILL IN: the network file has no cost for this unit")
        lines.append("")
    return lines


def _keys_of(control: Control) -> str:
    step = f", {STEP_KEYS[control.setting]} = {control.step:.10g}" if control.step else ""
    return f"{control.setting} = [{control.low:.10g}, {control.high:.10g}]{step}"


def _controls(network: Network) -> list[str]:
    """With the ranges and steps that the file gives."""
    branches, shunts = network.branches, []
    keys: dict[int, list[str]] = {k: [] for k in np.flatnonzero(branches.is_transformer).tolist()}
    for control in network.controls_in_file:
        j = control.position
        if control.setting == "shunt_mvar":
            shunts.append(
                f"# {network.buses.number[j]} = {{ {_keys_of(control)} }}  # now {network.buses.shunt_mvar[j]:g}"
            )
        else:
            keys.setdefault(j, []).append(_keys_of(control))
    lines = [
        "# Uncomment a transformer to let its ratio vary. A line takes a limit, as in L1 = { limit = 75 }.",
        "[branches]",
    ]
    for k in (k for k in sorted(keys) if branches.in_service[k]):
        own = ", ".join(keys[k]) or "tap = [0.9, 1.1]"
        lines.append(f"# {branches.names[k]} = {{ {own} }}  # {network.describe_branch(k)}, ratio {branches.tap[k]:g}")
    if shunts:
        lines += ["", "# Uncomment a bus to let its switched shunts vary.", "[buses]", *shunts]
    return [*lines, ""]
