"""The measure of a column, as its header, a row under that or the title gives it, and its factor to ours."""

import re
import unicodedata
from itertools import takewhile
from math import nan, prod
from typing import NamedTuple

from ...errors import InputError
from .spec import FileSpec
from .table import Table, fold

_J = 1 / 3.6e9  # in MWh, like the next
_BTU, _CAL = 1055.05585262 * _J, 4.1868 * _J  # those of the International Steam Table
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "к": 1e3, "м": 1e6, "г": 1e9, "千": 1e3, "兆": 1e6}
_WITH_PREFIXES: dict[str, dict[str, float]] = {
    "power": {"w": 1e-6, "we": 1e-6, "вт": 1e-6, "瓦": 1e-6},
    "energy": {"wh": 1e-6, "втч": 1e-6, "瓦时": 1e-6, "j": _J, "cal": _CAL},
    "reactive power": {"var": 1e-6},
    "apparent power": {"va": 1},
    "money": dict.fromkeys("$ € £ ¥ ₺ ₹ usd eur gbp".split(), 1),
}
_PLAIN: dict[str, dict[str, float]] = {
    "energy": {"btu": _BTU, "kbtu": 1e3 * _BTU, "therm": 1e5 * _BTU, "mmbtu": 1e6 * _BTU, "dth": 1e6 * _BTU, "mu": 1e3},
    "time": {"min": 1 / 60, "minute": 1 / 60, "h": 1, "hr": 1, "hour": 1, "d": 24, "day": 24},
    "money": dict.fromkeys("¢ c ct cent p pence ore kurus paise".split(), 0.01) | {"mill": 0.001},
    "cubic metres": {"m3": 1, "sm3": 1, "scm": 1, "bcm": 1e9},
    "cubic feet": {"cf": 1, "scf": 1, "ccf": 1e2, "mcf": 1e3, "mmcf": 1e6, "bcf": 1e9},
    "barrels": {"bbl": 1, "barrel": 1},
    "mass": {"kg": 1e-3, "t": 1, "tonne": 1, "kt": 1e3},
    **{name: {name: 1} for name in "% pu hp toe mbtu mcm nm3 gal ton lb kv ka rp".split()},  # none is converted
}
_UNITS = {word: (size, kind) for kind, own in _PLAIN.items() for word, size in own.items()} | {
    prefix + word: (times * size, kind)
    for kind, own in _WITH_PREFIXES.items()
    for word, size in own.items()
    for prefix, times in _PREFIXES.items()
}
_FACTORS = {"thousand": 1e3, "tsd": 1e3, "тыс": 1e3, "万": 1e4, "萬": 1e4, "만": 1e4, "lakh": 1e5, "亿": 1e8, "億": 1e8}
_FACTORS |= dict.fromkeys(("million", "mio", "mn", "млн", "百万"), 1e6) | {"crore": 1e7, "billion": 1e9, "bn": 1e9}
_FACTORS |= dict.fromkeys("十百千兆천백km", nan)
_ALSO_A_WORD = re.compile(r"[a-z]|we|cal|mu|var?|ka|ct|ore|rp|mill")  # these count only by themselves
_WORD = re.compile(r"10\^[+-]?\d+|1e\d+|\d+(?:[.,]\d+)*|百万|[千兆]瓦时?|瓦时|[a-z]+3?|[а-я]+|[/%$€£¥₺₹¢]|[^\W\d_]")
_BRACKETS = re.compile(r"[(\[【]([^)\]】]*)")
_IN_A_TITLE = re.compile(r"(?:[(\[]|\bin\b|(?:\bunits?|单位|単位|단위)\s*:)([^()\[\].;\n]*)", re.I)


class _Measure(NamedTuple):
    size: float  # of what stands above the stroke; NaN if its factor cannot be read
    kind: str
    per: tuple[float, str] = (1.0, "")  # the size and the kind of what stands below it


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=10)([²³⁴⁵⁶⁷⁸⁹]|\*\*)", lambda power: "^" + power[0].strip("*"), text)
    text = unicodedata.normalize("NFC", fold(text)).replace("ø", "o").replace("p.u", "pu")
    text = re.sub(r"(?<=w)[·*](?=h)|(?<=вт)[·*._](?=ч)", "", text)
    text = re.sub(r"(?:(?<![a-z])x|[×*])_?1(0+)", lambda times: f"_1e{len(times[1])}", text)
    text = re.sub(r"(btu|j|cal|usd|eur|gbp|ct|[$€£])_(?=[kmg]wh|mmbtu|gj)", r"\1/", text)  # as in price_eur_mwh
    words = ("/" if word == "per" else word for word in _WORD.findall(text) if word != "of")
    return [word[:-1] if word[-1] == "s" and (word[:-1] in _UNITS or word[:-1] in _FACTORS) else word for word in words]


def _factor(word: str) -> float | None:
    """None if it is no factor, and NaN if it is a number that could be something else, such as a plant's size."""
    if not word[0].isdecimal():
        return _FACTORS.get(word)
    if re.fullmatch(r"10\^[+-]?\d\d?|1e\d\d?", word):
        return float(word.replace("10^", "1e"))
    return 10.0 ** word.count("0") if re.fullmatch(r"1|1?0{0,2}([.,]?000)+", word) else nan


