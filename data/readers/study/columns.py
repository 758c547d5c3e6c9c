"""The names by which a study may call its units, and the columns that its tables may have."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...network import Network
from ..tables.meanings import Known
from ..tables.table import fold
from .spec import StudySpec

_OF_SECTIONS = (
    ("contracts", "price"),
    ("contracts", "resale_price"),
    ("tanks", "delivered"),
    ("emissions", "price"),
    ("reserves", "mw"),
)
OF_STORES = ("inflow_mw", "min_release_mw", "min_mwh", "max_mwh")


def units_by_label(network: Network) -> dict[str, list[str]]:
    """The units that have each of the network's own names, folded."""
    labelled: dict[str, list[str]] = {}
    for unit in network.units:
        if unit.label and not unit.store:
            labelled.setdefault(fold(unit.label), []).append(unit.name)
    return labelled


def known_columns(network: Network, spec: StudySpec | None = None) -> Known:
    units = [unit for unit in network.units if unit.generates]
    unit_keys = ("on", "p_min_mw", "p_max_mw", "cost_per_mwh")
    names = ["hours", "load_scale", "load_mw"]
    names += [f"area{area}.load_mw" for area in np.unique(network.buses.area)]
    names += [f"bus{number}.{key}" for number in network.buses.number for key in ("p_mw", "q_mvar")]
    names += [f"{unit.name}.{key}" for unit in units for key in unit_keys]
    names += [f"{name}.on" for name in network.branches.names]
    for section, key in _OF_SECTIONS:
        names += [f"{name}.{key}" for name in getattr(spec, section, ())]
    names += [f"{network.unit_name(g)}.{key}" for g in network.stores for key in OF_STORES]
    by_label = ((f"{unit.label}.{key}", f"{unit.name}.{key}") for unit in units if unit.label for key in unit_keys)
    return dict(_unambiguous(by_label)) | dict(_unambiguous(zip(names, names, strict=True)))


def _unambiguous(pairs: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str | None]]:
    seen = set()
    for spelling, name in pairs:
        folded = fold(spelling)
        yield folded, None if folded in seen else name
        seen.add(folded)
