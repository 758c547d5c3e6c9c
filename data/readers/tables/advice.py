"""The line of a study that is likely to read a table. It is printed, or written by `fmsg new`, and never assumed."""

import re

import numpy as np
import tomlkit

from .headers import TimeColumns
from .hour_headers import could_be_hours
from .measures import kind_in
from .numbers import decimal_mark, numbers_in
from .table import Table

_LOAD = re.compile(r"load|demand|consum|tuketim|yuk|verbrauch|last|carga|^nd$|需要|负荷|負荷|нагруз|потреб")
_PRICE = re.compile(r"price|preis|fiyat|precio|prix|lmp|rrp|[$€£]|usd|eur\b|gbp|dollar")
_NO_LOAD = re.compile(rf"wind|solar|pv|hydro|generat|export|import|shed|respons|temp|{_PRICE.pattern}")
_NOT_METERED = re.compile(r"forecast|day_ahead|tahmin|prognose|residual")
_ZONE = re.compile(r"\d+|(zone|area|region)(?!.*total).*")
_MEASURED_IN = re.compile(r"_?[(\[]?[kmg]wh?[)\]]?$")


def says_load(name: str) -> bool:
    return bool(_LOAD.search(name)) and not _NO_LOAD.search(name)


def likely_columns(table: Table, known: dict[str, str | None], is_joined: bool = False) -> dict[str, list[str]]:
    """The times, the columns with our names or a unit's, and the likeliest load; or in a joined table, price."""
    times = TimeColumns(table)
    columns = {"period": times.chosen()} if times.chosen() else {}
    others = []
    for name in (name for name in table.columns if name in known or name not in times.all):
        if ours := known.get(name) or known.get(f"{_MEASURED_IN.sub('', name)}.p_max_mw"):
            columns[ours] = [name]
        else:
            others.append(name)
    if is_joined:
        prices = [ours for ours in known.values() if ours and ours.endswith(".price")]
        fitting = list(filter(_PRICE.search, others)) or [
            n for n in others if not kind_in(n) and not _NO_LOAD.search(n)
        ]
        return columns | ({prices[0]: fitting} if len(prices) == len(fitting) == 1 else {})
    has_load = any(ours.endswith(("load_mw", "load_scale", ".p_mw")) for ours in columns)
    loads = [] if has_load or could_be_hours(others) else _likeliest_load(table, others)
    return columns | ({"load_mw": loads} if loads else {})


def _likeliest_load(table: Table, names: list[str]) -> list[str]:
    """By its header, and then by its size, since a total is larger than its parts. Zones with no total are added."""
    decimal, ranks = decimal_mark(table, names), {}
    for name in (name for name in names if not _NO_LOAD.search(name)):
        if np.isfinite(numbers := numbers_in(table.columns[name], decimal or ".").numbers).mean() > 0.5:
            words = (says_load(name) or "total" in name) + bool(kind_in(name)) - 2 * bool(_NOT_METERED.search(name))
            ranks[name] = words, np.nanmean(numbers)
    if ranks and all(map(_ZONE.fullmatch, ranks)):
        return list(ranks)
    return sorted(ranks, key=ranks.__getitem__, reverse=True)[:1]


def quoted(text: str) -> str:
    return tomlkit.string(text).as_string()


def columns_line(table: Table, columns: dict[str, list[str]]) -> str:
    """As it goes into a study."""
    headers = {ours: [table.headers[name] for name in names] for ours, names in columns.items()}
    entries = (tomlkit.dumps({ours: each[0] if len(each) == 1 else each}).strip() for ours, each in headers.items())
    return f"columns = {{ {', '.join(entries)} }}"