def _unit(words: list[str], is_sure: bool = True) -> tuple[float, str] | None:
    """The last among the words, with the factors beside it. `is_sure` says that they stand where a measure does."""
    is_alone = is_sure and sum(_factor(word) is None for word in words) == 1
    for j, word in reversed(list(enumerate(words))):
        size, kind = _UNITS.get(word, (nan, ""))
        is_plain = not _ALSO_A_WORD.fullmatch(word) and (is_sure or kind.endswith(("power", "energy")))
        if kind and ((is_sure and words == [word]) or word == "minute" if kind == "time" else is_plain or is_alone):
            before = list(takewhile(lambda each: _factor(each) is not None, words[:j][::-1]))
            before = [each for each in before if is_sure or not each.isdecimal() or re.fullmatch("1?000?0*", each)]
            after = [each for each in words[j + 1 : j + 2] if is_sure and (_factor(each) or 0) > 10]
            is_a_size = word == "mw" and re.fullmatch("1[.,]?000", "".join(before))
            return nan if is_a_size else size * prod(filter(None, map(_factor, before + after))), kind
    return None


def _read(text: str, is_sure: bool) -> _Measure | None:
    """Whatever else is for each MWh, or for each unit of a fuel, is money."""
    words = _words(text)
    stroke = max((j for j, word in enumerate(words) if word == "/"), default=len(words))
    factors = list(takewhile(_factor, words[stroke + 1 :]))
    below = _unit(words[stroke + 1 : stroke + 2 + len(factors)])
    if not below:
        above = _unit(words, is_sure)
        is_for_each = is_sure and words[stroke:] and _unit(words[:stroke]) and above and above[1] != "money"
        return _Measure(nan if is_for_each else above[0], above[1]) if above else None
    words = words[:stroke] if is_sure else words[:stroke][-1 - ((_factor(words[stroke - 2]) or 0) > 1) :]
    size, kind = _unit(words) or _unit(words[-1:]) or (prod(filter(None, map(_factor, words))), "money")
    return _Measure(size / below[0], "power") if (kind, below[1]) == ("energy", "time") else _Measure(size, kind, below)


def _in_header(header: str) -> _Measure | None:
    bracketed = (each for each in _BRACKETS.findall(header)[::-1] if not re.fullmatch(r"[A-Z]", each))
    return next(filter(None, (_read(each, True) for each in bracketed)), None) or _read(header, False)


def _leading(text: str) -> list[str]:
    return list(takewhile(lambda word: word in _UNITS or word == "/" or _factor(word), _words(text)))


def is_a_measure(text: str) -> bool:
    """And nothing else, such as GW or $/MWh."""
    return _leading(text) == _words(text) and bool(_read(text, False))


def kind_in(header: str) -> str | None:
    """Such as "power" or "money"."""
    return measure.kind if (measure := _in_header(header)) else None


def mwh_in(unit: str) -> float | None:
    return own[0] if (own := _unit(_words(unit))) and own[1] == "energy" else None


def _converted(said: _Measure, wanted: str) -> float:
    """NaN if it cannot be. A fuel whose unit the study does not say is in whatever the table says."""
    above, stroke, below = wanted.partition("/")
    own, per = (_unit(_words(each)) or (None if each in ("", "units") else (nan, each)) for each in (above, below))
    if own and own[1] == "money" != said.kind and not said.per[1]:  # as in Price (MWh)
        said = _Measure(own[0], "money", (said.size, said.kind))
    if (own and own[1] != said.kind) or (said.per[1] and (not stroke or (per and per[1] != said.per[1]))):
        return nan
    return (said.size / own[0] if own else 1.0) * (per[0] / said.per[0] if per and said.per[1] else 1.0)


def factor_of(
    table: Table, name: str, key: str, wanted: tuple[str, ...], spec: FileSpec, notes: list[str]
) -> tuple[float, str | None]:
    """By which the column's figures become the first of the `wanted` measures that suits them, and that measure.

    `key` is the study's name for the column. The measure is None if the file names none, or `scale` takes its place.
    """
    header, under = table.headers[name], table.measures.get(name)
    scales = {fold(each): factor for each, factor in spec.scale.items()}
    if (scale := scales.get(fold(key), scales.get(key.rpartition(".")[2]))) is not None:
        return scale, None
    is_ours = not _BRACKETS.search(header) and (name == fold(key) or fold(key).startswith(f"{name}."))
    said = (_read(under, True) or _Measure(nan, "")) if under else None if is_ours else _in_header(header)
    if not said and name != fold(key):
        in_title = filter(None, (_read(" ".join(_leading(each)), False) for each in _IN_A_TITLE.findall(table.title)))
        said = next((each for each in in_title if any(_converted(each, own) > 0 for own in wanted)), None)
    if not said or not wanted:
        return 1.0, None
    for measure in wanted:
        if (factor := _converted(said, measure)) > 0:
            if abs(factor - 1) > 1e-12:
                notes.append(f"The column '{header}' is read in its own measure: times {factor:g} gives {measure}.")
            return factor, measure
    raise InputError(
        f"{table.place(name)}: its measure{f', {under},' if under else ''} cannot be read as {wanted[0]}. "
        f'Under {spec.heading}, set scale = {{ "{key}" = FACTOR }}, with the factor that gives {wanted[0]}.'
    )


def measures_of_key(key: str, currency: str, fuel: str = "") -> tuple[str, ...]:
    """Those in which a study has it. A currency that has no sign of its own counts as $."""
    money = currency if kind_in(f"({currency})") == "money" else "$"
    endings = {"mw": "MW", "mvar": "Mvar", "mw_per_h": "MW/h|MW", "_h": "h", "hours": "h", "delivered": fuel}
    endings |= {"min_mwh": "MWh", "max_mwh": "MWh"}
    endings |= {"cost_per_mwh": f"{money}/MWh|{money}/MW", "_cost": money, "price": f"{money}/{fuel}"}
    return next((tuple(measures.split("|")) for ending, measures in endings.items() if key.endswith(ending)), ())
