"""Which outages a schedule must survive, and on what terms."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from .schema import Amount, Positive, Section


def _outage_list(value: object) -> object:
    if value == "all":
        return []
    if not value or not isinstance(value, list):
        raise ValueError('must be "all" or a list of branch names, such as ["L3", "L7"].')
    return value


class Security(Section):
    """Branch outages, each of which the schedule must survive in every period."""

    outages: Annotated[list[str], BeforeValidator(_outage_list)] = Field(description='Names, or "all" (held as [])')
    skip: list[str] = Field(default=[], description="Outages to leave out")
    redispatch_mw: Amount = Field(default=0.0, description="How far each unit may move after an outage")
    emergency_factor: Positive | None = Field(
        default=None, description="Emergency limits as a multiple of the normal ones"
    )
    allow_unsurvivable: bool = Field(default=False, description="Go on without outages that no schedule survives")
    hold_set_points: bool = Field(default=True, description="Units hold their voltage up to their reactive limits")
    screen: bool = Field(default=True, description="Put only the violated outages into the model")

    @property
    def states_its_set_points(self) -> bool:
        return "hold_set_points" in self.model_fields_set
