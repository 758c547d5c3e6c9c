"""The hard limits on emissions."""

from collections.abc import Iterator

from ...data.study import Study
from ..emissions import emissions_of
from ..findings import Kind
from ..schedule import Schedule
from .limit import Limit, Side, named


def emission_limits(study: Study, schedule: Schedule) -> Iterator[Limit]:
    for name, emitted in emissions_of(study, schedule).items():
        pollutant = study.pollutants[name]
        for cap, total in zip(pollutant.caps, emitted.by_window, strict=True):
            if cap.excess_price is None:
                amounts, scale, unit = (total[:, None], cap.most[:, None]), cap.scale[:, None], pollutant.terms.unit
                is_choice = cap.windows.length_h[:, None] > 0
                yield Limit(
                    Kind.MAX_EMISSIONS, named(name), *amounts, Side.ABOVE, unit, scale, True, is_choice, cap.windows
                )
