"""From a study to an audited result: checks, the method, the audit, and a diagnosis if there is no schedule."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..data.errors import InputError
from ..data.reader import load
from ..data.study import Study
from ..models.dispatch import added_constraints, build_dispatch, study_of
from ..results.audit import Finding
from ..results.document import Verdict, document_of
from ..results.export import check_folder
from ..results.proofs import impossibilities
from ..results.result import Result
from .backends.base import SECOND_TRY, Options
from .backends.registry import get_backend
from .bound import lower_bound
from .budget import Budget, Progress, Stopped
from .diagnosis import broken_by_user, diagnose, ranked
from .direct import solve_directly
from .fmsg import FORMS, Parameters
from .general import solve_any_model
from .genetic import solve_genetically
from .memory import bytes_available, bytes_needed, fits_in_memory
from .names import check_method
from .price.method import solve_by_price
from .run import Attempt, Run
from .screening import solve_securely
from .start import starting_point
from .subgradient import solve_by_fmsg
from .transfer import write_schedule
from .valleys import has_valleys, solve_in_valleys

_ON_THE_MODEL = {"fmsg": solve_by_fmsg, "fmsg-paper": solve_by_fmsg, "direct": solve_directly}
_BY_THEMSELVES = {"price": solve_by_price, "genetic": solve_genetically}


def solve(
    problem: Any,
    method: str = "fmsg",
    *,
    solver: Any = "ipopt",
    solver_options: Options | None = None,
    parameters: Parameters | None = None,
    time_limit: float | None = None,
    bound: bool = False,
    keep_start: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Solve a Study, anything that `load` reads, or a Pyomo model. docs/python.md explains each argument."""
    budget, backend = Budget(time_limit, progress), get_backend(solver, solver_options)
    model = problem if hasattr(problem, "component_objects") else None
    if model is not None and not isinstance(getattr(model, "study", None), Study):
        return solve_any_model(model, method, backend, parameters, budget)
    with budget.timing("read"):
        study = study_of(model) if model is not None else problem if isinstance(problem, Study) else load(problem)
    run = Run(
        study, method, backend, budget, parameters, workers, scheduler, seed, None if out is None else Path(out), resume
    )
    refuse_what_cannot_work(run, model)
    if run.out:
        check_folder(run.out)
    result = conclude(run, judge(run, lambda: attempt_afresh(run, model, keep_start)), bound)
    if run.out:
        budget.stage("Writing the outputs")
        try:
            result.save(run.out)
        except InputError as error:
            error.result = result
            raise
    return result


def refuse_what_cannot_work(run: Run, model: Any) -> None:
    study, method, problems = run.study, run.method, []
    check_method(method)
    units = [unit for unit in study.network.units if unit.in_service]
    beyond = {
        "outages (N-1 security)": bool(study.security),
        "constraints added to the model": model is not None and any(True for _ in added_constraints(model)),
        "ramp limits, which tie periods together": method == "price"
        and any(u.ramp_mw_per_h is not None for u in units),
        "valve points or prohibited zones": method == "price" and has_valleys(study),
    }
    if method in _BY_THEMSELVES:
        problems += [
            f"The method {method} cannot honour {what}. Use fmsg or direct." for what in beyond if beyond[what]
        ]
        if model is not None and not problems:
            problems.append(
                f"The method {method} works on a study and would not see changes to a model. Pass the study."
            )
    if method != "price" and (run.resume or run.scheduler is not None or run.workers):
        problems.append("--workers, --scheduler and --resume serve the method price. Add --method price.")
    if run.parameters and method not in FORMS:
        problems.append(f"The method {method} has no F-MSG parameters. Leave them out, or use fmsg or fmsg-paper.")
    if run.resume and not run.out:
        problems.append("--resume needs the --out folder of the run that it continues.")
    if (run.workers is not None and run.workers < 1) or not 0 <= run.seed < 2**32:
        problems.append("--workers must be 1 or more, and --seed between 0 and 4294967295.")
    if not fits_in_memory(study, method):
        problems.append(
            f"{study.name}: {len(study.periods):,} periods would need about {bytes_needed(study, method) / 1e9:.0f} GB "
            f"with the method {method}, and {bytes_available() / 1e9:.0f} GB can be spared. "
            "Use --method price, which holds one period at a time."
        )
    if problems:
        raise InputError(*problems)


def attempt_afresh(run: Run, model: Any, keep_start: bool) -> tuple[Attempt, Any]:
    if run.method in _BY_THEMSELVES:
        return _BY_THEMSELVES[run.method](run), None
    study, budget = run.study, run.budget
    budget.stage("Building the model")
    with budget.timing("build"):
        start, own = None if keep_start and model is not None else starting_point(study), model is None
        run.start = start if own and not study.security else None
        model = build_dispatch(study, budget.check) if own else model
        if start:
            write_schedule(model, study, start)

    def method(hints: Options | None = None) -> Attempt:
        return _ON_THE_MODEL[run.method](run, model, hints)

    def descend() -> Attempt:
        attempt = solve_in_valleys(run, model, method) if has_valleys(study) and not keep_start else method()
        return attempt if attempt.converged else _second_thoughts(run, model, attempt, method)

    return (solve_securely(run, model, descend) if study.security else descend()), model


