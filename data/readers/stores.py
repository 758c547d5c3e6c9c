"""What the readers of stores share."""

from collections.abc import Callable, Iterator
from math import inf

from ..curves import Curve
from ..errors import InputError
from ..network import Unit
from ..storage import Converter, Store


def store_unit(name: str, bus: int, store: Store, q_range_mvar: tuple[float, float]) -> Unit:
    return Unit(name, bus, *store.output_range_mw, *q_range_mvar, Curve(), store=store)


def faults_of_store(unit: Unit) -> Iterator[str]:
    """Each goes on from the store's name."""
    store = unit.store
    assert store
    for low, high in (("min_mwh", "initial_mwh"), ("initial_mwh", "max_mwh"), ("final_mwh", "max_mwh")):
        a, b = getattr(store, low), getattr(store, high)
        if a > b and (low != "final_mwh" or a != store.initial_mwh):
            yield f"has {low} = {a:g} above {high} = {b:g}. Correct one."
    if not all(0 < each <= 1 for each in (store.charge_efficiency, store.discharge_efficiency)):
        yield "needs efficiencies above 0 and up to 1. Correct them."
    if not all(0 <= each < inf for each in (store.charge_mw, store.discharge_mw, store.max_mwh, store.converter.r_pu)):
        yield "needs finite sizes of 0 or more, in power and in energy. Correct them."


def checked(unit: Unit, place: str) -> Unit:
    if faults := [f"{place} {text}" for text in faults_of_store(unit)]:
        raise InputError(*faults)
    return unit


def powermodels_store(name: str, bus: int, number: Callable[[str, float], float], scale: float) -> Unit:
    """`number` gives a key's value, or its default. PowerModels counts the Q that is drawn, and has no final level."""

    def amount(key: str, default: float = 0.0) -> float:
        return scale * number(key, default)

    rating = amount("thermal_rating") or inf
    converter = Converter(rating, number("r", 0.0), number("x", 0.0), amount("p_loss"), amount("q_loss"))
    store = Store(
        charge_mw=amount("charge_rating"),
        discharge_mw=amount("discharge_rating"),
        max_mwh=amount("energy_rating"),
        initial_mwh=amount("energy"),
        final_mwh=0.0,
        charge_efficiency=number("charge_efficiency", 1.0),
        discharge_efficiency=number("discharge_efficiency", 1.0),
        converter=converter,
    )
    return store_unit(name, bus, store, (-amount("qmax", inf), -amount("qmin", -inf)))
