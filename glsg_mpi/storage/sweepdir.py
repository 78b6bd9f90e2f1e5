"""A sweep's folder: the list of its members, where each stands, and the summary. Many processes may share it."""

import contextlib
import csv
import io
import json
import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import BusyError, InputError
from ..parameters.config import COMPARED, SWEEP_AXES, Config
from ..parameters.parsing import as_power
from .journal import Journal
from .results import as_damage, check_version, read_results
from .safe.hdf5 import as_storage_error
from .safe.lock import Lock, afresh, beside, is_held, replace_text, turn

_FORMULA = re.compile(r"(?!-[\d.]+(e[+-]\d+)?\Z)[=+\-@\t\r]")
_KNOWN, _NEEDED = set(Config.names()), {*SWEEP_AXES, "fields", "scheme"}
_ORIGIN = "balance_model_origin"
NOTES = (_ORIGIN, "any_lam")  # what the folder records of a member, besides its settings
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


def member_columns(members: list[dict[str, Any]]) -> list[str]:
    """The settings that a table of these members shows."""
    keys = _KNOWN.intersection(key for values in members for key in values) - {*SWEEP_AXES, "fields"}
    varying = {key for key in keys if len({values.get(key) for values in members}) > 1}
    varying |= {"balance_model"} if members[0].get("balance_model", "glsg") != "glsg" else set()
    return [*SWEEP_AXES, *sorted(varying)]


def member_cells(values: dict[str, Any], columns: Sequence[str]) -> list[str]:
    others = (values.get(key, "") for key in columns[1:])
    return [as_power(values["eps"]), *(f"{value:.6g}" if isinstance(value, float) else str(value) for value in others)]


