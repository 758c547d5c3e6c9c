"""The keys that say how a table is read."""

from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator, Field

from ...errors import InputError, suggest
from ...schema import Hours, Moment, Names, Positive, Section
from .table import as_text, fold


def _table(value: object) -> object:
    if not isinstance(value, str) and not hasattr(value, "iloc"):
        raise ValueError("must be a file's name in quotes or, from Python, a DataFrame.")
    return value


def _zone(value: object) -> object:
    try:
        ZoneInfo(str(value))
    except (KeyError, ValueError, OSError):
        hint = suggest(str(value), sorted(available_timezones()))
        raise ValueError(f'is {value!r}, which is no time zone like "Europe/Istanbul". {hint}') from None
    return value


def _flat(value: object) -> dict[str, object]:
    """TOML reads area1.load_mw = "1" as a table in a table."""
    if not isinstance(value, dict):
        raise ValueError("must be a table, with a value for each of our columns, such as { load_mw = ... }.")
    flat: dict[str, object] = {}
    for name, own in value.items():
        flat |= {f"{name}.{key}": each for key, each in _flat(own).items()} if isinstance(own, dict) else {name: own}
    return flat


def _columns(value: object) -> dict[str, list[str]]:
    return {name: list(map(str, own if isinstance(own, list) else [own])) for name, own in _flat(value).items()}


def _where(value: object) -> dict[str, list[str]]:
    if not isinstance(value, dict):
        raise ValueError('must be a table, such as { Name = "EAST" } or { Name = ["EAST", "WEST"] }.')
    wanted = {header: list(map(as_text, each if isinstance(each, list) else [each])) for header, each in value.items()}
    if not all(wanted.values()):
        raise ValueError("has an empty list, which no row can match. Name a cell.")
    return wanted


class FileSpec(Section):
    """The keys of any table."""

    heading: ClassVar[str]  # under which a study gives them
    may_be_empty: ClassVar[bool] = False

    file: Annotated[Any, BeforeValidator(_table)] = Field(default=None, description="A table, CSV or Excel")
    sheet: str | None = Field(default=None, description="The workbook's sheet")
    decimal: Literal[".", ","] | None = Field(default=None, description="The table's decimal mark")
    date_order: Literal["dmy", "mdy"] | None = Field(default=None, description="How to read 01/02/2024")
    encoding: str | None = Field(default=None, description="The table's encoding, such as cp1251")
    timezone: Annotated[str, BeforeValidator(_zone)] | None = Field(
        default=None, description="Of stamps with no offset"
    )
    columns: Annotated[dict[str, list[str]], BeforeValidator(_columns)] | None = Field(
        default=None, description="The file's header for each of our columns"
    )
    where: Annotated[dict[str, list[str]], BeforeValidator(_where)] = Field(
        default={}, description="Only the rows with these cells"
    )
    scale: Annotated[dict[str, Positive], BeforeValidator(_flat)] = Field(
        default={}, description="A factor on each of these columns of ours, in place of the measure in its header"
    )

    @property
    def headers(self) -> set[str]:
        """Those that `columns` names, folded."""
        return {fold(each) for headers in (self.columns or {}).values() for each in headers}

    def check_scale(self, file: str, keys: Collection[str]) -> None:
        """`keys` are our names for the columns that are read as figures."""
        known = {fold(each) for key in keys for each in (key, key.rpartition(".")[2])}
        for name in (name for name in self.scale if fold(name) not in known):
            raise InputError(f"{file}: `scale` names {name}, which no figures are read as. {suggest(name, keys)}")


class TableSpec(FileSpec):
    """The keys of a table whose rows are periods."""

    heading = "[[periods.more]]"
    is_joined: ClassVar[bool] = True  # to the study's periods, or else it gives them

    hours: Hours | None = Field(default=None, description="One length, or one for each period; by default 1")
    start: Moment | None = Field(default=None, description="The first time to use, or that of the first period")
    end: Moment | None = Field(default=None, description="The first time not to use")
    stamps: Literal["start", "end"] | None = Field(default=None, description="Which end of its period a stamp marks")
    fill: Literal["interpolate", "hold"] | None = Field(default=None, description="What to do with short gaps")
    sets: str | None = Field(default=None, description="The key that each column sets, for the element that it names")
    sum_over: Names | None = Field(default=None, description="Rows of one time that differ in this column are added")

    @property
    def headers_of_words(self) -> set[str]:
        times = (each for ours, own in (self.columns or {}).items() if fold(ours) == "period" for each in own)
        return set(map(fold, ["period", *times, *self.where, *(self.sum_over or ())]))
