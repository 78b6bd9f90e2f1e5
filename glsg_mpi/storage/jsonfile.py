"""Reads and writes our JSON files, which are sweep.json and convergence.json. A dataclass declares each one's keys."""

import json
import sys
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from ..errors import InputError, damaged
from ..parameters.parsing import shown
from .safe.lock import replace_text, retry_if_stale
from .versions import check_version


def read_json(path: Path) -> dict[str, Any]:
    """The content of one of our JSON files. Only its format_version is checked, and `decode` checks the rest."""
    try:
        text = retry_if_stale(path.read_bytes)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    unreadable = f"cannot read {path}: it is damaged."
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(unreadable) from error
    if not isinstance(content, dict) or "format_version" not in content:
        raise InputError(unreadable)
    check_version(path, content["format_version"])
    return content


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Replace the file by `content`, after a format_version. The caller holds the file's lock."""
    replace_text(path, json.dumps({"format_version": 1, **content}, indent=1) + "\n")


def decode(value: object, kind: Any, path: Path, where: str = "content") -> Any:
    """Turn a JSON `value` into the type `kind`, and refuse one of another type. `where` is its key, for the message."""
    if kind is Any:
        return value
    if is_dataclass(kind) and isinstance(value, dict):
        return _decode_fields(value, kind, path)
    if get_origin(kind) is dict and isinstance(value, dict):
        _key_kind, item_kind = get_args(kind)
        return {key: decode(item, item_kind, path, where=key) for key, item in value.items()}
    if get_origin(kind) is list and isinstance(value, list):
        (item_kind,) = get_args(kind)
        return [decode(item, item_kind, path, where) for item in value]
    if not _is_plain_value_of(value, kind):
        raise damaged(path, f"its {where} is {shown(value)}")
    return value


def _decode_fields(content: dict[str, Any], kind: Any, path: Path) -> Any:
    """An instance of the dataclass `kind`, whose fields are the keys of `content`. One with a default may be absent."""
    kinds = get_type_hints(kind)
    values = {}
    for field in fields(kind):
        if field.name in content:
            values[field.name] = decode(content[field.name], kinds[field.name], path, where=field.name)
        elif field.default is MISSING and field.default_factory is MISSING:
            raise damaged(path, f"it lacks {field.name!r}")
    return kind(**values)


def _is_plain_value_of(value: object, kind: Any) -> bool:
    """Whether `value` is of a type such as str, or of a union such as float | None. A whole number does for a float."""
    if get_origin(kind) in (dict, list):
        return False
    allowed_types = get_args(kind) or (kind,)
    if type(value) is int and float in allowed_types:
        return abs(value) <= sys.float_info.max
    return type(value) in allowed_types
