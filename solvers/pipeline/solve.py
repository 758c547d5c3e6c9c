"""From a study to an audited result. Start reading here."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...audit.schedule import PRICES
from ...data.errors import InputError, listing, require
from ...data.network_models import as_modelled
from ...data.offers import refuse_rivals
from ...data.readers.study.load import Source, as_study
from ...data.scenarios import at_sizes, in_scenario
from ...data.study import Study
from ...models.changes import as_a_cost, has_its_own_objective, take_up_params, weight_of_cost
from ...models.components import Block
from ...results.export import file_names
from ...results.folders import claimed, destination
from ...results.policy import Policy, load_policy
from ...results.result import Result
from ...results.verdict import Verdict
from ..backends.base import Options
from ..backends.budget import Budget, Progress
from ..backends.nlp import objective_of
from ..backends.other_mip import get_mip_solver
from ..backends.registry import Solver, get_backend
from ..core.job import Job
from ..core.settings import Parameters, Settings, check_starts
from ..dispatch.diagnosis import crossed_bounds, ranked, value_of
from ..methods import attempt_afresh
from .any_model import solve_any_model
from .bound import with_lower_bound
from .defaults import with_defaults
from .follow import Follower
from .judge import judge
from .refusals import faults_of_settings, refuse_what_cannot_work
from .verdicts import result_of, verdict_on_a_study


def solve(
    problem: Study | Source | Block,
    method: str | None = None,
    *,
    solver: Solver = None,
    solver_options: Options | None = None,
    parameters: Parameters | None = None,
    time_limit: float | None = None,
    bound: bool = False,
    keep_start: bool = False,
    workers: int | None = None,
    scheduler: object = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
    gap: float | None = None,
    mip_solver: str | None = None,
    parquet: bool = False,
    starts: int | None = None,
    network: str | None = None,
    dispatch: str | None = None,
    scenario: str | Sequence[str] | None = None,
    size: Mapping[str, float] | None = None,
    policy: Policy | str | os.PathLike[str] | None = None,
) -> Result:
    """Solve a Study, anything that `load` reads, or a Pyomo model. docs/python.md explains each argument."""
    check_starts(starts, seed)
    budget = Budget(time_limit, progress, workers)
    backend = get_backend(solver, solver_options)
    model = problem if hasattr(problem, "component_objects") else None
    folder = None if out is None else Path(out)
    settings = Settings(parameters, keep_start, workers, scheduler, seed, folder, resume, gap, starts, dispatch)
    if folder and parquet:
        require("pyarrow", "parquet", "Parquet")
    if policy is not None:
        if model is not None or bound:
            raise InputError("A policy is followed on a study, and has no --bound. Pass the study, and leave that out.")
        job = Job(as_study(problem), method or "fmsg", backend, budget, settings, get_mip_solver(mip_solver))
        may_choose = method is None, solver is None and not solver_options
        return _by_a_policy(job, policy, scenario, size, network, may_choose, parquet)
    if scenario is not None and not isinstance(scenario, str):
        raise InputError("A list of scenarios is a future for a policy. Add policy=, or name one scenario.")
    if model is not None and not isinstance(getattr(model, "study", None), Study):
        unused = {"bound": bound, "scheduler": scheduler, "resume": resume, "gap": gap}
        unused |= {"mip_solver": mip_solver, "network": network}
        budget.notes += [f"{key} serves only studies, and was not used." for key, value in unused.items() if value]
        with claimed(folder, file_names(parquet), ()):
            return _saved(solve_any_model(model, method or "fmsg", backend, settings, budget), folder, parquet, budget)

    with budget.timing("read"):
        if model is None:
            study = one_case(as_study(problem), scenario, size, network)
        elif scenario is not None or size:
            raise InputError("A model has its scenario and its sizes already. Pass the study, or leave these out.")
        else:
            study = _study_of(model, network)
    job = Job(study, method or "fmsg", backend, budget, settings, get_mip_solver(mip_solver))
    job = with_defaults(job, method is None and model is None, solver is None and not solver_options)
    refuse_what_cannot_work(job, model)

    with claimed(folder, file_names(parquet), study.files):
        verdict = verdict_on_a_study(job) if model is None else _on_a_model(job, model)
        if bound:
            verdict = with_lower_bound(job, verdict)
        return _finished(job, verdict, parquet)


def _by_a_policy(
    job: Job,
    policy: Policy | str | os.PathLike[str],
    future: str | Sequence[str] | None,
    sizes: Mapping[str, float] | None,
    network: str | None,
    may_choose: tuple[bool, bool],
    parquet: bool,
) -> Result:
    if problems := list(faults_of_settings(job.settings)):
        raise InputError(*problems)
    policy, folder = policy if isinstance(policy, Policy) else load_policy(policy), job.settings.out
    if folder and (folder / "policy.json").exists():
        raise InputError(f"{folder}: the report of a policy is there, and would be replaced. Choose another --out.")
    follower = Follower.of(policy, job.study, sizes, network, job.budget)
    path = follower.path_of(future)
    with claimed(folder, file_names(parquet), job.study.files):
        return _finished(*follower.follow(job, path, *may_choose), parquet)


def _finished(job: Job, verdict: Verdict, parquet: bool) -> Result:
    folder, notes = job.settings.out, [*job.budget.notes, *verdict.notes]
    if folder and (aside := destination(folder, verdict.schedule is not None)) != folder:
        notes.append(f"{folder} has the answer of an earlier run, which is left as it is. This one is in {aside}.")
    return _saved(result_of(job, replace(verdict, notes=notes)), folder, parquet, job.budget)


def one_case(study: Study, scenario: str | None, sizes: Mapping[str, float] | None, network: str | None) -> Study:
    case = in_scenario(study, scenario)
    if study.scenarios and scenario is None:
        note = f"This is the study as it is written. --scenario solves one of {listing(study.scenarios)}."
        case = replace(case, notes=(*case.notes, note))
    refuse_rivals(signed := at_sizes(in_scenario(study, scenario), sizes))
    return as_modelled(signed, network)


def _study_of(model: Block, network: str | None) -> Study:
    if network not in (None, model.study.network_model):
        raise InputError(
            f"The model was built on the network model {model.study.network_model}, not {network}. "
            f'Build it from a study with model = "{network}" under [network], or pass the study.'
        )
    return take_up_params(model)


def _on_a_model(job: Job, model: Block) -> Verdict:
    if crossed := crossed_bounds(model):
        return Verdict("infeasible", "Proved impossible before solving.", findings=ranked(crossed), proved=True)
    with as_a_cost(model):
        verdict = judge(job, partial(attempt_afresh, job, model))
        is_money = verdict.schedule is not None and (weight_of_cost(model) or 0) > 0
    if verdict.is_local_optimum and not has_its_own_objective(model):
        verdict = replace(verdict, sections={**verdict.sections, "objective": value_of(objective_of(model))})
    if verdict.schedule is None or is_money:
        return verdict
    unpriced = replace(verdict.schedule, marginal_price={}, **dict.fromkeys(PRICES))  # type: ignore[arg-type]
    note = "The objective is not the study's cost, so its duals are not money, and the result has no prices."
    return replace(verdict, schedule=unpriced, notes=[*verdict.notes, note])


def _saved(result: Result, folder: Path | None, parquet: bool, budget: Budget) -> Result:
    if folder:
        budget.stage("Writing the outputs")
        try:
            result.save(folder, parquet)
        except InputError as error:
            error.result = result
            raise
    return result
