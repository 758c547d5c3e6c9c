"""The pseudo price method: with a price on each contract's fuel, the periods come apart into single dispatches."""

import hashlib
from dataclasses import replace

import numpy as np

from ...data.errors import listing
from ...data.study import Contracts
from ...models.dispatch import build_periods
from ...results.audit import Finding, finding
from ..diagnosis import diagnose, ranked
from ..run import Attempt, Run
from ..start import starting_point
from ..transfer import write_schedule
from .passes import Batch, Passes, PeriodsFailed, open_checkpoints
from .pool import runner
from .search import Found, Search, Terms, Totals

_TOLERANCE = 2e-7  # on the burn, in shares of take
_ROUGH_SAMPLE = 6  # periods
_MAX_PASSES = 120
_MAX_BATCH = 24


def solve_by_price(run: Run) -> Attempt:
    study = run.study
    options = sorted(getattr(run.backend, "options", {}).items())
    key = hashlib.sha256(f"{study.fingerprint} {run.backend.name} {options}".encode()).hexdigest()
    folder, terms, count = open_checkpoints(run, key), Terms(study), len(study.periods)
    batches = _batches(run, min(_MAX_BATCH, max(1, count // 32)))
    samples = {"a rough sample": _batches(run, -(-count // _ROUGH_SAMPLE)), "a fine sample": batches}
    try:
        with runner(run.workers, run.scheduler, len(study.periods) * len(study.network.buses), run.budget) as pool:
            prices, curvature = terms.price.copy(), None
            for (name, groups), finer in zip(samples.items(), (len(batches), count), strict=True):
                if 2 * len(groups) <= finer:
                    sample = Passes(name, [_representative(group) for group in groups], run, pool, key, folder)
                    try:
                        prices, curvature = _estimate(
                            terms, sample, prices, curvature, 1e-4 if groups is batches else 1e-2
                        )
                    except PeriodsFailed:
                        break  # a pass over all periods will name every one that fails
                    for group, like in zip(groups, sample.batches, strict=True):
                        group.answer = like.answer
            passes = Passes("all periods", batches, run, pool, key, folder)

            def evaluate(prices: np.ndarray) -> Totals:
                totals = passes(prices)
                burned = totals.burn.sum(axis=0)
                within = (burned <= terms.cap + 1e-6 * terms.scale) & (burned >= terms.floor - 1e-6 * terms.scale)
                if passes.is_current and within.all() and terms.residual(totals) > _TOLERANCE:
                    run.offer(passes.schedule())
                return totals

            search = Search(terms, evaluate)
            found = search.run(prices, curvature, _TOLERANCE, _MAX_PASSES)
            met = found.met and (found.blend is None or _settle(search, passes, found))
    except PeriodsFailed as failure:
        return Attempt(None, False, "some periods could not be dispatched", findings=_explain(run, failure.reasons))
    schedule = passes.schedule()
    schedule.marginal_price = dict(zip(study.contracts, found.prices.tolist(), strict=True))
    findings = [] if met or run.best else ranked(run.audit(schedule).violations)
    return Attempt(
        schedule, met, "converged" if met else "no prices were found that meet the contracts", None, findings
    )


def _batches(run: Run, size: int) -> list[Batch]:
    """Like periods side by side, so that each is a good start for the next. The workers' number plays no part."""
    study, load = run.study, run.study.periods.load_mw.sum(axis=1)
    groups = (group[np.argsort(load[group], kind="stable")] for group in study.topology.alike())
    parts = (rows for group in groups for rows in np.array_split(group, -(-len(group) // size)))
    return [Batch(rows, study.select(rows), study.periods.hours[rows]) for rows in parts]


def _representative(batch: Batch) -> Batch:
    middle = [len(batch.rows) // 2]
    return Batch(batch.rows[middle], batch.study.select(middle), batch.hours.sum(keepdims=True))


def _estimate(
    terms: Terms, sample: Passes, prices: np.ndarray, curvature: np.ndarray | None, tolerance: float
) -> tuple[np.ndarray, np.ndarray | None]:
    """Prices and curvature from one period a batch, so that the passes over all periods start almost at the answer."""
    search = Search(terms, sample)
    found = search.run(prices, curvature, tolerance, 30)
    at = next(each for each in reversed(search.passes) if np.array_equal(each.prices, found.prices))
    return found.prices, search.curvature(at)


def _settle(search: Search, passes: Passes, found: Found) -> bool:
    """Where the burn jumps no price gives the take, so each period gets the blend's burn as a quota."""
    assert found.blend is not None
    quotas = [
        np.tensordot(weights, np.array(batch.history[: len(weights)])[:, 1:, 1:], 1)
        for weights, batch in zip(found.blend.T, passes.batches, strict=True)
    ]
    wanted = sum(batch.hours @ quota for batch, quota in zip(passes.batches, quotas, strict=True))
    for share in (0.01, 1.0, 100.0):  # a small fine keeps the nodal prices true; a large one keeps the quotas
        burned = passes(found.prices, quotas, share * search.natural_prices()).burn.sum(axis=0)
        if np.all(np.abs(burned - wanted) <= 2 * _TOLERANCE * search.terms.scale):
            return True
    return False


def _explain(run: Run, reasons: dict[int, str]) -> list[Finding]:
    periods, findings = run.study.periods, []
    by_load = sorted(reasons, key=lambda t: -periods.load_mw[t].sum())
    for t in dict.fromkeys([*by_load[:2], by_load[-1]]):  # the heaviest and the lightest are likely the worst
        alone = run.study.select([t])
        uncapped = {
            name: each.model_copy(update={"rule": "ignore", "max": None}) for name, each in alone.contracts.items()
        }
        alone = replace(alone, contracts=Contracts(uncapped))
        model = build_periods(alone)
        write_schedule(model, alone, starting_point(alone))
        for each in diagnose(run, model, alone)[1]:
            findings.append(
                {**each, "period": t + 1, "text": each["text"].replace(alone.periods.describe(0), periods.describe(t))}
            )
    named = listing(f"{periods.describe(t)}: {why}" for t, why in reasons.items())
    text = f"No dispatch was found, even from a cold start, for {named}."
    worst = {(each["kind"], each["element"]): each for each in sorted(findings, key=lambda each: each["size"])}
    return [
        *ranked(list(worst.values())),
        finding("failed periods", "the solver", next(iter(reasons)), len(reasons), "periods", 0.0, text),
    ]
