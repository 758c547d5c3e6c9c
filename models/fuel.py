"""What units burn, on which sources they draw, and what else is lifted. What is paid for it is in `contracts`."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pyomo.environ as pyo

from ..data.curves import Curve
from ..data.scales import fuel_scale
from ..data.study import Pool, Study
from .components import Block, Index, Relation, Term, add_rows, entries, scale_rows, total
from .either_or import EitherOr
from .states import at_start, resting
from .units import exactly, periods_that_may_run

_STRICT = 10.0  # scales the rows that only define fuel, so that F-MSG's residual in them stays far inside the audit's


def add_convex_curves(m: Block, study: Study) -> None:
    m.loose_fuel = pyo.Var(pyo.Any, dense=False, initialize=0.0)
    m.fuel_range = pyo.ConstraintList()
    m.polynomial = _loose_where_needed


def _loose_where_needed(m: Block, curve: Curve, g: int, kind: str, t: int) -> Term:
    """The term for a curve in the convex relaxation.

    Where more fuel can help, or it must equal its draws, a fuel curve is not convex to use. There the fuel is a
    variable between the curve and its chord.
    """
    study, periods, on_curve = m.study, m.study.periods, exactly(m, curve, g, kind, t)
    if kind != "fuel" or curve.is_straight or not periods.unit_on[t - 1, g]:
        return on_curve
    names = study.network.units[g].contracts
    if len(names) == 1 and not study.wants_fuel_burned(names[0]):
        return on_curve
    size, ends = study.usual_burn([g]), np.array([periods.p_min_mw[t - 1, g], periods.p_max_mw[t - 1, g]])
    loose = m.loose_fuel[g, t]
    m.fuel_range.add(on_curve / size - loose <= 0)
    if np.isfinite(ends).all():
        m.fuel_range.add(loose - exactly(m, Curve(line_through(ends, curve(ends))), g, kind, t) / size <= 0)
    return size * loose


def add_fuel(m: Block, study: Study) -> None:
    _add_fuel_curves(m, study)
    names = {pool: [study.network.unit_name(g) for g in units] for pool, units in study.pools.items()}
    add_draws(m, study, lambda pool, t: total([m.unit_fuel[name, t] for name in names[pool]]))
    add_pipelines(m, study, study.contracts)
    _add_nominations(m, study)


def corners_of(study: Study, g: int) -> np.ndarray:
    """The outputs at which a fuel curve of points bends, and the ends of the unit's range."""
    unit, on = study.network.units[g], study.periods.unit_on[:, g]
    low = study.periods.p_min_mw[on, g].min(initial=unit.p_min_mw)
    return unit.fuel.corners(low, study.periods.p_max_mw[on, g].max(initial=unit.p_max_mw))


def _add_fuel_curves(m: Block, study: Study) -> None:
    """`unit_fuel`, per hour. A curve of points is a mean of its corners: P = Σ weight * MW, fuel = Σ weight * amount.

    That lies above the curve unless only two neighbours have weight, which `segment_choices` can enforce.
    """
    m.fuel_weight = pyo.Var(pyo.Any, dense=False, bounds=(0, 1), initialize=0.0, doc="Of a corner of a fuel curve")
    base, rates = study.network.base_mva, {}
    rows: dict[Index, Relation] = {}
    for g in sorted(g for units in study.pools.values() for g in units):
        unit = study.network.units[g]
        xs = corners_of(study, g) if unit.fuel.points else np.zeros(0)
        ys = unit.fuel(xs)
        curve = Curve(line_through(xs, ys)) if unit.fuel.points else unit.fuel
        may_run = set(periods_that_may_run(m, study, g))
        for t in m.periods:
            p, on = m.p_pu[unit.name, t], m.on[unit.name, t]
            if t not in may_run:
                rates[unit.name, t] = 0.0
                continue
            if len(xs) <= 2:
                rates[unit.name, t] = m.polynomial(m, curve, g, "fuel", t)
                continue
            counts, rests = 1 if on.is_variable_type() else on, resting(on)  # at rest, they sit mid-curve
            weights = [m.fuel_weight[unit.name, t, j] for j in range(len(xs))]
            rows[unit.name, t, "sum"] = total(weights) - on - rests == 0
            rows[unit.name, t, "output"] = _mean(weights, xs / base) - p - rests * float(xs.mean() / base) == 0
            rates[unit.name, t] = counts * _mean(weights, ys)
    add_rows(m, "fuel_corners", rows, "The weights add up to 1, and give the output")
    scale_rows(m, "fuel_corners", lambda _: _STRICT)
    m.unit_fuel = pyo.Expression(pyo.Any, doc="Fuel per hour")
    for (name, t), rate in rates.items():
        unit = study.network.units[study.network.unit_position[name]]
        if unit.cycling.start_fuel:
            rate = rate + at_start(m, unit, t, "start_fuel") / float(study.periods.hours[t - 1])
        m.unit_fuel[name, t] = rate


