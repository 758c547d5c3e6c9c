"""The parts of a study that not every method can honour."""

from enum import Enum

from .study import Study


class Feature(Enum):
    """Each value completes the sentence "The method cannot honour ..."."""

    SECURITY = "outages (N-1 security)"
    RAMPS = "ramp limits, which tie periods together"
    NONCONVEX = "valve points or prohibited zones"
    TERMS = "a contract's windows, make-up, limits, shortfall price, prices by period or other clauses"
    TANKS = "tanks"
    SUPPLIERS = "units with several contracts"
    COMMITMENT = 'units with on = "auto"'
    CYCLING = "the costs and limits of starts and stops"
    RESERVES = "reserves"
    UNSERVED = "unserved load"
    STORAGE = "storage"
    CYCLIC = "cyclic stores, unless the study sets their initial_mwh under [storage]"
    CONTROLS = "phase shifters or shunts that vary"
    EMISSIONS = "emissions"
    STEPS = "controls that move in steps"
    DISCOUNT = "a discount rate"


# The accounts that are kept over many periods. A method that works on the model's own rows honours them together.
RESOURCES = frozenset({Feature.TERMS, Feature.SUPPLIERS, Feature.TANKS, Feature.EMISSIONS})


def has_steps_or_nonconvex_costs(study: Study) -> bool:
    """Each needs a search round the continuous solves, which a trial cuts short."""
    return not {Feature.STEPS, Feature.NONCONVEX}.isdisjoint(features_of(study))


def is_linear(study: Study) -> bool:
    """Whether the dispatch of given states is a linear program."""
    units = [unit for unit in study.network.units if unit.in_service]
    curves = [curve for unit in units for curve in (unit.cost, unit.fuel) if curve]
    are_straight = all(curve.points or curve.is_straight for curve in curves)
    return are_straight and not study.is_ac and Feature.NONCONVEX not in features_of(study)


def features_of(study: Study) -> list[Feature]:
    units = [unit for unit in study.network.units if unit.in_service]
    used = {
        Feature.SECURITY: study.security is not None,
        Feature.RAMPS: any(unit.has_ramp for unit in units),
        Feature.NONCONVEX: any(unit.valve_point or unit.prohibited_mw for unit in units),
        Feature.TERMS: not all(terms.is_plain for terms in study.contracts.values()) or bool(study.resales),
        Feature.TANKS: bool(study.tanks),
        Feature.SUPPLIERS: bool(study.draws),
        Feature.COMMITMENT: study.has_auto_units,
        Feature.CYCLING: any(unit.cycling for unit in units),
        Feature.RESERVES: bool(study.reserves),
        Feature.UNSERVED: study.unserved_price is not None,
        Feature.STORAGE: bool(study.network.stores),
        Feature.CYCLIC: any(store.is_cyclic for store in study.network.stores.values()),
        Feature.CONTROLS: any(each.setting != "tap" for each in study.network.controls),
        Feature.EMISSIONS: bool(study.emissions),
        Feature.STEPS: any(each.step for each in study.network.controls),
        Feature.DISCOUNT: study.periods.interest.any(),
    }
    return [feature for feature in Feature if used[feature]]
