"""What the readers of all sections share."""

from ..draft import Draft
from .records import Record


def bus_of(draft: Draft, record: Record, name: str) -> int:
    """Its position. A minus sign only marks the metered end."""
    number = abs(record.whole(name))
    if number not in draft.position:
        raise record.fault(name, "The bus data has no such bus; correct the number.")
    return draft.position[number]


def ratings(record: Record) -> tuple[float, float]:
    """The normal and the emergency rating."""
    return record.real("RATE1", 0.0), record.real("RATE3", 0.0) or record.real("RATE2", 0.0)
