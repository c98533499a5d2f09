"""From a file and overrides to a `Config`, or to an error that says what to change."""

import difflib
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hhgopt.config import ceilings
from hhgopt.config.schema import Config
from hhgopt.config.section import Conflict, Section
from hhgopt.config.spelling import spelled, unit_of
from hhgopt.config.tables.gas import CAPILLARY, NO_CAPILLARY, PROFILES
from hhgopt.config.text import NUMBER, PathName, decode, parse_number, read_file
from hhgopt.config.toml import lower_keys, parse_document
from hhgopt.errors import InputError
from hhgopt.warning import warn

_FILE_KEYS = (
    "atom.file",
    "absorber.file",
    "source.file",
    "guess.file",
    "shaper.file",
    "gas.profile",
    "beamline.file",
    "calibration.best_measured",
)
_WAVELENGTH = "source.wavelength"  # This is another name for source.frequency.
_MOST_ERRORS = 10
_NUMERICAL = ("atom", "grid", "absorber", "time")  # Their values are often in atomic units.


def load_config(path: PathName | None = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read a TOML file, or take the paper's settings if there is none.

    `overrides` maps dotted keys to values, as `--set` does. One that is an alternative to a key
    in the file takes its place. A path in the file is relative to the file; one among the
    overrides is relative to the working directory.
    """
    tables: dict[str, Any] = {}
    name = "config" if path is None else os.fspath(path)
    if path is not None:
        tables = parse_document(decode(read_file(Path(path), ceilings.CONFIG_BYTES), name), name)
        if not flatten(tables):
            warn("%s sets no key, so it is the paper's problem", name)
        for _, table, key in named_files(tables):
            typed = table[key].strip().replace("\\", "/")
            table[key] = typed and _beside(Path(path).parent, typed)
        if isinstance(source := tables.get("source"), dict):
            _rename_the_wavelength(source, "", name)
    changes = {key.strip().lower(): value for key, value in (overrides or {}).items()}
    _rename_the_wavelength(changes, "source.", "--set")
    for key, value in changes.items():
        _override(tables, key, lower_keys(value, key), changes)
    config = build_config(tables, name, changes)
    if "gas" in tables:
        of_a_table = {key: table for key, table in tables.items() if key not in _NUMERICAL}
        _warn_of_bare_numbers(Config, of_a_table, "")
    return config


def _warn_of_bare_numbers(section: type[Section], table: Mapping[str, Any], path: str) -> None:
    """No laboratory's value is in atomic units, and a slip such as `oxide = 4` is plausible."""
    for key, value in table.items():
        entries = value if isinstance(value, list) else [value]
        if inner := subsection(section, key):
            for place, each in enumerate(entries):
                number = f"{place}." if isinstance(value, list) else ""
                _warn_of_bare_numbers(inner, each, f"{path}{key}.{number}")
            continue
        (rule,) = section.model_fields[key].metadata
        for entry in entries if unit_of(rule) not in ("", "rad") else ():
            if parse_number(str(entry).strip()):
                warn(
                    "%s = %s has no unit, so it is in atomic units, which makes it %s",
                    *(path + key, entry, spelled(rule, key, entry, 3)),
                )


def _beside(folder: Path, typed: str) -> str:
    """A name that was pasted from a message begins with the config's folder already."""
    own, name = folder / os.path.expanduser(typed), Path(typed.partition(":")[0])  # noqa: PTH111
    with suppress(OSError):
        if name.is_relative_to(folder) and name.is_file() and not (folder / name).exists():
            return typed
    return str(own)


def named_files(tables: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """For each file that the tables name: its dotted key, its table, and its key in that."""
    for place, key in (each.split(".") for each in _FILE_KEYS):
        held = tables.get(place)
        listed = {place: held}
        if isinstance(held, list):
            listed = {f"{place}.{number}": table for number, table in enumerate(held)}
        for path, table in listed.items():
            if not (isinstance(table, dict) and isinstance(typed := table.get(key), str)):
                continue
            is_a_word = typed.strip().lower() in PROFILES or CAPILLARY.fullmatch(typed)
            if not (key == "profile" and is_a_word):
                yield f"{path}.{key}", table, key


def _rename_the_wavelength(table: dict[str, Any], prefix: str, where: str) -> None:
    if (typed := table.pop(f"{prefix}wavelength", None)) is None:
        return
    if f"{prefix}frequency" in table:
        raise InputError(f"{where}: {_WAVELENGTH} and source.frequency are one key; give only one")
    if not (isinstance(typed, str) and re.fullmatch(rf"\s*{NUMBER.pattern}\s*[^\W\d].*", typed)):
        raise InputError(
            f'{where}: {_WAVELENGTH} = {_shown(typed)} needs one value with a unit, as in "800 nm"'
        )
    table[f"{prefix}frequency"] = typed


def build_config(tables: Any, name: str, overridden: Mapping[str, Any] | None = None) -> Config:
    try:
        return Config.model_validate(tables)
    except ValidationError as failure:
        errors = failure.errors()
    lines = []
    for error in errors[:_MOST_ERRORS]:
        key = ".".join(map(str, error["loc"]))
        by_hand = any(f"{other}.".startswith(f"{key}.") for other in overridden or ())
        where = f"{name} (with --set)" if by_hand or (overridden and not key) else name
        lines.append(f"{where}: {_describe(error, key)}")
    if len(errors) > _MOST_ERRORS:
        lines.append(f"and {len(errors) - _MOST_ERRORS} more")
    raise InputError("\n".join(lines))


def flatten(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys and their values. A list of tables is one value."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= (
            flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def subsection(section: type[Section], key: str) -> type[Section] | None:
    """The kind of table, or of each table in a list, that a key holds."""
    field = section.model_fields.get(key)
    kinds = [field.annotation] if field else []
    for kind in kinds:
        if isinstance(kind, type) and not get_args(kind) and issubclass(kind, Section):
            return kind
        kinds.extend(get_args(kind))
    return None


def rule_of(key: str) -> Any:
    """The rule for the values of a dotted key. It is None for a table, or a key that is unknown."""
    *path, last = re.sub(r"\.\d+(?=\.)", "", key).split(".")
    section: type[Section] | None = Config
    for part in path:
        section = section and subsection(section, part)
    if not section or last not in section.model_fields or subsection(section, last):
        return None
    return section.model_fields[last].metadata[0]


def all_keys(section: type[Section] = Config, prefix: str = "") -> Iterator[str]:
    """Every dotted key, tables included."""
    for key in section.model_fields:
        yield prefix + key
        if inner := subsection(section, key):
            yield from all_keys(inner, f"{prefix}{key}.")


def _override(tables: dict[str, Any], key: str, value: Any, changes: Mapping[str, Any]) -> None:
    *path, last = key.split(".")
    if len(path) > ceilings.NESTING:
        raise InputError(f"--set: a key is nested more than {ceilings.NESTING} deep")
    table: Any = tables
    section: type[Section] | None = Config
    for part in path:
        if (
            isinstance(table, list)
            and part.isdecimal()
            and len(part) < 9
            and int(part) < len(table)
        ):
            table = table[int(part)]
        elif isinstance(table, dict):
            table = table.setdefault(part, {})
            section = section and subsection(section, part)
        else:
            table = None
    if not isinstance(table, dict):
        raise InputError(f"--set {key}: {'.'.join(path)} is not a table of this config")
    table[last] = value
    for rival in section.displaced_by(last) if section else ():
        if ".".join([*path, rival]) not in changes:
            table.pop(rival, None)


def _describe(error: ErrorDetails, key: str) -> str:
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, Conflict):
        return cause.template.format(*(f"{key}.{name}".lstrip(".") for name in cause.keys))
    if error["type"] == "missing":
        return f"{key} is required"
    if error["type"] == "extra_forbidden":
        return _unknown(error, key)
    problem = {
        "value_error": str(cause),
        "model_type": f"must be a table, written [{key}]",
        "list_type": f"must be a list of tables, each written [[{key}]]",
        "too_short": f"must hold from 1 to {ceilings.BANDS} tables",
        "too_long": f"must hold from 1 to {ceilings.BANDS} tables",
    }.get(error["type"], error["msg"])
    return f"{key} = {_shown(error['input'])} {problem}"


def _unknown(error: ErrorDetails, key: str) -> str:
    *path, last = (part for part in error["loc"] if isinstance(part, str))
    prefix = "".join(f"{part}." for part in path)
    if CAPILLARY.fullmatch(last[:80]):
        return f"{key[:80]}: {NO_CAPILLARY}"
    keys = [*all_keys(), _WAVELENGTH]
    siblings = [k.removeprefix(prefix) for k in keys if k.rpartition(".")[0] == prefix[:-1]]
    elsewhere = [k for k in keys if k.rpartition(".")[2] == last and ".bands." not in k]
    near = [prefix + k for k in difflib.get_close_matches(last[:80], siblings, n=1)]
    if "backing" in last:  # It is several times the pressure that the laser meets.
        near = ['gas.backing_pressure, with gas.profile = "nozzle"']
    guess = f"; did you mean {' or '.join(near or elsewhere)}?" if near or elsewhere else "."
    value = "" if isinstance(error["input"], dict) else f" = {_shown(error['input'])}"
    return f"unknown key {key[:80]}{value}{guess} Allowed here: {', '.join(siblings)}"


def _shown(value: Any) -> str:
    try:
        text = (
            repr(value)
            if isinstance(value, float)
            else json.dumps(value, ensure_ascii=False, default=str)
        )
    except (ValueError, TypeError):
        text = "…"
    return text if len(text) <= 60 else text[:60] + "…"
