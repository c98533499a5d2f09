"""TOML as people type it: parsed by tomli, with errors that say how to put it right."""

import re
from typing import Any

import tomli

from hhgopt.config import ceilings
from hhgopt.config.text import NUMBER, parse_number
from hhgopt.errors import InputError

# What word processors and web pages put in the place of plain characters.
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2009“”‘’−–", "   \"\"''--", "\u200b")
_FENCE = re.compile(r"(?m)^```\w* *$")  # about a block that was copied from a page


def parse_document(text: str, name: str) -> dict[str, Any]:
    """The tables, with every key in lower case."""
    for number, line in enumerate(text.split("\n"), 1):
        if _is_too_deep(line):
            raise InputError(f"{name}, line {number}: nested more than {ceilings.NESTING} deep")
    try:
        try:
            tables = tomli.loads(text)
        except tomli.TOMLDecodeError:
            tables = tomli.loads(text := _FENCE.sub("", text.translate(_TYPOGRAPHY)))
    except RecursionError:
        raise InputError(f"{name}: nested more than {ceilings.NESTING} deep") from None
    except ValueError as error:
        raise InputError(_explain(error, text, name)) from None
    lowered: dict[str, Any] = lower_keys(tables, name)
    return lowered


def parse_value(text: str) -> Any:
    """A value on the command line. What is not TOML is a string."""
    if _is_too_deep(f"v = {text}"):
        raise InputError(f"a value on the command line is nested more than {ceilings.NESTING} deep")
    try:
        (value,) = tomli.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value


def lower_keys(value: Any, name: str, depth: int = 0) -> Any:
    if depth > ceilings.NESTING:
        raise InputError(f"{name}: nested more than {ceilings.NESTING} deep")
    if isinstance(value, list | tuple):
        return [lower_keys(item, name, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if (plain := str(key).strip().lower()) in lowered:
            raise InputError(f"{name}: the key {key!r} is given twice, in different letter case")
        lowered[plain] = lower_keys(item, name, depth + 1)
    return lowered


def _is_too_deep(line: str) -> bool:
    """Seen before parsing, which is slow for a key of very many parts."""
    code = line.partition("#")[0]
    return bool(re.search(rf"(?:\.\s*[\w\"'-]+\s*){{{ceilings.NESTING}}}", code[:20_000])) or (
        code.count(".") > 5000
    )


def _explain(error: ValueError, text: str, name: str) -> str:
    cause, _, place = str(error).partition(" (at ")
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"line (\d+)", place)
    if not place:
        return f"{name}: {cause}"
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    return f"{name}, line {number}: {line[:120]}\n{_advice(line) or cause}"


def _advice(line: str) -> str | None:
    key, equals, value = (part.strip() for part in line.partition("="))
    if not equals:
        return "write key = value, with an equals sign" if ":" in line else None
    if value.startswith('"') and "\\" in value:
        return "a backslash is special between double quotes; use / or 'single quotes'"
    value = value.partition("#")[0].strip()
    if re.fullmatch(r"[1-9][0-9]{0,2}[, '][0-9]{3}", value):
        return f"write {key} = {re.sub('[^0-9]', '', value)}, or use a point for decimals"
    for typed in [value, *re.findall(rf"=\s*({NUMBER.pattern})\s*[,}}]", value)]:
        if (number := parse_number(typed)) is not None and isinstance(parse_value(typed), str):
            return f"TOML does not allow the number {typed}; write {_respell(typed, number)}"
    if re.match(r"[\w./]", value) and isinstance(parse_value(value), str):
        return f'text, and a number with a unit, need quotes: {key} = "{value}"'
    return None


def _respell(typed: str, number: float) -> str:
    spelling = typed.lower().replace("d", "e").replace(",", ".")
    spelling = re.sub(r"(?<![0-9])\.", "0.", re.sub(r"\.(?![0-9])", ".0", spelling))
    spelling = re.sub(r"^([-+]?)0+(?=[0-9])", r"\1", spelling)
    return spelling if parse_value(spelling) == number else repr(number)
