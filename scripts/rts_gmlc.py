"""Writes studies of NREL's RTS-GMLC from your own copy of it, and the long 118-bus studies that take its load.

The units, loads and reserves are NREL's. The gas contracts are invented. The solar thermal plant and all reserves but
spinning are left out, and wind, solar and hydro may be curtailed.
"""

import argparse
import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

import fmsg

CREDIT = "# Derived from RTS-GMLC, by DOE/NREL/ALLIANCE. The notice that comes with that data applies.\n"
THERMAL = ("Oil CT", "Oil ST", "Coal", "Gas CC", "Gas CT")
SERIES = ("hydro", "pv", "rtpv", "wind")
AREAS = (1, 2, 3)

SYSTEM = """format = 1

[network]
file = {network}

[periods]
file = "rts-2020.csv"

[units]
{units}

[reserves]
{reserves}

[contracts.pipeline]
unit = "MMBtu"
price = {gas_price}

[contracts.spot]
unit = "MMBtu"
price = 5.5
"""
STUDIES = {
    "rts-day": """extends = "rts-system.toml"
name = "RTS-GMLC, 5 July 2020"
periods = { start = "2020-07-05", end = "2020-07-06" }
contracts.pipeline = { take = 380000, max = 440000 }
""",
    "rts-week": """extends = "rts-system.toml"
name = "RTS-GMLC, 6 to 12 July 2020, with a battery"
periods = { start = "2020-07-06", end = "2020-07-13" }
contracts.pipeline = { take = 2300000, limits = [{ per = "day", max = 420000 }] }

[storage.battery]
bus = 313
charge_mw = 50
discharge_mw = 50
max_mwh = 150
initial_mwh = 75
charge_efficiency = 0.922
discharge_efficiency = 0.922
""",
    "rts-year": """extends = "rts-week.toml"
name = "RTS-GMLC, 2020, with monthly takes"
unserved_price = 10000
periods = { start = "2020-01-01", end = "2021-01-01" }
contracts.pipeline = { settle = "month", take = 5000000, shortfall_price = 3.3, make_up = 3 }
""",
}
STRETCHED = """extends = "{day}"
name = "IEEE 118-bus, one {span}, two contracts{more}"
periods = {{ load_scale = {loads} }}
contracts.pipeline.take = {pipeline}
contracts.lng = {{ take = {lng}, max = {cap} }}
"""
SPANS = {"week": ("2020-07-01", "2020-07-07"), "month": ("2020-07-01", "2020-07-31"), "year": ("2020", "2020")}


def found(folder: Path, name: str) -> Path:
    """The one nearest the top, since RTS-GMLC also holds copies for other tools."""
    paths = sorted(folder.rglob(name), key=lambda path: ("SourceData" not in path.parts, len(path.parts), path))
    if not paths:
        raise fmsg.InputError(f"{folder}: there is no {name} in it. Name a copy of github.com/GridMod/RTS-GMLC.")
    return paths[0]


def series(folder: Path, name: str) -> pd.DataFrame:
    table = pd.read_csv(found(folder, f"DAY_AHEAD_{name}.csv"))
    starts = pd.to_datetime(table[["Year", "Month", "Day"]]) + pd.to_timedelta(table["Period"] - 1, "h")
    return table.drop(columns=["Year", "Month", "Day", "Period"]).set_index(starts.rename("period"))


def start_steps(unit: pd.Series, price: float) -> float | list[list[float]]:
    """From hot to cold. No start comes sooner than the minimum time down."""
    by_hours = {
        float(max(unit[f"Start Time {state} Hr"], unit["Min Down Time Hr"])): unit[f"Start Heat {state} MBTU"]
        for state in ("Hot", "Warm", "Cold")
    }
    steps = [[hours, round(heat * price, 2)] for hours, heat in by_hours.items()]
    return steps if len({amount for _, amount in steps}) > 1 else steps[0][1]


def fuel_points(unit: pd.Series) -> list[list[float]]:
    """From the average heat rate at the least output and the increments above it, in Btu/kWh."""
    outputs = [round(unit[f"Output_pct_{n}"] * unit["PMax MW"], 2) for n in range(4)]
    fuel = [outputs[0] * unit["HR_avg_0"] / 1000]
    for n in range(1, 4):
        fuel.append(fuel[-1] + (outputs[n] - outputs[n - 1]) * unit[f"HR_incr_{n}"] / 1000)
    return [[p, round(rate, 3)] for p, rate in zip(outputs, fuel, strict=True)]


