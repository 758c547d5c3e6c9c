"""What each command does. Each returns its exit code."""

import os
import re
import tomllib
from argparse import Namespace
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from ..audit.findings import amount
from ..audit.proofs import impossibilities
from ..audit.reproduction import holds_a_power_flow, reproduce
from ..data.errors import InputError, install_hint
from ..data.network_models import as_modelled
from ..data.readers.sources import bundled_studies, is_network
from ..data.readers.study.load import bare_network, load
from ..data.readers.study.template import new_study
from ..data.scenarios import at_sizes, ranges_of
from ..data.study import Study
from ..results.check import check
from ..results.diff import diff
from ..results.export import write_csv
from ..results.files import Writer, prepare_folder, write_together
from ..results.folders import claimed, destination, refuse_clashes, write_outputs
from ..results.replan import replan
from ..results.result import Result
from ..results.summary import columns, comparison_as_text, printable
from ..results.sweep import SWEEP_FILES
from ..solvers.backends.registry import SOLVERS, missing_solvers
from ..solvers.core.settings import Parameters
from ..solvers.names import DESCRIPTIONS
from ..solvers.pipeline.compare import compare
from ..solvers.pipeline.plan import plan
from ..solvers.pipeline.solve import solve
from ..solvers.sizing.size import size
from ..solvers.sizing.sweep import sweep
from . import progress
from .arguments import PARAMETERS

EXIT_CODES = {"optimal": 0, "feasible": 0, "estimate": 0, "infeasible": 3, "failed": 4}


def _say(text: object) -> None:
    print(printable(str(text)))


def _say_of(study: Study, text: str) -> None:
    _say("\n".join([study.name, text, *(f"Note: {note}" for note in study.notes)]))


def run_solve(options: Namespace) -> int:
    if not options.out and (options.excel or options.parquet or options.matpower or options.plots):
        raise InputError("--excel, --parquet, --matpower and --plots need a folder to write to. Add --out DIR.")
    study = load(options.study)
    for period in options.matpower:
        if not 1 <= period <= len(study.periods):
            raise InputError(f"--matpower {period}: there is no such period. Give one from 1 to {len(study.periods)}.")
    if options.out:
        refuse_clashes(Path(options.out), _further_names(options), study.files)
    given = {name: value for name in PARAMETERS if (value := getattr(options, name)) is not None}
    passed = (
        "solver",
        "time_limit",
        "bound",
        "workers",
        "scheduler",
        "seed",
        "out",
        "resume",
        "gap",
        "mip_solver",
        "starts",
        "network",
        "dispatch",
        "scenario",
        "policy",
    )
    with progress.shown(options.quiet) as show:
        result = solve(
            study,
            options.method,
            solver_options=dict(options.solver_option),
            parquet=options.parquet,
            size=dict(options.size),
            progress=show,
            parameters=Parameters(**given) if given else None,
            **{name: getattr(options, name) for name in passed},
        )
    _say(result)
    if options.out:
        write_outputs(Path(options.out), _further_outputs(options, result), result.ok)
        _say_where_the_report_is(options.out, result.ok)
    return EXIT_CODES[result.status]


def _further_names(options: Namespace) -> list[str]:
    """Of all the files that --excel, --matpower and --plots may write."""
    names = ["result.xlsx"] * options.excel + [f"period{period}.m" for period in options.matpower]
    if options.plots:
        from ..results.plots import PLOTS  # here, as matplotlib is slow to import

        names += [f"{name}.{options.plots}" for name in PLOTS]
    return names


def _further_outputs(options: Namespace, result: Result) -> dict[str, Writer]:
    writers: dict[str, Writer] = {"result.xlsx": result.to_excel} if options.excel else {}
    for period in options.matpower if result.ok else ():
        writers[f"period{period}.m"] = partial(result.to_matpower, period=period)
    for name in result.plots if options.plots else ():
        writers[f"{name}.{options.plots}"] = partial(result.plot, name)
    return writers


def _say_where_the_report_is(folder: str, is_answer: bool) -> None:
    _say(f"\nThe report is {destination(Path(folder), is_answer) / 'report.html'}")


def _say_how_its_power_flow_is_reproduced(network: Study) -> None:
    if holds_a_power_flow(network.network):
        _say(reproduce(network))


def run_check(options: Namespace) -> int:
    if is_network(options.study) and not options.result:
        bare = bare_network(options.study)
        if any(unit.in_service and unit.cost is None for unit in bare.network.units):
            _say(bare)  # what can be said before the error that follows
            _say_how_its_power_flow_is_reproduced(bare)
    study = load(options.study)
    if options.result:
        verdict = check(study, options.result)
        _say(verdict)
        return 0 if verdict.passed else EXIT_CODES["infeasible"]
    middles = {name: (low + high) / 2 for name, (low, high) in ranges_of(study).items()}
    impossible = impossibilities(as_modelled(at_sizes(study, middles)))
    proofs = impossible.proofs
    _say(study)
    if holds_a_power_flow(study.network):
        with suppress(InputError):  # the study may have mended what the file gets wrong
            _say_how_its_power_flow_is_reproduced(bare_network(study.network.source))
    _say(
        f"The study is valid, but proved impossible{' in the middle of its sizes' if middles else ''}:"
        if proofs
        else "The study is valid."
    )
    for each in proofs + impossible.doubts:
        _say(f"  {each.text}")
    return EXIT_CODES["infeasible"] if proofs else 0


