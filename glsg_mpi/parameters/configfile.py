"""TOML files as people save and type them.

A file may have any usual encoding. If it is valid TOML, tomllib reads it as it is. One with curly quotes, or with a
bare value such as 2^-3, is first rewritten as strict TOML. Every value comes out as text, which `parsing` later reads.
"""

import codecs
import glob
import os
import re
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import units
from .config import DATA_PARAMETERS
from .declaration import canonical
from .parsing import shown

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_MIB = 2**20
MAX_BYTES = 16 * _MIB
_MOST_OPEN_BRACKETS = 4

_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")  # a byte-order mark, a space of no width, and DOS's end of file
_OTHER_LINE_END = re.compile(r"\r+\n|\r")
_COLUMN_IN_MESSAGE = re.compile(r", column \d+")

# Every character of a file belongs to one token, whose kind is the name of the first group that fits.
_TOKEN = re.compile(
    r"""(?P<comment>\#[^\n]*)
      | (?P<long>"{3}(?:[^\\]|\\[\s\S])*?"{3,5}|'{3}[\s\S]*?'{3,5}) # in triple quotes, over any number of lines
      | (?P<string>"(?:[^"\\\n]|\\.)*"|'[^'\n]*')                   # in TOML's own quotes
      | (?P<curly>[“”„«][^“”»"\n]*[“”»"]|[‘’‚][^‘’'\n]*[‘’'])       # in a word processor's quotes
      | (?P<mark>[\[\]{}=,\n])                                      # what gives the file its structure
      | (?P<space>[^\S\n]+)
      | (?P<bare>(?:\^\{[^}\n]*\}|[^\[\]{}=,\n\#"'])+)              # with no quotes; the braces of 2^{-3} are no marks
      | (?P<stray>.)                                                # a quote with no partner
    """,
    re.VERBOSE,
)

# Two whole numbers with only a comma between them, as in 0,125. Not in 0.5,1 or 1/4,1/8, which can only be lists.
_TIGHT_COMMA = re.compile(r"(?<![\d.^/])\d+,\d+(?![\d.^/*])")
# A comma and a space before a number, or a semicolon. If those separate a list's items, its tight commas do not.
_LOOSE_SEPARATOR = re.compile(r",\s+[-+\d]|;")


def read_config(path: Path) -> dict[str, Any]:
    """The table in the file `path`, with every value as text or as a list. Raises InputError."""
    text = _read_text(path)
    valid_table = _table_if_valid(text)
    try:
        strict_text = _StrictToml().rewrite(text)  # of valid TOML too, since that may have a decimal comma: [0,5, 1,5]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    try:
        table = valid_table or tomllib.loads(strict_text)
    except tomllib.TOMLDecodeError as error:
        complaint = _COLUMN_IN_MESSAGE.sub("", str(error))  # the columns are those of the rewritten text
        raise InputError(f"{path}: {complaint}. Write one key = value a line, and lists as [1, 2].") from error
    try:
        _locate_files(table, path.parent)
    except OSError as error:
        raise _unreadable(path, error) from error
    return table


def _table_if_valid(text: str) -> dict[str, Any] | None:
    """The table of a `text` that is valid TOML as it stands, and otherwise None."""
    try:
        table: dict[str, Any] = _as_text(tomllib.loads(text, parse_float=str))
    except (ValueError, RecursionError):  # besides TOML's own errors: a number too long, or brackets too deep
        return None
    return table