def unit_keys(unit: pd.Series, has_series: bool) -> dict[str, object]:
    keys: dict[str, object] = {"group": unit["Category"]}
    if has_series:
        return keys | {"on": True, "p_min_mw": 0}
    if unit["Category"] not in THERMAL:
        return keys
    keys |= {"on": "auto", "min_up_h": unit["Min Up Time Hr"], "min_down_h": unit["Min Down Time Hr"]}
    keys["ramp_mw_per_h"] = round(60 * unit["Ramp Rate MW/Min"], 6)
    if unit["Fuel"] != "NG":
        return keys | {"start_cost": start_steps(unit, unit["Fuel Price $/MMBTU"])}
    return keys | {"start_fuel": start_steps(unit, 1.0), "contract": ["pipeline", "spot"], "fuel": fuel_points(unit)}


def inline_tables(tables: Mapping[str, Mapping[str, object]]) -> str:
    rows = {name: (f"{key} = {json.dumps(value)}" for key, value in keys.items()) for name, keys in tables.items()}
    return "\n".join(f"{name} = {{ {', '.join(pairs)} }}" for name, pairs in rows.items())


def system(folder: Path, out: Path) -> tuple[str, pd.DataFrame]:
    """rts-system.toml and its table. The rows of gen.csv are in the order of the MATPOWER case's units."""
    units = pd.read_csv(found(folder, "gen.csv"))
    units.index = pd.Index([f"G{n}" for n in range(1, len(units) + 1)])
    available = pd.concat([series(folder, name) for name in SERIES], axis=1)
    columns = {f"area{area}.load_mw": series(folder, "regional_Load")[str(area)] for area in AREAS}
    columns |= {f"spin{area}.mw": series(folder, f"regional_Spin_Up_R{area}").iloc[:, 0] for area in AREAS}
    columns |= {f"{name}.p_max_mw": available[uid] for name, uid in units["GEN UID"].items() if uid in available}
    used = units[~units["Category"].isin(["CSP", "Storage"])]
    thermal = units[units["Category"].isin(THERMAL)]
    holders = {area: thermal.index[thermal["Bus ID"] // 100 == area].tolist() for area in AREAS}
    text = SYSTEM.format(
        network=json.dumps(Path(os.path.relpath(found(folder, "RTS_GMLC.m"), out)).as_posix(), ensure_ascii=False),
        units=inline_tables({name: unit_keys(unit, unit["GEN UID"] in available) for name, unit in used.iterrows()}),
        reserves=inline_tables({f"spin{area}": {"minutes": 10, "units": names} for area, names in holders.items()}),
        gas_price=units.loc[units["Fuel"] == "NG", "Fuel Price $/MMBTU"].iloc[0],
    )
    return text, pd.DataFrame(columns).round(1)


def stretched_days(folder: Path) -> dict[str, str]:
    """ieee118-day with its amounts in proportion. A quarter of its load is steady, and the rest has RTS's shape."""
    load, studies = series(folder, "regional_Load").sum(axis=1), {}
    for span, (first, last) in SPANS.items():
        loads = (0.25 + 0.75 * load / load.max()).round(5).loc[first:last].tolist()
        amounts = {"pipeline": 3200 * len(loads), "lng": 400 * len(loads), "cap": 960 * len(loads)}
        for suffix, more in (("", ""), ("-ramps", ", ramp limits")):
            text = STRETCHED.format(day=f"ieee118-day{suffix}", span=span, more=more, loads=loads, **amounts)
            studies[f"ieee118-{span}{suffix}"] = text
    return studies


def write_studies(folder: Path, out: Path) -> list[Path]:
    """It replaces no file whose content differs."""
    text, table = system(folder, out)
    studies = {"rts-system": text, **STUDIES, **stretched_days(folder)}
    files = {out / f"{name}.toml": CREDIT + text for name, text in studies.items()}
    files[out / "rts-2020.csv"] = table.to_csv(date_format="%Y-%m-%d %H:%M", float_format="%g", lineterminator="\n")
    for path, text in files.items():
        if path.exists() and path.read_text("utf-8", "replace") != text:
            raise fmsg.InputError(f"{path}: it exists, with other content. Name another folder with --out.")
    out.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        path.write_text(text, "utf-8")
    return list(files)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a copy of github.com/GridMod/RTS-GMLC")
    parser.add_argument("--out", type=Path, default=Path("rts"), metavar="DIR", help="default: rts")
    options = parser.parse_args()
    try:
        paths = write_studies(options.folder, options.out)
    except (fmsg.InputError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyError as error:
        sys.exit(f"error: {options.folder}: a table lacks the column {error}. Use RTS-GMLC's files as published.")
    print(f"Wrote {', '.join(path.name for path in paths)} in {options.out}")


if __name__ == "__main__":
    main()
