"""What the sections of a study are made of: the kinds of value, and plain words for a value of the wrong kind."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from .errors import suggest

MAX_PERIODS = 200_000
_LEAST_POSITIVE = 1e-9

KeyPath = tuple[str, ...]  # such as ("units", "G1", "cost")


def as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def one_of(plain: Any, nested: Any, depth: int = 1) -> BeforeValidator:
    """For a union: a value with `depth` levels of lists is judged as `nested`, and gets only its errors."""
    adapters: list[TypeAdapter[object]] = [TypeAdapter(kind) for kind in (plain, nested)]

    def validated(value: object) -> object:
        level = [value]
        for _ in range(depth - 1):
            level = [part for each in level if isinstance(each, list) for part in each]
        return adapters[any(isinstance(each, list) for each in level)].validate_python(value, strict=True)

    return BeforeValidator(validated)


def at_most(count: int) -> BeforeValidator:
    """For a list or a table, each of whose entries has its arrays by period and its rows in every model."""

    def checked(value: object) -> object:
        if isinstance(value, dict | list) and len(value) > count:
            raise ValueError(f"has {len(value):,} entries, and the limit is {count:,}. Keep fewer.")
        return value

    return BeforeValidator(checked)


def moment_of(value: object) -> datetime:
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    text = str(value).strip()
    try:
        midnight = text[11:16] == "24:00"
        return datetime.fromisoformat(text.replace("24:00", "00:00") if midnight else text) + timedelta(days=midnight)
    except (ValueError, OverflowError):
        raise ValueError(f'is {text[:40]!r}. Write it like "2020-07-05" or "2020-07-05 06:00".') from None


Moment = Annotated[datetime, BeforeValidator(moment_of)]
Number = Annotated[float, Field(allow_inf_nan=False, ge=-1e15, le=1e15)]
Amount = Annotated[float, Field(allow_inf_nan=False, ge=0, le=1e18)]
Price = Annotated[float, Field(allow_inf_nan=False, ge=-1e18, le=1e18)]
Positive = Annotated[float, Field(allow_inf_nan=False, ge=_LEAST_POSITIVE, le=1e15)]
Upper = Annotated[float, Field(ge=-1e15)]  # may be inf
Lower = Annotated[float, Field(le=1e15)]  # may be -inf
Rating = Annotated[float, Field(ge=0)]  # 0 and inf mean none
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Polynomial = Annotated[list[Number], Field(min_length=1, max_length=9)]
Points = Annotated[list[Pair], Field(min_length=2, max_length=200)]
CurveSpec = Annotated[Polynomial | Points, one_of(Polynomial, Points, depth=2)]
Names = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
Series = Annotated[list[Number], BeforeValidator(as_list), Field(min_length=1, max_length=MAX_PERIODS)]
Loads = Annotated[list[Amount], BeforeValidator(as_list), Field(min_length=1, max_length=MAX_PERIODS)]
Hours = Annotated[list[Positive], BeforeValidator(as_list), Field(min_length=1, max_length=MAX_PERIODS)]


class Section(BaseModel):
    """A table of a study. An unknown key is an error, and no value is converted to another type."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)


@dataclass(frozen=True)
class Fault:
    path: KeyPath
    text: str  # goes on from the key's name
    is_missing: bool


def faults_of(error: ValidationError, section: type[Section]) -> list[Fault]:
    """What is wrong with each key of a `section` that failed to validate."""
    faults = []
    for detail in error.errors():
        path = tuple(part for part in detail["loc"] if isinstance(part, str))
        faults.append(Fault(path, _explain(detail, path, section), detail["type"] == "missing"))
    return faults


def _explain(detail: Mapping[str, Any], path: KeyPath, section: type[Section]) -> str:
    value = detail["input"]
    entry = "".join(f"entry {part + 1} " for part in detail["loc"] if isinstance(part, int))
    if detail["type"] == "extra_forbidden":
        return f"is not a known key. {suggest(path[-1], _keys_beside(path, section))}"
    if detail["type"] == "missing":
        return "is missing. Add it."
    if detail["type"] == "value_error":  # a validator of ours has worded it
        return f"{entry}{detail['ctx']['error']}"
    if isinstance(value, float) and value != value:
        return f"{entry}is nan. Give a number."
    if detail["type"] in ("model_type", "dict_type"):
        return f"must be a table. Write it as [{'.'.join(path)}] with its keys below."
    wanted = detail["msg"].replace("Input", "It").replace(" after validation", "")
    wanted = wanted.replace(str(10**18), "1e18").replace(str(10**15), "1e15")
    if detail["type"] == "greater_than_equal" and detail["ctx"]["ge"] == _LEAST_POSITIVE:
        wanted = "It should be greater than 0" if value <= 0 else "That is too small to work with; give 1e-9 or more"
    return f"{entry}is {str(value)[:40]!r}. {wanted}."


def _keys_beside(path: KeyPath, section: type[Section]) -> list[str]:
    """The keys of the section that holds the last part of `path`."""
    parts = list(path[:-1])
    while parts:
        annotation = section.model_fields[parts.pop(0)].annotation
        section = _section_in(annotation) or section
        if getattr(annotation, "__origin__", None) is dict and parts:
            parts.pop(0)  # the element's name
    return list(section.model_fields)


def _section_in(annotation: object) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
