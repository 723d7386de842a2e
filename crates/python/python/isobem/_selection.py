"""Choosing faces and bodies as a case file does: by number, by a range such as "1-6", or by name."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import replace

from isobem._conditions import Condition
from isobem._errors import InputError
from isobem._geometry import Surface

_RANGE = re.compile(r"\s*([0-9]{1,18})\s*(?:[-–−]\s*([0-9]{1,18})\s*)?")
_KEYWORDS = ("all", "rest")
_SHOWN_NAMES = 8


def resolved(condition: Condition, surface: Surface) -> Condition:
    """The same condition, on faces or on one body that are given by number."""
    if condition.body is None:
        if isinstance(condition.patches, str) and condition.patches in _KEYWORDS:
            return condition
        return replace(condition, patches=_numbers("face", condition.patches, surface.face_names))
    if not isinstance(condition.body, str | tuple):
        return condition
    bodies = set(_numbers("body", condition.body, surface.body_names))
    if missing := bodies.difference(range(1, surface.bodies + 1)):
        raise InputError(f"there is no body {missing.pop()}; the geometry has {surface.bodies}")
    faces = {face for body, face in surface._native.owners() if body in bodies}
    return replace(condition, patches=tuple(sorted(faces)), body=None)


def _numbers(noun: str, items: str | Iterable[int | str], names: list[str | None]) -> tuple[int, ...]:
    numbers: list[int] = []
    for item in [items] if isinstance(items, str) else items:
        numbers += _meaning(noun, item, names) if isinstance(item, str) else [item]
    return tuple(numbers)


def _meaning(noun: str, text: str, names: list[str | None]) -> list[int]:
    named = _named(text, names)
    matches = [_RANGE.fullmatch(part) for part in text.split(",")]
    ranges = [(int(match[1]), int(match[2] or match[1])) for match in matches if match]
    is_numeric = len(ranges) == len(matches)
    if is_numeric and all(1 <= first <= last <= len(names) for first, last in ranges):
        numbered = sorted({number for first, last in ranges for number in range(first, last + 1)})
        if named and named != numbered:
            raise InputError(f'"{text}" may be a number, or the name of {noun} {named[0]}; give it without quotes')
        return numbered
    if named:
        return named
    if is_numeric:
        raise InputError(f'"{text}" must run from a lower to a higher {noun}, within 1 to {len(names)}')
    raise InputError(f'no {noun} is named "{text}"; {_advice(noun, text, names)}')


def _named(text: str, names: list[str | None]) -> list[int]:
    """Case counts only if some name has it exactly."""
    exact = [number for number, name in enumerate(names, 1) if name == text]
    loose = text.strip().lower()
    return exact or [number for number, name in enumerate(names, 1) if name and name.strip().lower() == loose]


def _advice(noun: str, text: str, names: list[str | None]) -> str:
    known = sorted({name for name in names if name})
    spellings = {name.lower(): name for name in [*known, *(_KEYWORDS if noun == "face" else ())]}
    if close := difflib.get_close_matches(text.lower(), spellings, n=1):
        return f"did you mean `{spellings[close[0]]}`?"
    if not known:
        return f"the geometry names no {noun}, so give numbers"
    return f"the names are `{'`, `'.join(known[:_SHOWN_NAMES])}`" + ", and more" * (len(known) > _SHOWN_NAMES)
