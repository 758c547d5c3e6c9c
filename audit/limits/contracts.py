"""The contracts' limits: the pipeline's capacity, an exact take and the cap."""

from collections.abc import Iterator

from ...data.study import Study
from ..costs import fuel_per_hour
from ..findings import Kind
from ..schedule import Schedule
from .limit import Limit, Side, named


def pipeline_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    if all(terms.max_per_hour is None for terms in study.contracts.values()):
        return
    rates = fuel_per_hour(study, schedule)
    for k, (name, terms) in enumerate(study.contracts.items()):
        if (most := terms.max_per_hour) is not None:
            measure = f"{terms.unit}/h"
            yield Limit(Kind.PIPELINE_CAPACITY, named(name), rates[:, [k]], most, Side.ABOVE, measure, most or 1)


def burn_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    burned = study.periods.hours @ fuel_per_hour(study, schedule)
    for k, (name, terms) in enumerate(study.contracts.items()):
        total, scale = burned[None, [k]], study.fuel_scale(name)
        if terms.rule == "exact":
            yield Limit(Kind.TAKE, named(name), total, terms.take, Side.EITHER, terms.unit, scale, whole_study=True)
        if terms.max is not None:
            yield Limit(Kind.CAP, named(name), total, terms.max, Side.ABOVE, terms.unit, scale, whole_study=True)