def line_through(xs: np.ndarray, ys: np.ndarray) -> tuple[float, float]:
    """The intercept and slope of the line through the first and the last point."""
    slope = float((ys[-1] - ys[0]) / ((xs[-1] - xs[0]) or 1.0))
    return float(ys[0] - slope * xs[0]), slope


def _mean(weights: list[Term], values: np.ndarray) -> Term:
    return total([value * weight for value, weight in zip(values.tolist(), weights, strict=True)])


def segment_choices(m: Block, study: Study, units: Iterable[int]) -> list[EitherOr]:
    """A choice at each inner corner of these units' curves: the output lies either below it or above."""
    choices = []
    for g in units:
        unit = study.network.units[g]
        periods = [t for t in m.periods if (unit.name, t, 0) in m.fuel_weight]
        if not periods:
            continue
        xs = corners_of(study, g)
        bends = np.diff(np.diff(unit.fuel(xs)) / np.diff(xs)) * (xs[-1] - xs[0])
        for t in (t for t in periods if m.on[unit.name, t].is_variable_type() or m.on[unit.name, t].value):
            weights = [m.fuel_weight[unit.name, t, j] for j in range(len(xs))]
            for j in range(1, len(xs) - 1):
                lean = m.p_pu[unit.name, t] - float(xs[j]) / study.network.base_mva
                size = float(bends[j - 1] * study.periods.hours[t - 1])
                choices.append(EitherOr(unit.contracts, (weights[:j], weights[j + 1 :]), lean, size))
    return choices


def needed_segment_choices(m: Block, study: Study) -> list[EitherOr]:
    """The choices of segments of the units whose fuel it may pay to overstate."""
    eager = filter(study.wants_fuel_burned, study.sources)
    return segment_choices(m, study, sorted({g for name in eager for g in study.burners(name)}))


def pool_name(pool: Pool) -> str:
    return "+".join(pool)


def add_draws(m: Block, study: Study, burned_by: Callable[[Pool, int], Term]) -> None:
    """`fuel_per_hour` of each source. Units with the same sources are one pool: Σ heat * drawn = its fuel."""
    m.contracts = pyo.Set(initialize=list(study.contracts))
    m.sources = pyo.Set(initialize=list(study.sources), doc="The contracts and the tanks")
    m.fuel_scale = {name: fuel_scale(study, name) for name in study.sources}
    m.draw = pyo.Var(pyo.Any, dense=False, bounds=(0, None), initialize=0.0, doc="A pool's fuel per hour, scaled")
    rates: dict[Index, list[Term]] = {(name, t): [] for name in m.sources for t in m.periods}
    rows = {}
    for pool, units in study.pools.items():
        size, heats = study.usual_burn(units), list(map(study.heat, pool))
        for t in m.periods:
            if len(pool) == 1:
                rates[pool[0], t].append(burned_by(pool, t) / heats[0])
                continue
            draws = [m.draw[pool_name(pool), name, t] for name in pool]
            rows[pool_name(pool), t] = total(draws) - burned_by(pool, t) / size == 0
            for name, heat, draw in zip(pool, heats, draws, strict=True):
                rates[name, t].append(size / heat * draw)
    add_rows(m, "fuel_split", rows, "The draws on a pool's sources add up to what it burns")
    scale_rows(m, "fuel_split", lambda _: _STRICT)
    m.fuel_per_hour = pyo.Expression(m.sources, m.periods, rule=lambda _, name, t: total(rates[name, t]))
    _add_lifting(m, study)


