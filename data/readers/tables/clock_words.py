"""What a title, a header or a stamp says in words of its clock, and of which end of a period it is."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones

from .table import fold

HOUR = 3600
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])\s*(?:([+−-])\s*(\d\d?)(?::?(\d\d))?)?", re.I)
_LOCAL = re.compile(r"bst|dst|cest|local|offset|utc.*utc", re.I)  # as in GMT/BST
_OF_ANOTHER_TIME = re.compile(r"\d:\d\d\S*\s*(?:[AP]M\s*)?\(?[A-Z]{3,4}\b")  # such as when the file was made
_NAME = re.compile(r"(?<=[\dMm.])\s*\(?\b([A-Z]{2,3}T)\b\)?$")
_OFFSETS = {  # in hours
    **{"EST": -5, "EDT": -4, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11},
}
_ZONES = {"CET/CEST": "CET", "EET/EEST": "EET", "WET/WEST": "WET", "GMT/BST": "Europe/London"}
_ZONES |= {"EPT": "EST5EDT", "CPT": "CST6CDT", "MPT": "MST7MDT", "PPT": "PST8PDT"}  # "prevailing time"
_ENDS = {"end": "end|ending|ended|ende|bis|he", "start": "start|starting|begin|beginning|beginn|von|hb"}
_PERIOD = "(?:hour|interval|period)s?"


def clock_in(text: str, zone: str | None) -> int | str | None:
    """Seconds ahead of UTC, or a zone. Names that `zone` itself has are often used loosely, and do not count."""
    text = _OF_ANOTHER_TIME.sub("", _apart(text))
    words = re.findall(r"[A-Za-z]+(?:/[A-Za-z_]+)*", text) if zone else []
    if named := [_ZONES.get(w, w) for w in words if w in _ZONES or ("/" in w and w in available_timezones())]:
        return None if named[0] == zone else named[0]
    if (found := _UTC.search(text)) and not _LOCAL.search(text):
        return (1 if found[1] == "+" else -1) * (HOUR * int(found[2] or 0) + 60 * int(found[3] or 0))
    names = {each for each in words if each in _OFFSETS and each not in ("WEST", "WET")}
    return HOUR * _OFFSETS[names.pop()] if len(names) == 1 and zone and not names & _names_of(zone) else None


def _names_of(zone: str) -> set[str | None]:
    return {datetime(2025, month, 1, tzinfo=ZoneInfo(zone)).tzname() for month in (1, 7)}


def _apart(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)


def with_offsets_for_names(texts: list[str], zone: str | None) -> list[str]:
    first = _NAME.search(texts[0])
    if not zone or not first or first[1] not in _OFFSETS or first[1] in _names_of(zone):
        return texts
    return [_NAME.sub(lambda n: f" {_OFFSETS[n[1]]:+03}:00" if n[1] in _OFFSETS else n[0], text) for text in texts]


def end_in(header: str, title: str = "") -> str | None:
    """ "start" or "end", if one says which its stamps mark. A title's "hour ending 3 May" is of the report itself."""
    for end, words in _ENDS.items():
        if re.search(rf"(?<![a-z])(?:{_PERIOD}|time|date)?(?:{words})(?:time|date)?(?![a-z])", fold(_apart(header))):
            return end
    for end, words in _ENDS.items():
        if re.search(rf"{_PERIOD}_(?:{words})(?![a-z]|_?\d)|(?:{words})_of_(?:[a-z]+_){{0,2}}{_PERIOD}", fold(title)):
            return end
    return None
