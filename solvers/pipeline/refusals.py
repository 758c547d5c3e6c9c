"""What is refused before any work starts, from what each method says of itself."""

from collections.abc import Iterator

from ...data.errors import InputError
from ...data.features import Feature, features_of
from ...data.study import Study
from ...models.changes import added_constraints
from ...models.components import Block
from ..backends.problem_classes import why_not_taken
from ..core import memory
from ..core.job import Job
from ..core.method import Abilities, StudyMethod
from ..core.settings import Settings
from ..methods import method_named
from ..plan.exact import is_exact

_MOST_PAIRS_OF_WINDOWS = 250_000  # each is a variable; a year of days that all reach each other has half as many


def refuse_what_cannot_work(job: Job, model: Block | None) -> None:
    method = method_named(job.method)
    problems = [*_not_honoured(job, method, model), *_misplaced_settings(job, method)]
    problems += [*faults_of_settings(job.settings), *_too_large(job, method)]
    if job.method != "genetic":
        descent = job.dispatch if method.takes_workers else job.method
        problems += why_not_taken(job.backend, descent, job.study if model is None else model)
    if problems:
        raise InputError(*problems)


def _not_honoured(job: Job, method: Abilities, model: Block | None) -> Iterator[str]:
    beyond = [feature.value for feature in features_of(job.study) if feature not in method.honours]
    if (
        isinstance(method, StudyMethod)
        and method.takes_workers
        and Feature.CYCLIC in features_of(job.study)
        and not is_exact(job.study)
    ):
        beyond.append(f"{Feature.CYCLIC.value} or is linear")
    model_is_unseen = model is not None and isinstance(method, StudyMethod)
    if model_is_unseen and any(True for _ in added_constraints(model)):
        beyond.append("constraints added to the model")
    for what in beyond:
        yield f"The method {job.method} cannot honour {what}. Use fmsg or direct."
    if model_is_unseen and not beyond:
        yield f"The method {job.method} works on a study and would not see changes to a model. Pass the study."


def _misplaced_settings(job: Job, method: Abilities) -> Iterator[str]:
    settings = job.settings
    if (settings.resume or settings.scheduler is not None) and not method.takes_workers:
        yield "--scheduler and --resume serve the method price. Add --method price."
    if settings.dispatch is not None and not method.takes_workers:
        yield "--dispatch serves the method price. Add --method price, or choose fmsg or direct with --method."
    if settings.dispatch not in (None, "fmsg", "direct"):
        yield f"--dispatch is {settings.dispatch!r}. Give fmsg, or direct for the plain solver."
    if settings.parameters and not method.takes_parameters:
        yield f"The method {job.method} has no F-MSG parameters. Leave them out, or use fmsg or fmsg-paper."
    if settings.starts and isinstance(method, StudyMethod):
        yield f"The method {job.method} takes no --starts. Leave it out, or use fmsg, fmsg-paper or direct."


def faults_of_settings(settings: Settings) -> Iterator[str]:
    """What is wrong with the settings, whatever the method."""
    if settings.resume and not settings.out:
        yield "--resume needs the --out folder of the run that it continues."
    if settings.workers is not None and settings.workers < 1:
        yield "--workers must be 1 or more."
    if settings.gap is not None and not 0 <= settings.gap < 1:
        yield "--gap is a share of the cost, from 0 to below 1, such as 0.005."


def too_many_pairs(study: Study) -> Iterator[str]:
    for name, supply in study.supplies.items():
        if (pairs := supply.pairs_of_windows) > _MOST_PAIRS_OF_WINDOWS:
            yield (
                f"{study.name}: the make_up and carry_forward of contracts.{name} link {pairs:,} pairs of windows, and "
                f"the limit is {_MOST_PAIRS_OF_WINDOWS:,}. Lower them, or make the windows longer with `settle`."
            )


def _too_large(job: Job, method: Abilities) -> Iterator[str]:
    study = job.study
    yield from too_many_pairs(study)
    needed, available = memory.bytes_needed(study, method), memory.bytes_available()
    if needed > available:
        yield (
            f"{study.name}: {len(study.periods):,} periods would need about {needed / 1e9:,.1f} GB "
            f"with the method {job.method}, and {available / 1e9:,.1f} GB can be spared. "
            "Use --method price, which holds only a few at a time."
        )
