"""Why some periods could not be dispatched."""

from dataclasses import replace

from ...audit.findings import Finding, Kind
from ...data.errors import listing
from ...models.dispatch import build_periods
from ..common.diagnosis import diagnose, ranked
from ..common.job import Job
from ..common.start import starting_point
from ..common.transfer import write_schedule
from .cells import pooled


def explain_failures(job: Job, reasons: dict[int, str]) -> list[Finding]:
    """`reasons` holds the solver's last word, by period."""
    periods = job.study.periods
    by_load = sorted(reasons, key=lambda t: -periods.load_mw[t].sum())
    likely_worst = dict.fromkeys([*by_load[:2], by_load[-1]])
    findings = [each for t in likely_worst for each in _diagnose_alone(job, t)]
    worst = {(each.kind, each.element): each for each in sorted(findings, key=lambda each: each.size)}
    named = listing(f"{periods.describe(t)}: {why}" for t, why in reasons.items())
    text = f"No dispatch was found, even from a cold start, for {named}."
    summary = Finding(Kind.FAILED_PERIODS, "the solver", min(reasons) + 1, len(reasons), "periods", 0.0, text)
    return [*ranked(list(worst.values())), summary]


def _diagnose_alone(job: Job, t: int) -> list[Finding]:
    alone = pooled(job.study).select([t])
    model = build_periods(alone)
    write_schedule(model, alone, starting_point(alone))
    return diagnose(replace(job, study=alone), model).findings
