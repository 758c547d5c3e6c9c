"""What is emitted: its terms as they are written, and laid over a study's periods."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.sparse import csr_matrix

from .contracts import MAX_LIMITS, Amounts, Length
from .periods import Periods
from .schema import Amount, Section, at_most
from .windows import Origin, Windows, windows_of

_LEAST_SCALE = 1e-3  # of the usual emissions: a cap near zero says nothing of their size


class EmissionLimit(Section):
    per: Length | None = Field(default=None, description="The length of a window; by default the whole study")
    max: Amounts
    excess_price: Amount | None = Field(default=None, description="At which it may be passed; by default it is hard")
    emitted_to_date: Amount | None = Field(default=None, description="In the window that is open at the start")


class Emission(Section):
    unit: str = Field(default="t", description="What it is measured in")
    price: Amount | None = Field(default=None, description="Currency per unit emitted; by default 0")
    limits: Annotated[list[EmissionLimit], at_most(MAX_LIMITS)] = []
    elapsed_h: Amount = Field(default=0.0, description="How long before the study its windows of hours began")

    @property
    def origin(self) -> Origin:
        return Origin(elapsed_h=self.elapsed_h)


@dataclass(frozen=True, eq=False)
class Cap:
    """One entry of `limits`. The arrays are by window."""

    windows: Windows
    most: np.ndarray
    scale: np.ndarray  # the amount of which a violation is a share
    excess_price: float | None
    to_date: np.ndarray  # emitted before the study

    @property
    def room(self) -> np.ndarray:
        """What the study itself may emit."""
        return self.most - self.to_date


@dataclass(frozen=True, eq=False)
class Pollutant:
    terms: Emission
    price: np.ndarray  # by period, like the next two
    hours: np.ndarray
    present_hours: np.ndarray
    caps: tuple[Cap, ...]
    size: float  # about what is emitted in an hour

    def merged(self, grouping: csr_matrix) -> "Pollutant":
        """With periods of one price summed into groups. `grouping` has a row a period and a column a group."""
        by_group = grouping.tocsc()
        caps = tuple(replace(cap, windows=cap.windows.merged(grouping)) for cap in self.caps)
        price = self.price[by_group.indices[by_group.indptr[:-1]]]
        return replace(
            self, price=price, hours=grouping.T @ self.hours, present_hours=grouping.T @ self.present_hours, caps=caps
        )


def pollutant_of(terms: Emission, periods: Periods, price: np.ndarray, size: float) -> Pollutant:
    caps = []
    for limit in terms.limits:
        windows = windows_of(periods, limit.per, terms.origin, limit.emitted_to_date is not None)
        most = windows.amounts(limit.max, np.inf)
        scale = np.maximum(most, _LEAST_SCALE * size * windows.length_h)
        to_date = windows.in_the_first(limit.emitted_to_date)
        caps.append(Cap(windows, most, np.where(scale > 0, scale, 1.0), limit.excess_price, to_date))
    return Pollutant(terms, price, periods.hours, periods.present_hours, tuple(caps), size)