def _as_text(value: Any) -> Any:
    """A value of tomllib's, with text in the place of each number, truth and date in it."""
    if isinstance(value, dict):
        return {key: _as_text(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_as_text(entry) for entry in value]
    return str(value).lower() if isinstance(value, bool) else str(value)


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot read {path}: {error.strerror}.")


def _read_text(path: Path) -> str:
    """The text of the file, with Unix line ends and no invisible characters."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        is_stray_number = isinstance(error, FileNotFoundError) and re.fullmatch(r"[\d./^-]*\d", str(path))
        if is_stray_number:  # as the 0.5 of --lam 0 0.5
            advice = "If it belongs to a list, write that with commas and no spaces, as in --lam 0,0.5"
            raise InputError(f"there is no file {path}. {advice}.") from error
        is_stray_unit = isinstance(error, FileNotFoundError) and not path.suffix and units.parse(str(path))
        if is_stray_unit:  # as the d of --t-end 10 d, which a command takes for a config file
            raise InputError(f"there is no file {path}. If it is a unit, join it to its number, as in 10d.") from error
        raise _unreadable(path, error) from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: a config file has at most {MAX_BYTES // _MIB} MiB.")

    not_text = f"{path} is not a text file; save it as UTF-8."
    try:
        text = _decode(raw)
    except UnicodeError as error:
        raise InputError(not_text) from error
    if "\0" in text:
        raise InputError(not_text)

    text = _INVISIBLE.sub("", text)
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    return _OTHER_LINE_END.sub("\n", text)


def _decode(raw: bytes) -> str:
    """Guess the encoding of `raw`, and decode it. Raises UnicodeError if the guess does not fit."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw:  # UTF-16 with no mark, where the high byte of each ASCII character is zero
        high_byte_first = raw[0::2].count(0) > raw[1::2].count(0)
        return raw.decode("utf-16-be" if high_byte_first else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252")  # Windows' western encoding


class _StrictToml:
    """Rewrites one file's text, token by token, with every key and value in TOML's quotes and on its own old line.

    On the way it refuses the mistakes that tomllib would miss or would word badly.
    """

    def __init__(self) -> None:
        self._output: list[str] = []
        self._line_number = 1
        self._line = ""  # the line so far, without its comment and with its quoted strings emptied
        self._line_has_list = False  # whether any part of the line is inside brackets
        self._open_brackets = 0
        self._keys_of_tables: list[set[str]] = [set()]  # of the present table, and of each inline one that is open
        self._last_word = ""  # in its canonical spelling; it turns out to be a key if = follows

    def rewrite(self, text: str) -> str:
        """The strict form of `text`. Raises InputError, with the number of the line."""
        for match in _TOKEN.finditer(text + "\n"):
            kind = match.lastgroup
            token = match.group()
            if kind == "stray":
                raise self._mistake("a quote is not closed.")
            if kind == "mark":
                self._take_mark(token)
            elif kind in ("bare", "long", "string", "curly"):
                self._take_word(token, kind)
            elif kind == "space" and self._line:
                self._line += " "
        return "".join(self._output)

    def _take_word(self, token: str, kind: str) -> None:
        """Take a key or a value, and put it in TOML's quotes unless it has them."""
        if kind == "bare":
            content = token.strip()
            self._line += token
        else:
            content = token[1:-1]
            self._line += '""'
        self._last_word = canonical(content)
        self._line_number += token.count("\n")
        self._output.append(token if kind in ("long", "string") else _quoted(content))

    def _take_mark(self, mark: str) -> None:
        """Take a bracket, a brace, an equals sign, a comma or the end of a line."""
        begins_table_header = mark == "[" and not self._line and self._open_brackets == 0
        if begins_table_header:
            self._keys_of_tables = [set()]
        self._line += mark
        self._output.append(mark)
        self._count_brackets(mark)
        if mark == "{":
            self._keys_of_tables.append(set())
        elif mark == "}" and len(self._keys_of_tables) > 1:
            self._keys_of_tables.pop()
        elif mark == "=":
            self._note_key(self._last_word)
        elif mark == "\n":
            self._end_line()

    def _count_brackets(self, mark: str) -> None:
        if mark in "[{":
            self._open_brackets += 1
        elif mark in "]}":
            self._open_brackets -= 1
        if self._open_brackets > 0:
            self._line_has_list = True
        if self._open_brackets > _MOST_OPEN_BRACKETS:
            raise self._mistake("too many brackets.")

    def _note_key(self, key: str) -> None:
        """Refuse a key that its table has already. tomllib would miss it in another spelling, as Epsilon after eps."""
        keys = self._keys_of_tables[-1]
        if key in keys:
            raise self._mistake(f"{key} is given twice.")
        keys.add(key)

    def _end_line(self) -> None:
        if self._has_decimal_comma():
            raise self._mistake(
                f"{shown(self._line.strip())} seems to have a decimal comma. "
                "Write decimals with a point, and lists as [1, 2]."
            )
        self._line_number += 1
        self._line = ""
        self._line_has_list = self._open_brackets > 0

    def _has_decimal_comma(self) -> bool:
        """Whether the line has something like 0,125 or [0,5, 1,5]. The list [1,2] is in order."""
        if not _TIGHT_COMMA.search(self._line):
            return False
        return not self._line_has_list or bool(_LOOSE_SEPARATOR.search(self._line))

    def _mistake(self, complaint: str) -> InputError:
        return InputError(f"line {self._line_number}: {complaint}")


def _quoted(content: str) -> str:
    """`content` as a TOML string."""
    escaped = content.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'


def _locate_files(table: dict[str, Any], folder: Path) -> None:
    """Put the config file's `folder` before each name in `table` that is a file's there. The table is changed."""
    for key, value in table.items():
        if canonical(key) in DATA_PARAMETERS:
            if isinstance(value, list):
                table[key] = [_located(name, folder) for name in value]
            else:
                table[key] = _located(value, folder)
        elif isinstance(value, list):  # such as a sweep's cases, each of which is a table
            for entry in value:
                if isinstance(entry, dict):
                    _locate_files(entry, folder)


def _located(name: Any, folder: Path) -> Any:
    """`name` with `folder` before it, if it is a file, a pattern or a FILE:VARIABLE there. Otherwise just `name`.

    In a comma list each name is treated so.
    """
    if not isinstance(name, str):
        return name
    if "," in name and not os.path.exists(folder / name):
        if os.path.exists(name):  # one file with a comma in its name, in the working folder
            return name
        return ",".join(_located(part.strip(), folder) for part in name.split(","))
    if not Path(name).suffix or "\0" in name:  # a word such as jet stays one, even beside a file of that name
        return name
    without_variable = name.rsplit(":", 1)[0]
    for candidate in (name, without_variable):
        if (folder / candidate).exists() or glob.glob(candidate, root_dir=folder):
            return str(folder / name)
    return name