def _second_thoughts(run: Run, model: Any, attempt: Attempt, method: Callable[[Options], Attempt]) -> Attempt:
    """Find the least violation. If there is none, the method had a bad start, and gets that point as a new one."""
    if not run.budget.remaining or (attempt.schedule and _passes(run, model, attempt)):
        return attempt
    write_schedule(model, run.study, starting_point(run.study))
    schedule, findings, converged = diagnose(run, model, run.study)
    if findings:
        return Attempt(schedule, False, attempt.message, None, findings if converged else [])
    again = method(SECOND_TRY)
    if again.converged:
        return again
    run.notes.append(f"The method did not converge ({again.message}). This schedule only meets the limits.")
    write_schedule(model, run.study, schedule)
    return Attempt(schedule, False, again.message)


def _passes(run: Run, model: Any, attempt: Attempt) -> bool:
    assert attempt.schedule
    modelled = list(attempt.schedule.after_outage)
    return run.audit(attempt.schedule, modelled).passed and not broken_by_user(model, run.tolerance)


def judge(run: Run, work: Callable[[], tuple[Attempt, Any]]) -> Verdict:
    """Run a method, and let the audit decide the status. `work` returns its attempt, and the model if it has one."""
    proofs, doubts = impossibilities(run.study)
    if proofs:
        return Verdict("infeasible", "Proved impossible before solving.", findings=proofs, proved=True)
    attempt, model = Attempt(None, False, "stopped"), None
    try:
        with suppress(Stopped):
            attempt, model = work()
    except KeyboardInterrupt:
        run.budget.interrupted = True
    except MemoryError:
        attempt.message = "out of memory; --method price needs far less"
    stopped, schedule = not run.budget.remaining, attempt.schedule

    broken: list[Finding] = attempt.findings
    if schedule:
        verdict = run.audit(schedule)
        own = [] if model is None else broken_by_user(model, run.tolerance)
        if verdict.passed and not own and not broken:
            if attempt.converged:
                return Verdict("optimal", "Converged to a local optimum.", schedule, verdict)
            run.offer(schedule)
        elif stopped or attempt.converged or not broken:
            broken = broken or ranked(verdict.violations + own)
    if stopped and run.start:
        run.offer(run.start)
    if run.best:
        why = run.budget.reason if stopped else f"No optimum is claimed ({attempt.message})"
        return Verdict("feasible", f"{why}; this is the best audited schedule.", *run.best)
    if stopped:
        return Verdict("failed", f"{run.budget.reason} before any schedule passed the audit.", findings=broken)
    if any(each["size"] for each in attempt.findings):
        message = "No schedule was found. That is no proof that none exists, but these limits stood in the way."
        return Verdict("infeasible", message, findings=doubts + broken)
    if attempt.converged:
        return Verdict("failed", "The solver's answer failed the audit against the study.", findings=broken)
    return Verdict("failed", f"The solver broke down ({attempt.message}).", findings=doubts + broken)


def conclude(run: Run, verdict: Verdict, bound: bool = False) -> Result:
    extra: dict[str, Any] = {}
    schedule = verdict.schedule
    if schedule and schedule.price is None:
        silent = (
            f"The solver {run.backend.name} gives no duals"
            if verdict.status == "optimal"
            else "Only an optimum has duals"
        )
        run.notes.append(f"{silent}, so the result has no {'nodal ' * bool(schedule.marginal_price)}prices.")
    if bound and verdict.audit:
        found: float | str = run.budget.reason.lower()
        with suppress(Stopped, KeyboardInterrupt):
            run.budget.check()
            found = lower_bound(run.study, max(verdict.audit.max_violation, 1e-8), run.budget)
        if isinstance(found, str):
            run.notes.append(f"There is no lower bound: {found}.")
        else:
            cost = verdict.audit.total_cost
            if any(terms.rule == "ignore" for terms in run.study.contracts.values()):
                run.notes.append("The bound is on the real bill, so the gap includes what ignoring the take costs.")
            extra = {"lower_bound": found, "gap": (cost - found) / abs(cost) if cost else 0.0}
    with run.budget.timing("audit"):
        document = document_of(run.study, verdict, run.method, run.backend.name, run.notes, run.trace, run.security)
    document |= {
        **extra,
        "seconds": run.budget.elapsed,
        "nlp_solves": run.budget.solves,
        "timings": dict(run.budget.seconds),
    }
    return Result(document, run.study)