def _add_lifting(m: Block, study: Study) -> None:
    """`lifted_per_hour` of each contract = burned + filled + resold. The last two are in shares of its usual rate."""
    m.fill = pyo.Var(study.fillings, m.periods, bounds=(0, None), initialize=0.0, doc="By tank and contract, scaled")
    m.resale = pyo.Var(study.resales, m.periods, bounds=(0, None), initialize=0.0, doc="Scaled")
    sizes = {name: study.usual_rate(name) for name in study.contracts}
    for (name, _), resale in m.resale.items():
        most = study.contracts[name].resale_per_hour
        resale.upper = None if most is None else most / sizes[name]

    def lifted(_: Block, name: str, t: int) -> Term:
        others = [m.fill[tank, name, t] for tank, contract in study.fillings if contract == name]
        others += [m.resale[name, t]] if name in study.resales else []
        return total([m.fuel_per_hour[name, t], *(sizes[name] * each for each in others)])

    m.lifted_per_hour = pyo.Expression(m.contracts, m.periods, rule=lifted)


def sized(m: Block, contract: str, amount: Term) -> Term:
    """An amount of a contract, times its size where the model has that as a Param, as it does for sizing."""
    return m.size_factor[contract] * amount if contract in entries(m, "size_factor") else amount


def is_lifted(study: Study, contract: str) -> bool:
    return bool(study.burners(contract)) or study.has_other_outlets(contract)


def draws_in(m: Block, study: Study) -> dict[tuple[Pool, str], np.ndarray]:
    """The values of `draw`, by period."""
    return {
        (pool, name): np.array([entries(m, "draw")[pool_name(pool), name, t].value for t in m.periods], dtype=float)
        for pool in study.pools
        if len(pool) > 1
        for name in pool
    }


def add_pipelines(m: Block, study: Study, contracts: Iterable[str]) -> None:
    """lifted_per_hour <= max_per_hour."""
    most = {name: study.contracts[name].max_per_hour for name in contracts if is_lifted(study, name)}
    rows = {
        (c, t): (None, m.lifted_per_hour[c, t], sized(m, c, most[c]))
        for c in most
        if most[c] is not None
        for t in m.periods
    }
    add_fuel_rows(m, "pipeline_capacity", rows, lambda key: 1 / (most[key[0]] or 1), "Fuel per hour <= max_per_hour")


def _add_nominations(m: Block, study: Study) -> None:
    """Nothing is lifted outside a contract's term, and a cargo that has been placed is lifted whole."""
    rows: dict[Index, Relation] = {}
    for name in (name for name, terms in study.contracts.items() if terms.cargo or terms.start or terms.end):
        pools = [pool_name(pool) for pool in study.pools if name in pool and len(pool) > 1]
        for t, rate in zip(m.periods, study.nominated(name)[np.array(list(m.periods)) - 1].tolist(), strict=True):
            if rate > 0:
                rows[name, t] = rate, m.lifted_per_hour[name, t], rate
            elif rate == 0:
                flows = [m.fill[tank, name, t] for tank, contract in study.fillings if contract == name]
                for flow in [
                    *flows,
                    *(m.draw[pool, name, t] for pool in pools),
                    *([m.resale[name, t]] if name in study.resales else []),
                ]:
                    flow.upper = 0
                if study.periods.unit_on[t - 1, study.pools.get((name,), [])].any():
                    rows[name, t] = None, m.fuel_per_hour[name, t], 0.0
    add_fuel_rows(m, "nomination", rows, lambda key: 10 / (rows[key][2] or study.usual_rate(key[0])), "Fuel per hour")


def add_fuel_rows(
    m: Block, name: str, rows: Mapping[Index, Relation], per_amount: Callable[[Index], float], doc: str
) -> None:
    """Adds rows (low, amount, high) on amounts of fuel, each multiplied by its source's `fuel_scale`.

    `per_amount` gives F-MSG's residual for a unit of fuel.
    """
    scaled = {}
    for key, (low, amount, high) in rows.items():
        scale, is_equality = scale_of_row(m, key), low is high
        if scale != 1:
            low, amount, high = (None if each is None else scale * each for each in (low, amount, high))
        scaled[key] = (amount, high) if is_equality else (low, amount, high)
    add_rows(m, name, scaled, doc)
    scale_rows(m, name, lambda key: per_amount(key) / scale_of_row(m, key))


def scale_of_row(m: Block, key: Index) -> float:
    """By what a row on a contract's fuel is multiplied. Its key is the contract, or starts with it."""
    return m.fuel_scale[key if isinstance(key, str) else key[0]]
