"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

import argparse
from contextlib import suppress
from importlib.metadata import version

from ..solvers.names import DESCRIPTIONS

_STUDY = "a study file, a bundled study's name, a network (grid.m, pglib:case14_ieee), or a PGLib-UC instance"
_NETWORK_MODELS = ("ac", "dc", "none")
_EXIT_CODES = (
    "exit codes: 0 an audited schedule, 2 bad input, 3 no schedule found, 4 the solver broke down or ran out of time"
)
PARAMETERS = {
    "alpha": "α, the share of a step that goes to u (100)",
    "lam": "λ, the step's length, between 0 and 2 (1)",
    "eps1": "ε1, the tolerance on the residuals' norm",
    "eps2": "ε2, the tolerance on the cost bound's step",
    "delta": "Δ1, the first step of the cost bound",
    "c": "the first penalty c",
    "max_inner": "M, the most inner steps in an outer loop (5000)",
}


def _option(text: str) -> tuple[str, float | str]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not KEY=VALUE, as in max_iter=500")
    for kind in (int, float):
        try:
            return key, kind(value)
        except ValueError:
            pass
    return key, value


def _points(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, count = text.split(":")
        if not 2 <= int(count) <= 10_000:
            raise ValueError
        return [float(first) + (float(last) - float(first)) * n / (int(count) - 1) for n in range(int(count))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is neither FROM:TO:COUNT (2 to 10,000 points) nor A,B,C") from None


def _size(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    with suppress(ValueError):
        if name:
            return name, float(value)
    raise argparse.ArgumentTypeError(f"'{text}' is not CONTRACT=SIZE, as in gas=1.2")


def _size_or_points(text: str) -> tuple[str, float] | list[float]:
    return _size(text) if "=" in text else _points(text)


def _add_workers(group: argparse._ActionsContainer, what: str) -> None:
    group.add_argument("--workers", type=int, metavar="N", help="the most local processes; default: one for each core")
    group.add_argument("--scheduler", metavar="ADDRESS", help=f"run {what} on this Dask scheduler")
    group.add_argument("--resume", action="store_true", help="continue from the checkpoint under --out")


def _add_choosing(group: argparse._ActionsContainer) -> None:
    group.add_argument("--gap", type=float, metavar="G", help="the relative gap at which their search may stop")
    group.add_argument("--mip-solver", metavar="NAME", help="any that Pyomo knows; default: HiGHS")


def _add_solving(command: argparse.ArgumentParser, method: str = "fmsg") -> None:
    command.add_argument("study", metavar="STUDY", help=_STUDY)
    command.add_argument("--method", choices=DESCRIPTIONS, help=f"default: {method}, or price for a long study")
    command.add_argument("--network", choices=_NETWORK_MODELS, help="the network's model; default: the study's, or ac")
    command.add_argument(
        "--solver",
        metavar="NAME",
        help="ipopt (default), ipopt-exe, pounce, scip, or any that Pyomo knows",
    )
    command.add_argument(
        "--solver-option",
        type=_option,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="passed to the solver; may be repeated",
    )
    command.add_argument(
        "--time-limit", type=float, metavar="S", help="stop after S seconds and keep what has passed the audit"
    )


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "fmsg", description="Multi-period AC economic dispatch under take-or-pay fuel contracts.", epilog=_EXIT_CODES
    )
    top.add_argument("--version", action="version", version=f"fmsg {version('fmsg-dispatch')}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if name in ("solve", "compare", "sweep", "size", "plan"):
            made.add_argument("--quiet", action="store_true", help="show no progress")
        return made

    solve = command("solve", "find the cheapest schedule, and audit it")
    _add_solving(solve)
    solve.add_argument("--scenario", metavar="NAME", help="one of the study's; with --policy, A,B,C for the stages")
    solve.add_argument("--policy", metavar="DIR", help="follow this policy through one future, a stage at a time")
    solve.add_argument("--size", type=_size, action="append", default=[], metavar="CONTRACT=X", help="may be repeated")
    solve.add_argument("--bound", action="store_true", help="also prove a lower bound on the cost")
    group = solve.add_argument_group("outputs")
    group.add_argument("--out", metavar="DIR", help="write result.json, CSV tables and report.html")
    group.add_argument("--parquet", action="store_true", help="write the tables as Parquet, in place of CSV")
    group.add_argument("--excel", action="store_true", help="also write result.xlsx")
    group.add_argument(
        "--matpower",
        type=int,
        action="append",
        default=[],
        metavar="PERIOD",
        help="also write this period as a solved case",
    )
    group.add_argument("--plots", choices=("png", "svg", "pdf"), help="also write each plot as a file")
    _add_choosing(solve.add_argument_group("discrete choices"))
    group = solve.add_argument_group("F-MSG")
    group.add_argument("--starts", type=int, metavar="N", help="look for a cheaper schedule from up to N starts")
    for name, text in PARAMETERS.items():
        group.add_argument(
            f"--{name.replace('_', '-')}", type=int if name == "max_inner" else float, metavar="X", help=text
        )
    group = solve.add_argument_group("price and genetic")
    group.add_argument(
        "--dispatch", choices=("fmsg", "direct"), help="what dispatches price's blocks; direct is the plain solver"
    )
    _add_workers(group, "price's blocks")
    group.add_argument("--seed", type=int, default=0, help="for genetic, --starts and valleys; default: 0")

    check = command("check", "validate a study; audit a result against it")
    check.add_argument("study", metavar="STUDY", help=_STUDY)
    check.add_argument("result", metavar="RESULT", nargs="?", help="a result.json, or its folder")

    compare = command("compare", "methods, solvers and network models side by side")
    compare.add_argument("study", metavar="STUDY", help=_STUDY)
    compare.add_argument("--method", choices=DESCRIPTIONS, action="append", help="may be repeated; default: all")
    compare.add_argument("--solver", action="append", metavar="NAME", help="may be repeated; default: those installed")
    compare.add_argument(
        "--network",
        choices=_NETWORK_MODELS,
        action="append",
        help="may be repeated, to see what a cheaper model gets wrong; then the default is one method and solver",
    )
    compare.add_argument("--time-limit", type=float, default=120.0, metavar="S", help="for each row; default: 120")
    compare.add_argument("--out", metavar="DIR", help="write compare.csv")

    sweep = command("sweep", "cost against a contract's terms")
    _add_solving(sweep, "direct")
    sweep.add_argument("--contract", metavar="NAME", help="needed if the study has several")
    terms = sweep.add_mutually_exclusive_group()
    for flag in ("--take", "--max", "--price", "--shortfall-price"):
        terms.add_argument(flag, type=_points, metavar="POINTS", help="FROM:TO:COUNT, or A,B,C")
    sweep.add_argument(
        "--size", type=_size_or_points, action="append", default=[], metavar="POINTS", help="or CONTRACT=X, to hold one"
    )
    sweep.add_argument("--scenario", metavar="NAME", help="one of the study's scenarios")
    sweep.add_argument("--out", metavar="DIR", help="write sweep.csv and sweep.png")

    size = command("size", "choose how much of each contract to sign for, over the study's scenarios")
    _add_solving(size)
    size.add_argument("--estimate", action="store_true", help="from sampled days, with no schedules")
    size.add_argument("--out", metavar="DIR", help="write sizing.json, report.html and each scenario's result")
    _add_choosing(size.add_argument_group("discrete choices"))
    _add_workers(size.add_argument_group("workers"), "the scenarios")

    plan = command("plan", "find what to lift now, without knowing the future")
    plan.add_argument("study", metavar="STUDY", help="a study with [uncertainty]")
    plan.add_argument("--out", metavar="DIR", help="write policy.json, prices.csv, report.html and the first stage")
    plan.add_argument("--size", type=_size, action="append", default=[], metavar="CONTRACT=X", help="may be repeated")
    plan.add_argument("--network", choices=_NETWORK_MODELS, help="the network's model; default: the study's, or ac")
    plan.add_argument("--gap", type=float, metavar="G", help="the relative gap at which training may stop (0.0001)")
    plan.add_argument("--seed", type=int, default=0, help="of the futures that are sampled; default: 0")
    plan.add_argument("--time-limit", type=float, metavar="S", help="stop after S seconds and keep the best policy")
    _add_workers(plan.add_argument_group("workers"), "the stages")

    diff = command("diff", "put two results side by side")
    diff.add_argument("a", metavar="A", help="a result.json, or the folder of that")
    diff.add_argument("b", metavar="B", help="another")
    diff.add_argument("--out", metavar="DIR", help="write diff.html and diff.csv")

    replan = command("replan", "write a study of the rest of the time, from where a result has got to")
    replan.add_argument("study", metavar="STUDY", help="a study file, or a bundled study's name")
    replan.add_argument("result", metavar="RESULT", help="its result.json, or the folder of that")
    replan.add_argument(
        "--from",
        dest="moment",
        required=True,
        metavar="DATE",
        help="2026-07-10, '2026-07-10 06:00', or a period's number",
    )
    replan.add_argument("--out", metavar="FILE", help="default: STUDY-from-DATE.toml, here; - for standard output")

    new = command("new", "write a commented study to start from")
    new.add_argument("network", metavar="NETWORK", nargs="?", help="a .m, .mat, .raw, .nc or .json file, or pglib:NAME")
    new.add_argument("--units", metavar="TABLE", help="a CSV or Excel list of units; with it, no network is needed")
    new.add_argument("--periods", metavar="TABLE", help="a CSV or Excel table of loads, whose columns are filled in")
    new.add_argument(
        "--out",
        metavar="FILE",
        help="default: the input's name with .toml, here; - for standard output",
    )

    command("list", "bundled studies, methods, and which solvers are installed")
    return top
