"""The outcome of a sizing: what sizing.json holds, with its table, plot and report."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..data.on_demand import pd
from ..data.study import Study
from . import sizing_words
from .bills import noticed_in
from .document import FORMAT, Document
from .export import file_names, to_json, write_csv
from .files import Writer
from .folders import destination, refuse_clashes, write_outputs
from .offers import scenario_in_words, terms_to_sign
from .policy import Policy
from .result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_THE_TABLE = ("weight", "total_cost", "unserved_mwh", "shortfall_paid", "regret")
_OF_A_POLICY = (
    "format", "status", "name", "currency", "network_model", "objective", "expected_cost", "worst_cost", "lower_bound",
    "half_width", "risk", "estimate", "seconds", "notes",
)  # fmt: skip
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # Windows has no folders of these names


@dataclass(frozen=True)
class Outcome:
    """Of one scenario."""

    cost: float | None  # None if it has no schedule
    result: Document | None  # None in an estimate, which has `errors` and `failed` instead
    unserved_mwh: float = 0.0
    errors: np.ndarray = field(default_factory=lambda: np.zeros(0))  # of the days that were checked, as shares
    failed: Sequence[str] = ()


@dataclass(frozen=True)
class Offer:
    """One contract whose size is chosen, while the others keep theirs."""

    sizes: np.ndarray
    costs: np.ndarray  # by size and scenario
    near: tuple[float, float]  # the sizes within 0.1% of the best
    price: float
    break_even: float  # the price above which no size beats not signing; NaN if there is none
    break_even_size: float  # the last that pays as the price rises
    is_beaten: bool = False  # whether a rival is signed in its place


@dataclass(frozen=True)
class Survey:
    offers: Mapping[str, Offer]
    own_sizes: np.ndarray  # by scenario and offer: those that would have suited it
    regrets: np.ndarray
    with_no_contract: float  # the objective, like the last
    likeliest: int
    on_the_likeliest: float


def sizing_of(
    study: Study,
    sizes: Mapping[str, float],
    outcomes: Mapping[str, tuple[float, Outcome]],
    survey: Survey | None,
    about: Document,
    greatest: Study,
) -> Sizing:
    """`outcomes` have the scenarios' shares too. `greatest` is a scenario at the greatest sizes, as it was modelled."""
    shares = np.array([share for share, _ in outcomes.values()])
    costs = np.array([np.inf if each.cost is None else each.cost for _, each in outcomes.values()])
    is_whole = bool(np.isfinite(costs).all())
    document = {
        "format": FORMAT,
        "status": _status([each for _, each in outcomes.values()]),
        "name": study.name,
        "currency": study.currency,
        "network_model": greatest.network_model if greatest.has_network else "none",
        "sizes": dict(sizes),
        "objective": study.risk.objective(costs, shares) if is_whole else None,
        "expected_cost": float(costs @ shares) if is_whole else None,
        "worst_cost": study.risk.worst_cost(costs, shares) if is_whole else None,
        "risk": study.risk.model_dump(),
        **about,
        "scenarios": {name: _scenario(name, *each, list(sizes)) for name, each in outcomes.items()},
        "offers": {name: _terms(greatest, name, size) for name, size in sizes.items()},
    }
    for name, each in study.scenarios.items():
        document["scenarios"][name]["about"] = scenario_in_words(study, each.study)
    if survey:
        _add_survey(document, survey, study, shares)
    return Sizing(document, {name: Result(each.result) for name, (_, each) in outcomes.items() if each.result})


def _status(outcomes: list[Outcome]) -> str:
    """That of the worst scenario."""
    statuses = {each.result["status"] if each.result else _status_of_an_estimate(each) for each in outcomes}
    return next(each for each in ("infeasible", "failed", "feasible", "estimate", "optimal") if each in statuses)


def _status_of_an_estimate(outcome: Outcome) -> str:
    if outcome.cost is not None:
        return "estimate"
    return "infeasible" if outcome.failed or outcome.errors.size else "failed"


def _scenario(name: str, share: float, outcome: Outcome, offers: list[str]) -> Document:
    entry: Document = {"weight": share, "total_cost": outcome.cost}
    if outcome.cost is not None:
        entry["unserved_mwh"] = outcome.unserved_mwh
    if outcome.result is None:
        errors = np.abs(outcome.errors)
        checked = (
            {"count": len(errors), "mean_error": float(errors.mean()), "worst_error": float(errors.max())}
            if errors.size
            else {}
        )
        why = list(outcome.failed)
        if errors.size and not why:
            why = ["Its contracts' limits cannot be met at any size."]
        return (
            entry
            | ({"days_checked": checked} if checked else {})
            | ({"diagnosis": why} if outcome.cost is None else {})
        )
    result, entry["folder"] = outcome.result, _folder_of(name)
    if outcome.cost is None:
        return entry | {"diagnosis": [result["message"], *(each["text"] for each in result["diagnosis"])]}
    contracts = result["contracts"]
    lines = [each["bill_lines"] for each in contracts.values()]
    spot = {name: each for name, each in contracts.items() if not each["take"] and name not in offers}
    return entry | {
        "shortfall_paid": sum(each["shortfall"] + each["make_up"] for each in lines),
        "provisional": sum(each.get("provisional", 0.0) for each in lines),
        "spot_fuel": {
            name: {"lifted": each["lifted"] * (each["lifted"] > noticed_in(each)), "unit": each["unit"]}
            for name, each in spot.items()
        },
    }


def _folder_of(scenario: str) -> str:
    """A name's letters and digits stay. Any other sign is written as %XX, so no name can lead to another place."""
    name = re.sub(r"[^\w -]|^ | $", lambda sign: "".join(f"%{byte:02X}" for byte in sign[0].encode()), scenario)
    return f"scenarios/{name}{'%' if _DEVICES.fullmatch(name) else ''}"


