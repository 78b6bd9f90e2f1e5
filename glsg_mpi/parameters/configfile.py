"""TOML files as people save and type them."""

import codecs
import glob
import os
import re
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from .config import canonical
from .parsing import shown

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_BYTES = 16 * 2**20
_DEEPEST = 4

_TOKEN = re.compile(
    r"""(?P<comment>\#[^\n]*)
      | (?P<string>"(?:[^"\\\n]|\\.)*"|'[^'\n]*')
      | (?P<smart>[“”„«][^“”»"\n]*[“”»"]|[‘’‚][^‘’'\n]*[‘’'])
      | (?P<mark>[\[\]{}=,\n])
      | (?P<space>[^\S\n]+)
      | (?P<bare>(?:\^\{[^}\n]*\}|[^\[\]{}=,\n\#"'])+)
      | (?P<stray>.)""",
    re.VERBOSE,
)


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw:
        return raw.decode("utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252")


def _check_commas(line: str, number: int, in_list: bool) -> None:
    """Refuse 0,125 and [0,5, 1,5]. Strings are blanked out of `line`."""
    tight = re.search(r"(?<![\d.^/])\d+,\d+(?![\d.^/*])", line)
    if tight and (not in_list or re.search(r",\s+[-+\d]|;", line)):
        raise InputError(
            f"line {number}: {shown(line.strip())} seems to have a decimal comma. "
            "Write decimals with a point, and lists as [1, 2]."
        )


def _strict(text: str) -> str:
    """Quote every bare key and value, so that tomllib sees the structure and `parsing` the values."""
    out, bare_line, keys = [], "", [set[str]()]
    number, depth, in_list, last = 1, 0, False, ""
    for token in _TOKEN.finditer(text + "\n"):
        kind, piece = token.lastgroup, token[0]
        if kind == "space" and bare_line:
            bare_line += " "
        if kind in ("comment", "space"):
            continue
        if kind == "stray":
            raise InputError(f"line {number}: a quote is not closed.")
        if piece == "[" and not bare_line and not depth:
            keys = [set()]
        bare_line += piece if kind in ("bare", "mark") else '""'
        if kind == "mark":
            depth += (piece in "[{") - (piece in "]}")
            in_list |= depth > 0
            if depth > _DEEPEST:
                raise InputError(f"line {number}: too many brackets.")
            if piece == "{":
                keys.append(set())
            elif piece == "}" and len(keys) > 1:
                keys.pop()
            elif piece == "=":
                if last in keys[-1]:
                    raise InputError(f"line {number}: {last} is given twice.")
                keys[-1].add(last)
            elif piece == "\n":
                _check_commas(bare_line, number, in_list)
                number, bare_line, in_list = number + 1, "", depth > 0
        else:
            inner = piece.strip() if kind == "bare" else piece[1:-1]
            last = canonical(inner)
            if kind != "string":
                piece = '"' + inner.replace("\\", "\\\\").replace('"', '\\"') + '"'
        out.append(piece)
    return "".join(out)


def _beside(name: Any, folder: Path) -> Any:
    if isinstance(name, str) and "," in name and not os.path.exists(folder / name):
        return ",".join(_beside(part.strip(), folder) for part in name.split(",")) if not os.path.exists(name) else name
    if not (isinstance(name, str) and Path(name).suffix) or "\0" in name:
        return name
    found = any((folder / file).exists() or glob.glob(file, root_dir=folder) for file in (name, name.rsplit(":", 1)[0]))
    return str(folder / name) if found else name


def _locate(table: dict[str, Any], folder: Path) -> None:
    """Let a file be named by its place beside the config file."""
    for key, value in table.items():
        if canonical(key) in ("initial", "topography", "coriolis", "tracers", "relax_to"):
            table[key] = (
                [_beside(name, folder) for name in value] if isinstance(value, list) else _beside(value, folder)
            )
        elif isinstance(value, list):
            for entry in value:
                if isinstance(entry, dict):
                    _locate(entry, folder)


def read_config(path: Path) -> dict[str, Any]:
    """The file's table, with every value as text or as a list."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if len(raw) > MAX_BYTES:
            raise InputError(f"a config file has at most {MAX_BYTES >> 20} MiB.")
        text = re.sub("[\ufeff\u200b\x1a]", "", _decode(raw))
        if "\0" in text:
            raise UnicodeError
        if not text.strip():
            raise InputError("the file is empty.")
        table = tomllib.loads(_strict(re.sub(r"\r+\n|\r", "\n", text)))
        _locate(table, path.parent)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path} is not a text file; save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        where = re.sub(r", column \d+", "", str(error))
        raise InputError(f"{path}: {where}. Write one key = value a line, and lists as [1, 2].") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return table
