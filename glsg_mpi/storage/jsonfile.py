"""Reads and writes our JSON files, which are sweep.json and convergence.json."""

import json
from pathlib import Path
from typing import Any

from ..errors import InputError
from .safe.lock import replace_text, retry_if_stale
from .versions import check_version


def read_json(path: Path) -> dict[str, Any]:
    """The content of one of our JSON files. Only its format_version is checked, and the rest is up to the caller."""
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
