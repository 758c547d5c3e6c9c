"""Hourly limits on fuel, in a form that holds for the means over many periods.

Sources that together give at most C an hour give on average at most the mean of min(C, burn). That is the mean burn,
less the mean *overflow* max(0, burn - C). So a long study makes the overflow a use, with a price of its own.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bottleneck:
    sources: tuple[str, ...]
    pools: tuple[int, ...]  # the positions of those that may draw on any of them
    capacity: float  # per hour, in the measure of the fuel curves

    @property
    def name(self) -> str:
        return f"beyond {'+'.join(self.sources)}"
