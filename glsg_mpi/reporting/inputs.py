"""Reads what a report is given: files of ours, and the folders of sweeps and of convergence studies."""

import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ..analysis.scans import Finished, in_common_units
from ..analysis.studies import Member, group_into_studies
from ..ensemble.convergence.findings import FINDINGS_FILE, Findings, read_findings
from ..errors import InputError, damaged
from ..storage.currents import is_currents_file, open_currents
from ..storage.global_splits import is_global_split, open_global_split
from ..storage.results import Results, has_its_inputs_layers, read_results
from ..storage.sweeps.folder import SweepFolder
from ..storage.sweeps.manifest import Values
from ..variables.layers import LAYER_NUMBER
from .vorticity import with_vorticity


class CurrentsFile(NamedTuple):
    """Only the one map that is drawn will be read of it."""

    path: Path


class GlobalSplitFile(NamedTuple):
    """A balance file of the whole sphere, of which the same holds."""

    path: Path


class ConvergenceStudy(NamedTuple):
    """The folder of a study that is finished. Until then it counts as a sweep."""

    path: Path
    findings: Findings


class Sweep:
    """The `members` that a folder lists, and the `studies` that they make. `swept` has what was given as a list."""

    def __init__(self, folder: SweepFolder) -> None:
        self.path = folder.path
        self.members = [_read_member(folder, name, values) for name, values in folder.members().items()]
        self.studies = group_into_studies(member for member in self.members if member.state != "pending")
        self.swept = folder.listed().swept

    @cached_property
    def finished(self) -> list[Finished]:
        """The members that are complete, in SI units if they all have scales."""
        complete = [member for member in self.members if member.state == "complete"]
        return in_common_units([Finished(member.values, member.run) for member in complete if member.run])


# The first is a run file, or a balance file of the plane.
Input = Results | CurrentsFile | GlobalSplitFile | ConvergenceStudy | Sweep


def read_inputs(paths: Iterable[Path]) -> list[Input]:
    """What the `paths` stand for. Anything that is not ours is refused here, before any drawing."""
    inputs: list[Input] = []
    for path in paths:
        is_folder = os.path.isdir(path)  # Path.is_dir would raise for a name that is too long
        inputs += _read_folder(path) if is_folder else [_read_file(path)]
    return inputs


def files_of(inputs: Iterable[Input]) -> Iterator[Path]:
    """The HDF5 files among the inputs and in their folders. Not the folders themselves: a report may go into one."""
    for each in inputs:
        yield from each.path.glob("*.h5") if isinstance(each, Sweep | ConvergenceStudy) else [each.path]


def _read_file(path: Path) -> Input:
    if is_currents_file(path):
        open_currents(path).close()  # this refuses a damaged one
        return CurrentsFile(path)
    if is_global_split(path):
        open_global_split(path).close()
        return GlobalSplitFile(path)
    file = read_results(path)
    if file.has_layers and file.our_series.get(LAYER_NUMBER, [1])[0] != 1:  # so they are stored from the bottom
        raise has_its_inputs_layers(path)
    return with_vorticity(file)


def _read_folder(path: Path) -> list[Input]:
    """A plain folder stands for the files in it."""
    folder = SweepFolder(path)
    if not folder.holds_sweep() and (files := sorted(path.glob("*.h5"))):
        return [_read_file(file) for file in files]
    folder.members()  # this refuses a folder with no sweep, or with a damaged one
    if os.path.exists(path / FINDINGS_FILE):
        return [ConvergenceStudy(path, read_findings(path / FINDINGS_FILE))]
    return [Sweep(folder)]


def _read_member(folder: SweepFolder, name: str, values: Values) -> Member:
    """A member whose file cannot be read counts as failed."""
    try:
        status = folder.status_of(name, probe=True)
    except OSError as error:
        raise damaged(folder.path, error) from error
    if status.state in ("pending", "failed"):
        return Member(values, None, status.state, status.reason)
    try:
        run = with_vorticity(read_results(folder.run_file(name), "run"))
        return Member(values, run, status.state, status.reason)
    except InputError as error:
        return Member(values, None, "failed", str(error))
