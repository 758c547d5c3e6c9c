"""What is to be signed, and what each scenario supposes, in a buyer's words."""

from typing import Any

import numpy as np

from ..audit.findings import figure
from ..data.errors import counted, listing
from ..data.study import Study
from ..data.supplies import Supply

Entry = dict[str, Any]

_NOTICED = 5e-4  # as a change is given to a tenth of a percent


def terms_to_sign(supply: Supply, factor: float) -> Entry:
    """A contract's amounts for a whole window, times this factor. Those of a list are their mean."""
    terms, windows = supply.terms, supply.windows
    stated = {key: getattr(terms, key) for key in ("take", "max", "fee", "max_per_hour")}
    entry: Entry = {key: factor * float(np.mean(each)) for key, each in stated.items() if each is not None}
    limits = [
        {"per": each.per, "max": factor * float(np.mean(each.max))} for each in terms.limits if each.max is not None
    ]
    about = {"settle": terms.settle, "windows": float(windows.covered.sum()), "hours": float(windows.length_h.sum())}
    start = f"{terms.start:%Y-%m-%d}" if terms.start else None
    return (
        entry
        | about
        | {"limits": limits, "start": start, "varies": any(isinstance(each, list) for each in stated.values())}
    )


def _each(per: str | float | None) -> str:
    return " in all" if per is None else f" a {per}" if isinstance(per, str) else f" every {per:g} h"


def _round(value: float) -> str:
    return figure(float(f"{value:.4g}"))


def signing_in_words(name: str, size: float, unit: str, signed: Entry, currency: str) -> str:
    if not size:
        return f"do not sign {name}"
    each, settle = _each(signed["settle"]) + ", on average" * signed["varies"], signed["settle"]
    nouns = {"take": ("a take of", unit), "max": ("a cap of", unit), "fee": ("a fee of", currency)}
    parts = [f"{noun} {_round(signed[key])} {measure}" for key, (noun, measure) in nouns.items() if signed.get(key)]
    parts = [" and ".join(filter(None, (", ".join(parts[:-1]), parts[-1]))) + each] if parts else []
    parts += [f"at most {_round(own['max'])} {unit}{_each(own['per'])}" for own in signed["limits"][:2]]
    parts += [f"at most {_round(signed['max_per_hour'])} {unit} an hour"] if signed.get("max_per_hour") else []
    count, days = round(signed["windows"], 1), signed["hours"] / 24
    term = (
        f"{count:g} {settle}{'s' * (count != 1)}"
        if isinstance(settle, str)
        else counted(round(days), "day")
        if days >= 2
        else f"{signed['hours']:g} h"
    )
    since = f" from {signed['start']}" if signed["start"] else ""
    return f"sign {name} at size {size:.4g} for {term}{since}: {', '.join(parts)}"


def scenario_in_words(study: Study, own: Study) -> str:
    """How its means differ from those of the study as it is written."""
    changes = [
        _change(name, before, after)
        for (name, before), after in zip(_means(study).items(), map(_means(own).get, _means(study)), strict=True)
    ]
    text = listing(filter(None, changes), 5) or (
        "as the study is written" if own.fingerprint == study.fingerprint else "with the study's means"
    )
    return text[0].upper() + text[1:]


def _change(name: str, before: float, after: float | None) -> str | None:
    if after is None or not np.isfinite(after - before) or abs(after - before) <= _NOTICED * abs(before):
        return None
    way = "higher" if after > before else "lower"
    return f"{name} {100 * abs(after / before - 1):.3g}% {way}" if before else f"{name} {way}"


def _means(study: Study) -> dict[str, float]:
    periods, means = study.periods, dict[str, float]()
    series = {"load": periods.load_mw.sum(axis=1)} | {
        f"the price of {name}": study.fuel_prices(name) for name in study.contracts
    }
    series |= {
        f"the price of {name}": each for name, each in zip(study.emissions, periods.emission_price.T, strict=True)
    }
    series |= {
        f"the inflow to {study.network.unit_name(g)}": each
        for g, each in zip(study.network.stores, periods.inflow_mw.T, strict=True)
    }
    for unit, own in zip(study.network.units, periods.p_max_mw.T, strict=True):
        name = f"the capacity of {unit.group or unit.label or unit.name}"
        series[name] = series.get(name, 0.0) + own
    for name, values in series.items():
        means[name] = float(np.average(values, weights=periods.hours))
    return means
