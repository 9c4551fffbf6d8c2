"""Checks TOML against the schema's keys and types.

msgspec stops at the first fault and offers no nearest key, so this walks its type descriptions.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

from msgspec import inspect

from device_profiles.faults import Fault, nearest_hint
from device_profiles.schema import Labware, Profile, Solvent, Stamps, VendorLabware, Worklist

Document = dict[str, Any]

# Filled in by the loader, never written in a file.
_RESOLVED = {
    (Profile, "solvent_instrument"),
    (Labware, "name"),
    (Worklist, "template_text"),
    (Stamps, "template_text"),
    (VendorLabware, "definition_text"),
}
# Written in a file, and used up by the loader.
_DIRECTIVES: dict[type, dict[str, inspect.Type]] = {
    Profile: {"extends": inspect.StrType()},
    Solvent: {"instrument": inspect.StrType()},
}
REMOVABLE_TABLES = ("head", "solvent")
_TOP_LEVEL_KEYS = ("extends", "dummy", *REMOVABLE_TABLES)


def wrong_keys_and_values(document: Document) -> list[Fault]:
    """Faults of one file, which may leave keys to the profile that it extends."""
    stated = {
        key: value
        for key, value in document.items()
        if not (key in REMOVABLE_TABLES and value is False)
    }
    return list(_check(stated, _profile_type(), ""))


def missing_keys(document: Document) -> list[Fault]:
    """Required keys that a merged profile still lacks."""
    return list(_missing(document, _profile_type(), ""))


@cache
def _profile_type() -> inspect.Type:
    return inspect.type_info(Profile)


def _options(expected: inspect.Type) -> list[inspect.Type]:
    options = expected.types if isinstance(expected, inspect.UnionType) else (expected,)
    return [option for option in options if not isinstance(option, inspect.NoneType)]


def _check(value: object, expected: inspect.Type, key: str) -> Iterator[Fault]:
    options = _options(expected)
    match value, next((option for option in options if _fits(value, option)), None):
        case dict() as table, inspect.StructType() as struct:
            known = {f.name: f.type for f in struct.fields if (struct.cls, f.name) not in _RESOLVED}
            known |= _DIRECTIVES.get(struct.cls, {})
            for name, item in table.items():
                if name in known:
                    yield from _check(item, known[name], _join(key, name))
                elif key and name in _TOP_LEVEL_KEYS:
                    yield _join(key, name), "unknown key here. Move it above the first [table]."
                else:
                    yield _join(key, name), f"unknown key. {nearest_hint(name, known)}"
        case dict() as table, inspect.DictType(value_type=item_type):
            for name, item in table.items():
                yield from _check(item, item_type, _join(key, name))
        case list() as items, inspect.VarTupleType(item_type=item_type):
            for number, item in enumerate(items, 1):
                yield from _check(item, item_type, f"{key}[{number}]")
        case str() as word, None if isinstance(options[0], inspect.LiteralType):
            choices = [str(choice).replace("\t", "\\t") for choice in options[0].values]
            yield key, f"{word!r} is not allowed here. {nearest_hint(word, choices)}"
        case _, None:
            wanted = " or ".join(map(_describe, options))
            yield key, f"must be {wanted}, not {_show(value)}."


def _missing(value: object, expected: inspect.Type, key: str) -> Iterator[Fault]:
    for option in _options(expected):
        match value, option:
            case dict() as table, inspect.StructType(fields=fields):
                for field in fields:
                    if field.name in table:
                        yield from _missing(table[field.name], field.type, _join(key, field.name))
                    elif field.required:
                        yield _join(key, field.name), "is missing."
            case dict() as table, inspect.DictType(value_type=item_type):
                for name, item in table.items():
                    yield from _missing(item, item_type, _join(key, name))
            case list() as items, inspect.VarTupleType(item_type=item_type):
                for number, item in enumerate(items, 1):
                    yield from _missing(item, item_type, f"{key}[{number}]")


def _fits(value: Any, expected: inspect.Type) -> bool:
    match expected:
        case inspect.StructType() | inspect.DictType():
            return isinstance(value, dict)
        case inspect.VarTupleType():
            return isinstance(value, list)
        case inspect.LiteralType(values=values):
            return value in values
        case inspect.BoolType():
            return isinstance(value, bool)
        case inspect.IntType():
            return type(value) is int and _in_range(value, expected)
        case inspect.FloatType():
            # The bound also turns away inf, nan and integers too large for a float.
            return type(value) in (int, float) and abs(value) < 1e12 and _in_range(value, expected)
    return isinstance(value, str)


def _in_range(value: float, number: inspect.IntType | inspect.FloatType) -> bool:
    return (
        (number.gt is None or value > number.gt)
        and (number.ge is None or value >= number.ge)
        and (number.lt is None or value < number.lt)
        and (number.le is None or value <= number.le)
    )


def _describe(expected: inspect.Type) -> str:
    match expected:
        case inspect.StructType() | inspect.DictType():
            return "a table"
        case inspect.VarTupleType():
            return "a list in [ ]"
        case inspect.LiteralType(values=values):
            return f"one of {', '.join(map(repr, values))}"
        case inspect.BoolType():
            return "true or false"
        case inspect.IntType() | inspect.FloatType():
            bounds = {
                "above": expected.gt,
                "at least": expected.ge,
                "below": expected.lt,
                "at most": expected.le,
            }
            limits = [f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None]
            noun = "a whole number" if isinstance(expected, inspect.IntType) else "a number"
            return f"{noun} that is {' and '.join(limits)}" if limits else noun
    return "text in quotes"


def _show(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case dict():
            return "a table"
        case list():
            return "a list"
        case str():
            return f"the text {value!r}"
    return str(value)


def _join(key: str, name: str) -> str:
    return f"{key}.{name}" if key else name