def refuse_sizing_clashes(folder: Path, scenarios: Iterable[str], inputs: Sequence[Path]) -> None:
    """Raises an error if a sizing over these scenarios could not be saved."""
    refuse_clashes(folder, ("sizing.json", "sizing.csv", "report.html"), inputs)
    for name in scenarios:
        refuse_clashes(folder / _folder_of(name), file_names(parquet=False), inputs)


def _terms(greatest: Study, name: str, size: float) -> Document:
    terms, most = greatest.contracts[name], greatest.sizes[name]
    take = float(greatest.supplies[name].take.sum()) * (size / most if most else 0.0)
    return {
        "unit": terms.unit,
        "take": take,
        "windows": len(greatest.supplies[name].windows),
        "signed": terms_to_sign(greatest.supplies[name], size / most if most else 0.0),
    }


def _add_survey(document: Document, survey: Survey, study: Study, shares: np.ndarray) -> None:
    names, risk = list(document["scenarios"]), study.risk
    for name, sizes, regret in zip(names, survey.own_sizes.tolist(), survey.regrets.tolist(), strict=True):
        document["scenarios"][name] |= {"own_sizes": dict(zip(survey.offers, sizes, strict=True)), "regret": regret}
    for name, offer in survey.offers.items():
        is_whole = np.isfinite(offer.costs).all(axis=1)
        costs = np.where(is_whole[:, None], offer.costs, np.nan)
        document["offers"][name] |= {
            "near": list(offer.near),
            "price": offer.price,
            "beaten": offer.is_beaten,
            "break_even_price": offer.break_even,
            "break_even_size": offer.break_even_size,
            "curve": {
                "size": offer.sizes,
                "objective": np.array([risk.objective(each, shares) for each in offer.costs]),
                "expected_cost": costs @ shares,
                "worst_cost": np.array([risk.worst_cost(each, shares) for each in costs]),
                "scenarios": dict(zip(names, offer.costs.T, strict=True)),
            },
        }
    document["with_no_contract"] = survey.with_no_contract
    document["on_the_likeliest"] = {"scenario": names[survey.likeliest], "objective": survey.on_the_likeliest}


class Sizing:
    """What `fmsg.size` returns."""

    def __init__(self, document: Document, results: Mapping[str, Result]) -> None:
        self._document = document
        self.results = dict(results)  # by scenario, at the chosen sizes; none in an estimate
        self.status: str = document["status"]
        self.sizes: dict[str, float] = document["sizes"]
        self.estimate: bool = document["estimate"]
        self.objective: float | None = document["objective"]
        self.expected_cost: float | None = document["expected_cost"]
        self.worst_cost: float | None = document["worst_cost"]
        self.policy: Policy | None = None  # if the study has [uncertainty]

    @property
    def table(self) -> pd.DataFrame:
        """A row a scenario."""
        rows = {
            name: {key: each[key] for key in _IN_THE_TABLE if key in each}
            | {f"lifted.{contract}": fuel["lifted"] for contract, fuel in each.get("spot_fuel", {}).items()}
            | {f"own_size.{contract}": size for contract, size in each.get("own_sizes", {}).items()}
            | {"estimate": self.estimate}
            for name, each in self._document["scenarios"].items()
        }
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="scenario"))

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Cost against each size, as a matplotlib Figure. With `path` it is also saved."""
        from .chart import save_figure  # here, as matplotlib is slow to import
        from .sizing_report import draw

        figure = draw(self._document)
        if path is not None:
            save_figure(figure, Path(path))
        return figure

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write sizing.json, sizing.csv, report.html, and each scenario's result under scenarios/."""
        from .sizing_report import render

        is_answer = self.objective is not None
        folder = destination(Path(folder), is_answer)
        refuse_sizing_clashes(folder, self.results, ())
        for name, result in self.results.items():
            result.save(folder / _folder_of(name))
        report: dict[str, Writer] = {"report.html": lambda path: path.write_text(render(self._document), "utf-8")}
        write_outputs(folder, report | self._writers, is_answer)

    @property
    def _writers(self) -> dict[str, Writer]:
        return {
            "sizing.csv": lambda path: write_csv(self.table.reset_index(), path),
            "sizing.json": lambda path: path.write_bytes(to_json(self._document)),
        }

    def __repr__(self) -> str:
        return sizing_words.as_text(self._document)

    def _repr_html_(self) -> str:
        from .sizing_report import render

        return render(self._document, for_notebook=True)


class PolicySizing(Sizing):
    """A sizing without foresight. Its words, its plot and its report are those of its policy.

    A scenario's cost is the mean of the futures that begin with it.
    """

    policy: Policy

    def __init__(self, policy: Policy) -> None:
        own = policy._document
        document = {key: own.get(key) for key in _OF_A_POLICY} | {"format": FORMAT}
        document["sizes"] = {name: own["sizes"][name] for name in own["offers"]}
        document["scenarios"] = {
            name: {"weight": own["now"][name], "total_cost": each["expected_cost"]}
            for name, each in own.get("scenarios", {}).items()
        }
        document["offers"] = {
            name: {key: own["contracts"][name][key] for key in ("unit", "take", "signed")} for name in own["offers"]
        }
        super().__init__(document, {})
        self.policy = policy

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        return self.policy.plot("size", path)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write sizing.json, sizing.csv, and all that its policy does."""
        self.policy._save_with(Path(folder), self._writers)

    def __repr__(self) -> str:
        return repr(self.policy)

    def _repr_html_(self) -> str:
        return self.policy._repr_html_()
