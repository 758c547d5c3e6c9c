"""[indexes]: dated quotes, whose monthly means go into the contracts' prices."""

from dataclasses import dataclass, replace

import numpy as np

from ...contract_faults import NEEDS_DATES
from ...contracts import IndexTerm
from ...errors import InputError, Remarks, listing, suggest
from ...periods import Periods
from ..tables.files import open_table, without_footers
from ..tables.headers import TimeColumns
from ..tables.meanings import named_columns
from ..tables.numbers import decimal_mark, numbers_in
from ..tables.table import REMARKS, fold
from ..tables.times import read_times
from .overrides import Place
from .spec import IndexSpec, StudySpec
from .years import anniversaries


@dataclass(frozen=True)
class Quotes:
    file: str
    wall: np.ndarray  # in seconds
    values: np.ndarray

    def index(self, term: IndexTerm, months: np.ndarray, where: str) -> np.ndarray:
        """In these months. Each quote counts once, so a weekend without any does not."""
        needed = months[:, None] - term.lag - np.arange(term.months)
        known, which = np.unique(self.wall.astype("datetime64[s]").astype("datetime64[M]"), return_inverse=True)
        if (lacking := np.setdiff1d(needed, known)).size:
            raise InputError(
                f"{where} needs the quotes of {needed.min()} to {needed.max()}, and {self.file} has none in "
                f"{listing(map(str, lacking), 6)}. Add them, from a forward curve if they are still to come."
            )
        means = (np.bincount(which, self.values) / np.bincount(which))[np.searchsorted(known, needed)]
        return means.mean(axis=1).clip(-np.inf if term.floor is None else term.floor, term.cap)


def with_indexes(
    periods: Periods, spec: StudySpec, first: int, place: Place, found: Remarks
) -> tuple[Periods, StudySpec]:
    """An indexed contract gets a column of prices. `first` is the study's start, before any skipped periods."""
    contracts, prices, indexed = dict(spec.contracts), periods.fuel_price.copy(), periods.indexed.copy()
    quotes = {name: _scaled(_read(name, keys, found.notes), name, spec, first) for name, keys in spec.indexes.items()}
    for k, (name, terms) in ((k, each) for k, each in enumerate(spec.contracts.items()) if each[1].index):
        where, is_in = place("contracts", name, "index"), terms.origin.covers(periods)
        if not periods.are_dated:
            raise InputError(f"{where} {NEEDS_DATES}")
        months, which = np.unique(periods.start[is_in].astype("datetime64[M]"), return_inverse=True)
        for term in terms.index:
            if term.name not in quotes:
                raise InputError(
                    f"{where} names '{term.name}', which is not under [indexes]. {suggest(term.name, quotes)}"
                )
            if term.floor is not None and term.cap is not None and term.floor > term.cap:
                raise InputError(f"{where} has a floor of {term.floor:g} above its cap of {term.cap:g}. Correct one.")
            indexed[is_in, k] += term.slope * quotes[term.name].index(term, months, where)[which]
        indexed[~is_in, k] = indexed[is_in, k][:1].sum()  # which is never paid, but serves for scaling
        prices[:, k] = np.where(np.isnan(prices[:, k]), terms.price or 0.0, prices[:, k]) + indexed[:, k]
        contracts[name] = terms.model_copy(update={"price": None})
    return replace(periods, fuel_price=prices, indexed=indexed), spec.model_copy(update={"contracts": contracts})


def _scaled(quotes: Quotes, name: str, spec: StudySpec, first: int) -> Quotes:
    """Factors and growth act on the quotes from the study's first day on."""
    factor, growth = (
        {fold(key): each for key, each in own.items()} for own in (spec.periods.factors, spec.periods.growth)
    )
    factors = factor.get(fold(name), 1.0) * (1 + growth.get(fold(name), 0.0)) ** anniversaries(quotes.wall, first)
    return replace(quotes, values=quotes.values * np.where(quotes.wall // 86_400 >= first // 86_400, factors, 1.0))


def _read(name: str, keys: IndexSpec, notes: list[str]) -> Quotes:
    """An empty cell is a day without a quote."""
    if keys.file is None:
        raise InputError(f"indexes.{name} needs its `file`. Add it.")
    usual = {*keys.headers, "date", "period", "month", "price", fold(name)}
    table = without_footers(open_table(keys, usual.__contains__, notes), notes)
    named, of_times = named_columns(table, keys), TimeColumns(table)
    times = named.pop("period", None) or of_times.chosen()
    taken = {*times, *of_times.all, *map(fold, keys.where)}
    columns = [each[0] for each in named.values()] or [
        each for each in table.columns if each not in taken and not REMARKS.fullmatch(each)
    ]
    columns = [fold(name)] if fold(name) in columns else columns
    moments = read_times(table, times, keys, None, notes) if times else None
    if len(columns) != 1 or moments is None or moments.wall is None or not moments.dated:
        raise InputError(
            f"{table.file}: an index needs one column of dates and one of quotes. Name them under [indexes.{name}], "
            'as in columns = { period = "Date", price = "Close" }.'
        )
    read = numbers_in(table.column(columns[0]), keys.decimal or decimal_mark(table, columns))
    for index, text in read.faults.items():
        raise InputError(f"{table.place(columns[0], index)}: {text}.")
    wall, is_quoted = np.asarray(moments.wall), ~np.isnan(read.numbers)
    if len(np.unique(wall[is_quoted])) < is_quoted.sum() and len(np.unique(wall // 86_400)) == len(np.unique(wall)):
        raise InputError(
            f"{table.file}: some dates have several quotes. Choose one series with `where` under [indexes.{name}]."
        )
    return Quotes(table.file, wall[is_quoted], read.numbers[is_quoted] * np.prod(list(keys.scale.values())))