def run_compare(options: Namespace) -> int:
    study = load(options.study)
    folder = Path(options.out) if options.out else None
    with claimed(folder, ["compare.csv"], study.files), progress.shown(options.quiet) as show:
        table = compare(study, options.method, options.solver, options.time_limit, show, networks=options.network)
        if folder:
            write_outputs(folder, {"compare.csv": partial(write_csv, table)}, bool(table["total_cost"].notna().any()))
    _say_of(study, comparison_as_text(table))
    return min((EXIT_CODES[status] for status in table["status"] if status in EXIT_CODES), default=2)


def run_sweep(options: Namespace) -> int:
    study = load(options.study)
    terms = [(term, getattr(options, term)) for term in ("take", "max", "price", "shortfall_price")]
    terms = [each for each in (*terms, *(("size", each) for each in options.size)) if isinstance(each[1], list)]
    if len(terms) != 1:
        raise InputError("Give the points of one of --take, --max, --price, --shortfall-price and --size.")
    folder = Path(options.out) if options.out else None
    with claimed(folder, SWEEP_FILES, study.files), progress.shown(options.quiet) as show:
        outcome = sweep(
            study,
            *terms[0],
            contract=options.contract,
            method=options.method,
            solver=options.solver,
            scenario=options.scenario,
            size=dict(each for each in options.size if isinstance(each, tuple)),
            network=options.network,
            solver_options=dict(options.solver_option),
            time_limit=options.time_limit,
            progress=show,
        )
        if folder:
            outcome.save(folder)
    _say_of(study, repr(outcome))
    return min(EXIT_CODES[status] for status in outcome.table["status"])


def run_size(options: Namespace) -> int:
    passed = (
        "estimate",
        "network",
        "solver",
        "mip_solver",
        "gap",
        "time_limit",
        "workers",
        "scheduler",
        "out",
        "resume",
    )
    with progress.shown(options.quiet) as show:
        keywords = {name: getattr(options, name) for name in passed}
        sizing = size(
            options.study, options.method, solver_options=dict(options.solver_option), progress=show, **keywords
        )
    _say(sizing)
    if options.out:
        _say_where_the_report_is(options.out, sizing.objective is not None)
    return EXIT_CODES[sizing.status]


def run_plan(options: Namespace) -> int:
    passed = "network", "gap", "seed", "time_limit", "workers", "scheduler", "out", "resume"
    with progress.shown(options.quiet) as show:
        keywords = {name: getattr(options, name) for name in passed}
        policy = plan(options.study, size=dict(options.size), progress=show, **keywords)
    _say(policy)
    if options.out:
        _say_where_the_report_is(options.out, policy.ok)
    return EXIT_CODES[policy.status]


def run_diff(options: Namespace) -> int:
    _say(found := diff(options.a, options.b))
    if options.out:
        found.save(options.out)
        _say(f"\nThe page is {Path(options.out) / 'diff.html'}")
    return 0


def _write_a_study(path: Path, text: str, command: str = "solve") -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: it exists already, and is left as it is. Name another file with --out.")
    prepare_folder(path.parent)
    write_together({path: lambda draft: draft.write_text(text, "utf-8")})
    _say(f"Wrote {path}. Solve it with: fmsg {command} {path}")


def run_replan(options: Namespace) -> int:
    stem, when = Path(options.study).stem.partition("-from-")[0], re.sub(r"\W+", "-", options.moment.strip())
    path = Path(options.out or f"{stem}-from-{when}.toml")
    rest = replan(options.study, options.result, options.moment, path.parent)
    if options.out == "-":
        print(rest.text, end="")
        return 0
    _write_a_study(path, rest.text, rest.command)
    if rest.cost_of_the_rest is not None:
        _say(f"From {rest.moment} on, the result's own schedule costs {amount(rest.cost_of_the_rest)}.")
    return 0


def run_new(options: Namespace) -> int:
    if options.out == "-":
        print(new_study(options.network, Path(), options.periods, options.units), end="")
        return 0
    source = options.network or options.units or ""
    path = Path(options.out or f"{Path(source.removeprefix('pglib:')).stem}.toml")
    text = new_study(options.network, path.parent, options.periods, options.units)
    _write_a_study(path, text)
    if "GUESS" in text:
        _say("What the tables' columns mean was guessed. Check each line that says GUESS.")
    if "FILL IN" in text:
        _say("The files lack some costs or prices. The study needs each that is marked FILL IN.")
    return 0


def run_list(options: Namespace) -> int:
    studies = [(name, tomllib.loads(path.read_text("utf-8"))["name"]) for name, path in bundled_studies().items()]
    methods = dict(DESCRIPTIONS)
    if not find_spec("pymoo"):
        methods["genetic"] += f" (not installed: {install_hint('genetic')})"
    missing = missing_solvers()
    solvers = [(name, f"not installed. {missing[name]}" if name in missing else "installed") for name in SOLVERS]
    for title, rows in (("Bundled studies", studies), ("Methods", list(methods.items())), ("Solvers", solvers)):
        _say("\n".join([title, *columns(rows, 2), ""]))
    _say("--solver also takes any other name that Pyomo knows.")
    return 0