def read_json(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(afresh(path.read_bytes))
        check_version(path, content["format_version"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or 'it is damaged'}.") from None
    return content


def write_json(path: Path, content: dict[str, Any]) -> None:
    """The caller holds the lock."""
    replace_text(path, json.dumps({"format_version": 1, **content}, indent=1) + "\n")


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """A parameter that `old` lacks is younger than the sweep, and had its default."""
    defaults = Config().values()
    if old.get("initial_sha256") != new.get("initial_sha256"):
        return "another initial file"
    if old.get("fields_sha256") != new.get("fields_sha256"):
        return "other files for the topography, f, the tracers or the target"
    for key in sorted((old.keys() | new.keys()) - {*NOTES, "fields", "initial" * ("initial_sha256" in new)}):
        if (was := old.get(key, defaults.get(key))) != (now := new.get(key, defaults.get(key))):
            return f"{key} = {was}, not {now}"
    if "fields" in new and set(Config.parse("fields", new["fields"])) - set(Config.parse("fields", old["fields"])):
        return f"fields = {old['fields']}, not {new['fields']}"
    return None


def _place(values: dict[str, Any]) -> list[Any]:
    return [Config.parse(axis, values[axis]) for axis in SWEEP_AXES]


class SweepFolder:
    """Does no communication. Only one that is `working` writes anything of its own accord."""

    def __init__(self, path: Path, *, working: bool = False) -> None:
        self.path, self.manifest, self.summary = path, path / "sweep.json", path / "summary.csv"
        self._journal, self._working = Journal(path / "sweep.journal"), working

    def run_file(self, name: str) -> Path:
        return self.path / f"{name}.h5"

    def failure_note(self, name: str) -> Path:
        """For a member that could not start or resume, so that no run file says why."""
        return self.path / f"{name}.failed"

    def retry_mark(self, name: str) -> Path:
        """Says that a failed member is to be tried once more. The group that does so removes it."""
        return beside(self.run_file(name), "retry")

    def _read_manifest(self) -> dict[str, Any]:
        content = read_json(self.manifest)
        with as_damage(self.manifest, also=InputError):
            for values in (content["shared"], *content["members"].values()):
                Config.build({key: value for key, value in values.items() if key in _KNOWN})
            if not content["members"] or not all(values.keys() >= _NEEDED for values in content["members"].values()):
                raise ValueError("it lacks members, or their settings")
        return content

    def members(self) -> dict[str, dict[str, Any]]:
        if not os.path.exists(self.manifest):
            raise InputError(f"{self.path} holds no sweep.")
        return {name: values for name, values in self._read_manifest()["members"].items() if Path(name).name == name}

    def shared(self) -> dict[str, Any]:
        return dict(self._read_manifest()["shared"])

    def merged(self, shared: dict[str, Any], members: dict[str, dict[str, Any]]) -> dict[str, Any] | None:
        """The manifest with these members in it, or None if it has them. Those that do not belong are refused."""
        old = self._read_manifest() if os.path.exists(self.manifest) else {"shared": shared, "members": {}}
        clashes = [_difference(old["shared"], shared)]
        models = {each.get("balance_model"): each for each in old["members"].values() if each.get("model") != "sw"}
        for name, values in members.items():
            same = models.get(values["balance_model"], values)
            if values["model"] != "sw" and same.get(_ORIGIN) != values.get(_ORIGIN):
                clashes.append(
                    f"{'the built-in' if same.get(_ORIGIN) else 'another'} class for {same['balance_model']}"
                )
            if name in old["members"]:
                clashes.append(_difference(old["members"][name], values))
            elif os.path.exists(self.run_file(name)):
                run = read_results(self.run_file(name), "run", ())
                made = run.attrs | run.config.values()
                clashes.append(_difference({key: made.get(key) for key in values}, values))
        if clash := next(filter(None, clashes), None):
            raise InputError(f"{self.path} holds results made with {clash}. Use another folder for other settings.")
        if members.keys() <= old["members"].keys():
            return None
        return {**old, "members": {**members, **old["members"]}}

    def enrol(self, shared: dict[str, Any], members: dict[str, dict[str, Any]]) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.path}: {error.strerror}.") from None
        if not self.merged(shared, members):  # so the tasks of an array need not queue for the lock
            return
        with turn(self.manifest):
            if self.summary.exists() and not self.manifest.exists():
                raise InputError(f"{self.summary} exists, and belongs to no sweep. Use another folder.")
            if content := self.merged(shared, members):
                write_json(self.manifest, content)

    def _stored(self, name: str, *, look: bool = True) -> Standing:
        """Without `look`, a file that the journal does not know counts as pending."""
        path = self.run_file(name)
        try:
            stat = afresh(path.stat)
        except (FileNotFoundError, NotADirectoryError):
            return Standing("pending")
        # Times may be in whole seconds, and inodes come back. But every change makes the file longer, by its seal.
        version = [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]
        if not (known := self._journal.get(name, version)):
            if not look:
                return Standing("pending")
            try:
                run = read_results(path, "run", _SERIES)
            except InputError as error:
                return Standing("failed", str(error))
            known = run.attrs["status"], run.attrs["failure"], {key: a.tolist() for key, a in run.series.items()}
            self._journal.put(name, version, known, share=self._working and known[0] != "running")
        status, reason, series = known
        rows = tuple(dict(zip(series, row, strict=False)) for row in zip(*series.values(), strict=False))
        return Standing(status, reason, rows)

    def is_known_complete(self, name: str) -> bool:
        return self._stored(name, look=False).status == "complete"

    def standing(self, name: str, *, probe: bool = False) -> Standing:
        """With `probe`, tell a running member from a killed one, by its lock."""
        standing = self._stored(name)
        if standing.status != "complete":
            with contextlib.suppress(OSError):
                return Standing("failed", self.failure_note(name).read_text("utf-8", "replace").strip(), standing.rows)
        if probe and standing.status == "running" and not is_held(beside(self.run_file(name), "lock")):
            return Standing("stopped", rows=standing.rows)
        return standing

    def _write_summary(self) -> None:
        members = self.members()
        first = next(iter(members.values()))
        varying = {key for values in members.values() for key in {*values, *first} if values.get(key) != first.get(key)}
        varying |= {"balance_model"} if first.get("balance_model", "glsg") != "glsg" else set()
        settings = ["scheme", *sorted(varying - {*SWEEP_AXES, "scheme", "fields", "time", *NOTES})]
        table: list[list[Any]] = [[*SWEEP_AXES, *_SERIES, *settings, "status", "reason", "file"]]
        for name in sorted(members, key=lambda name: _place(members[name])):
            values, standing = members[name], self.standing(name)
            for row in standing.rows or [{}] * (standing.status == "failed"):
                cells = [values[key] for key in SWEEP_AXES] + [row.get(key, "") for key in _SERIES]
                cells += [values.get(key, "") for key in settings]
                table.append([*cells, standing.status, standing.reason, self.run_file(name).name])
        replace_text(self.summary, csv_text(table))

    def update_summary(self, *, unless_within: float = 0) -> None:
        """Nobody waits: if another process is writing it, that one is left a mark, and writes it once more."""
        with contextlib.suppress(OSError):
            if abs(time.time() - self.summary.stat().st_mtime) < unless_within:
                return
        due = beside(self.summary, "due")
        with as_storage_error(self.summary):
            due.touch()
        while due.exists():
            try:
                lock = Lock(self.summary)
            except BusyError:
                return
            try:
                due.unlink(missing_ok=True)
                self._write_summary()
            finally:
                lock.release()
