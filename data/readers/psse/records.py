"""The lines of a RAW file, and their fields by name."""

import re
from dataclasses import dataclass

from ...errors import InputError

_FIELD = re.compile(r"""\s*(?:('[^']*'|"[^"]*"|[^\s,'"/]+)\s*,?|(,)|(/.*)|(\S))""")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD]")


@dataclass(frozen=True)
class Line:
    file: str
    number: int
    fields: list[str]  # text keeps its quotes; a field that was left out is empty

    @classmethod
    def parse(cls, file: str, number: int, text: str) -> "Line":
        """Fields are parted by a comma or by spaces, and a slash starts a comment."""
        fields = []
        for value, comma, _, stray in _FIELD.findall(text):
            if stray:
                raise InputError(f"{file}, line {number}: a quote is not closed. Close it.")
            if value or comma:
                fields.append(value)
        return cls(file, number, fields)

    @property
    def ends_section(self) -> bool:
        return self.fields[:1] == ["0"]

    @property
    def ends_file(self) -> bool:
        return self.fields in (["Q"], ["q"])

    def is_quoted(self, j: int) -> bool:
        return j < len(self.fields) and self.fields[j][:1] in ("'", '"')

    def fault(self, text: str) -> InputError:
        return InputError(f"{self.file}, line {self.number}: {text}")


class Record:
    """A line whose fields have names. One that is left out takes the default that the reader gives."""

    def __init__(self, line: Line, what: str, names: list[str]) -> None:
        self.line, self._what = line, what
        if any(line.fields[len(names) :]):
            raise line.fault(
                f"this should be {what} data, of at most {len(names)} fields, and it has {len(line.fields)}. "
                "Check the revision in the first line, and that each section above ends with a 0."
            )
        self._fields = dict(zip(names, line.fields, strict=False))

    def text(self, name: str, default: str = "") -> str:
        return self._fields.get(name, "").strip("'\"").strip() or default

    def real(self, name: str, default: float | None = None) -> float:
        field = self._fields.get(name, "")
        if not field and default is not None:
            return default
        try:
            value = float(_FORTRAN_EXPONENT.sub("e", field) if "d" in field.lower() else field)
        except ValueError:
            raise self.fault(name, "Give a number.") from None
        if not abs(value) < 1e15:
            raise self.fault(name, "Give a finite number.")
        return value

    def positive(self, name: str, default: float) -> float:
        """Some programs write 0 for a base or a ratio that they leave at its default."""
        value = self.real(name, default) or default
        if value < 1e-9:
            raise self.fault(name, "Give a number above 0.")
        return value

    def whole(self, name: str, default: int | None = None, among: range | None = None) -> int:
        value = self.real(name, default)
        if value % 1 or (among and int(value) not in among):
            raise self.fault(name, f"Give a whole number{f' from {among[0]} to {among[-1]}' if among else ''}.")
        return int(value)

    def is_on(self, name: str) -> bool:
        return bool(self.whole(name, 1, range(2)))

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.real(real, 0.0), self.real(imaginary, 0.0))

    def fault(self, name: str, cure: str) -> InputError:
        return self.line.fault(f"the {self._what} field {name} is {self._fields.get(name) or 'missing'}. {cure}")
