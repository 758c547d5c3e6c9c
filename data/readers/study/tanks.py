"""Checks [tanks] against themselves and against the contracts that fill them."""

from collections.abc import Callable, Iterator, Mapping

from ...errors import listing, suggest
from ...tanks import Source, Tank
from .spec import StudySpec

SAME_UNIT_OR_HEAT = "give them the same `unit`, or say with `heat` how much of the one a unit of the other supplies."


def tanks_of(spec: StudySpec) -> dict[str, Tank]:
    return {name: tank.with_defaults_of(spec.contracts) for name, tank in spec.tanks.items()}


def mixed_measures(sources: Mapping[str, Source]) -> str | None:
    """Those with no `heat` and their units, if those differ."""
    measures = {name: source.unit for name, source in sources.items() if source.heat is None}
    if len(set(map(str.casefold, measures.values()))) < 2:
        return None
    return listing(f"{name} in {measure}" for name, measure in measures.items())


def faults_of_tanks(spec: StudySpec, place: Callable[..., str]) -> Iterator[str]:
    for name, tank in tanks_of(spec).items():
        if name in spec.contracts:
            yield f"{place('tanks', name)} has the name of a contract. Rename one of the two."
        for key, text in (*_of_levels(tank), *_of_filling(name, tank, spec)):
            yield f"{place('tanks', name, key)} {text}"


def _of_levels(tank: Tank) -> Iterator[tuple[str, str]]:
    """It may start below its min, as after an emergency, and is then filled in the first period."""
    for key in ("min", "initial", "final"):
        if (level := getattr(tank, key)) is not None and level > tank.max:
            yield key, f"is {level:,.10g}, above max = {tank.max:,.10g}. Lower it, or raise max."
    if tank.final is not None and tank.final < tank.min <= tank.max:
        yield "final", f"is {tank.final:,.10g}, below min = {tank.min:,.10g}. Raise it, or lower min."


def _of_filling(name: str, tank: Tank, spec: StudySpec) -> Iterator[tuple[str, str]]:
    names = tank.contract or []
    for other in (other for other in names if other not in spec.contracts):
        hint = "Only a contract can fill a tank." if other in spec.tanks else suggest(other, spec.contracts)
        yield "contract", f"is '{other}', which is not under [contracts]. {hint}"
    if len(set(names)) < len(names):
        yield "contract", "names a contract twice. Keep one."
    filling = {other: spec.contracts[other] for other in names if other in spec.contracts}
    filling = {other: terms for other, terms in filling.items() if "unit" in terms.model_fields_set}
    if mixed := mixed_measures({name: tank, **filling}):
        yield "contract", f"mixes measures: {mixed}. They fill one tank, so {SAME_UNIT_OR_HEAT}"
    for key in ("fill_per_hour", "fill_cost"):
        if getattr(tank, key) and not names:
            yield key, 'is for what a contract puts in, and it has none. Add contract = "NAME", or remove this.'
