"""Names of time zones, such as CEST. What pandas makes of them depends on its version."""

import re
from collections.abc import Iterable

from .._base.warn import warn

UNKNOWN_ZONE = "?"

# Hours east of Greenwich
_OFFSETS = {
    "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2,
    "EET": 2, "EEST": 3, "MSK": 3, "IDT": 3, "SAST": 2, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9,
    "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
    "ADT": -3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
    "AKST": -9, "AKDT": -8, "HST": -10,
}  # fmt: skip
# Each of these names stands for several zones, unless that of the other season comes with it.
_BESIDE = {
    "CDT": {"CST": -6},
    "ADT": {"AST": -4},
    "IDT": {"IST": 2},
    "GMT": {"BST": 1, "IST": 1},
}
_NO_ZONE = "AM|PM|JAN|FEB|MAR|APR|MAY|JUNE?|JULY?|AUG|SEPT?|OCT|NOV|DEC|MARCH|APRIL|"
_NO_ZONE += "MON|TUE|WED|THU|FRI|SAT|SUN"
# A name follows the time of day, and may have its offset before or after it, as in GMT+1.
_ZONE = re.compile(
    r"(?P<clock>(?:\d:\d\d|\d{4})[\d:.,]*+(?: ?[AaPp][Mm])?+)(?P<offset> ?[-+]\d\d:?\d\d)?"
    rf" *(?!(?:{_NO_ZONE})\b)(?P<name>[A-Z]{{2,5}})\b(?P<after> ?[-+]\d\d?(?::?\d\d)?)?"
)


def has_local_zone(texts: Iterable[str]) -> bool:
    """Whether one of these times names a zone other than UTC."""
    return any(m and m["name"] not in ("UTC", "GMT") for m in map(_ZONE.search, texts))


def _stated(match: re.Match[str]) -> str | None:
    return match["offset"] or match["after"]


def with_offsets(texts: list[str], column: str) -> list[str]:
    """Put each zone's offset in place of its name, or `UNKNOWN_ZONE` in place of the time.

    If all times name one zone, its offset changes no interval, and so need not be known.
    """
    matches = list(map(_ZONE.search, texts))
    names = {match["name"] for match in matches if match and not _stated(match)}
    offsets = _OFFSETS | {k: v for name in names for k, v in _BESIDE.get(name, {}).items()}
    is_in_all = all(match or not text for text, match in zip(texts, matches, strict=True))
    if is_in_all and len(names) == 1 and (name := min(names)) not in offsets:
        offsets[name] = 0
        warn(
            f"The zone {name} in {column} is unknown or ambiguous, so these times are not "
            "converted to UTC. The intervals between them are not affected."
        )

    def replaced(match: re.Match[str]) -> str:
        if not (offset := _stated(match)):
            if (hours := offsets.get(match["name"])) is None:
                return UNKNOWN_ZONE
            offset = f"{int(hours):+03}{round(hours % 1 * 60):02}"
        return f"{match.string[: match.end('clock')]} {offset.strip()}{match.string[match.end() :]}"

    return [replaced(match) if match else text for text, match in zip(texts, matches, strict=True)]
