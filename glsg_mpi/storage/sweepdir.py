"""A sweep's folder: the list of its members, where each stands, and the summary. Many processes may share it."""

import contextlib
import csv
import io
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parameters.config import COMPARED, SWEEP_AXES, Config
from . import FORMAT_VERSION
from .lock import beside, is_held, replace_text, turn
from .results import check_version, read_results

_FORMULA = re.compile(r"(?!-[\d.]+(e[+-]\d+)?\Z)[=+\-@\t\r]")
_SERIES = ("time", "tau", *(f"error_{name}" for name in COMPARED))


@dataclass(frozen=True)
class Standing:
    """`status` is pending, running, stopped, failed or complete. `rows` has the outputs so far."""

    status: str
    reason: str = ""
    rows: tuple[dict[str, float], ...] = ()


def csv_text(rows: list[list[Any]]) -> str:
    """With an apostrophe before any text that a spreadsheet would take for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def read_json(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        check_version(path, content["format_version"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or 'it is damaged'}.") from None
    return content


def write_json(path: Path, content: dict[str, Any]) -> None:
    """The caller holds the lock."""
    replace_text(path, json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1) + "\n")


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """A parameter that `old` lacks is younger than the sweep, and had its default."""
    defaults = Config().values()
    if old.get("initial_sha256") != new.get("initial_sha256"):
        return "another initial file"
    for key in sorted((old.keys() | new.keys()) - {"fields", "initial" * ("initial_sha256" in new)}):
        if (was := old.get(key, defaults.get(key))) != (now := new.get(key, defaults.get(key))):
            return f"{key} = {was}, not {now}"
    if "fields" in new and set(Config.parse("fields", new["fields"])) - set(Config.parse("fields", old["fields"])):
        return f"fields = {old['fields']}, not {new['fields']}"
    return None


def _place(values: dict[str, Any]) -> list[Any]:
    return [Config.parse(axis, values[axis]) for axis in SWEEP_AXES]


class SweepFolder:
    """Does no communication."""

    def __init__(self, path: Path) -> None:
        self.path, self.manifest, self.summary = path, path / "sweep.json", path / "summary.csv"
        self._known: dict[str, tuple[tuple[int, int], Standing]] = {}

    def run_file(self, name: str) -> Path:
        return self.path / f"{name}.h5"

    def failure_note(self, name: str) -> Path:
        """For a member that could not start or resume, so that no run file says why."""
        return self.path / f"{name}.failed"

    def members(self) -> dict[str, dict[str, Any]]:
        if not os.path.exists(self.manifest):
            raise InputError(f"{self.path} holds no sweep.")
        members: dict[str, dict[str, Any]] = read_json(self.manifest)["members"]
        return {name: values for name, values in members.items() if Path(name).name == name}

    def merged(self, shared: dict[str, Any], members: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """The manifest with these members in it, unless they do not belong with those that are there."""
        old = read_json(self.manifest) if os.path.exists(self.manifest) else {"shared": shared, "members": {}}
        clashes = [_difference(old["shared"], shared)]
        for name, values in members.items():
            if name in old["members"]:
                clashes.append(_difference(old["members"][name], values))
            elif os.path.exists(self.run_file(name)):
                run = read_results(self.run_file(name), "run", ())
                made = run.attrs | run.config.values()
                clashes.append(_difference({key: made.get(key) for key in values}, values))
        if clash := next(filter(None, clashes), None):
            raise InputError(f"{self.path} holds results made with {clash}. Use another folder for other settings.")
        return {**old, "members": {**members, **old["members"]}}

    def enrol(self, shared: dict[str, Any], members: dict[str, dict[str, Any]]) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.path}: {error.strerror}.") from None
        with turn(self.manifest):
            if self.summary.exists() and not self.manifest.exists():
                raise InputError(f"{self.summary} exists, and belongs to no sweep. Use another folder.")
            write_json(self.manifest, self.merged(shared, members))

    def _stored(self, name: str) -> Standing:
        path = self.run_file(name)
        try:
            stat = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return Standing("pending")
        version = stat.st_ino, stat.st_mtime_ns
        if name not in self._known or self._known[name][0] != version:
            try:
                run = read_results(path, "run", _SERIES)
            except InputError as error:
                return Standing("failed", str(error))
            rows = zip(*(values.tolist() for values in run.series.values()), strict=True)
            outputs = tuple(dict(zip(run.series, row, strict=True)) for row in rows)
            self._known[name] = version, Standing(run.attrs["status"], run.attrs["failure"], outputs)
        return self._known[name][1]

    def standing(self, name: str, *, probe: bool = False) -> Standing:
        """With `probe`, tell a running member from a killed one, by its lock."""
        standing = self._stored(name)
        if standing.status != "complete":
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                return Standing("failed", self.failure_note(name).read_text("utf-8").strip(), standing.rows)
        if probe and standing.status == "running" and not is_held(beside(self.run_file(name), "lock")):
            return Standing("stopped", rows=standing.rows)
        return standing

    def write_summary(self) -> None:
        with turn(self.summary):
            members = self.members()
            first = next(iter(members.values()))
            varying = {
                key for values in members.values() for key in {*values, *first} if values.get(key) != first.get(key)
            }
            settings = ["scheme", *sorted(varying - {*SWEEP_AXES, "scheme", "fields", "time"})]
            table: list[list[Any]] = [[*SWEEP_AXES, *_SERIES, *settings, "status", "reason", "file"]]
            for name in sorted(members, key=lambda name: _place(members[name])):
                values, standing = members[name], self.standing(name)
                for row in standing.rows or [{}] * (standing.status == "failed"):
                    cells = [values[key] for key in SWEEP_AXES] + [row.get(key, "") for key in _SERIES]
                    cells += [values.get(key, "") for key in settings]
                    table.append([*cells, standing.status, standing.reason, self.run_file(name).name])
            replace_text(self.summary, csv_text(table))
