"""A user's files or Dataset, held open on every rank."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import xarray as xr

from ..errors import InputError
from ..parameters.constants import MAX_FILES
from ..parameters.parsing import items, named_files, text
from ..runtime.parallel import Comm, errors_on_all_ranks, on_root
from ..variables.own import own_names
from .containers.datasets import from_groups
from .containers.faults import UnreadableError
from .containers.opening import open_container
from .containers.variable import Container

FilesOrDataset = list[Path] | xr.Dataset


class Source:
    """A context that opens the data and closes it again. `name` is what messages call the data."""

    def __init__(self, origin: FilesOrDataset, comm: Comm) -> None:
        self.origin = origin if isinstance(origin, xr.Dataset) else sorted(origin)
        self.comm = comm
        self.name = _name_of(self.origin)
        self.containers: list[Container] = []
        self._open_files = ExitStack()

    def __enter__(self) -> "Source":
        with ExitStack() as stack:
            with errors_on_all_ranks(self.comm):
                self.containers = [_without_own_diagnostics(container) for container in self._open(stack)]
            self._open_files = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open_files.close()

    def _open(self, stack: ExitStack) -> list[Container]:
        if isinstance(self.origin, xr.Dataset):
            return [from_groups(self.name, {"/": self.origin}, netcdf=True, decoded=True)]
        verifies_checksums = self.comm.rank == 0
        return [open_container(path, stack, verify=verifies_checksums) for path in self.origin]

    @contextmanager
    def on_each_rank(self) -> Iterator[None]:
        """For a block in which each rank reads or checks the data by itself, and does not communicate.

        An InputError on any rank is raised on all, with the data's name before its message.
        """
        with errors_on_all_ranks(self.comm):
            try:
                yield
            except UnreadableError:  # which names its file already
                raise
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from error


def _without_own_diagnostics(container: Container) -> Container:
    """A run's diagnostics may be called eta, u or mask, and be none of what those names usually mean."""
    set_aside = {name: container.variables[name] for name in own_names(container.attrs) if name in container.variables}
    if not set_aside:
        return container
    others = {name: variable for name, variable in container.variables.items() if name not in set_aside}
    return replace(container, variables=others, set_aside=set_aside)


def _name_of(origin: FilesOrDataset) -> str:
    if isinstance(origin, xr.Dataset):
        return "the dataset"
    if not 0 < len(origin) <= MAX_FILES:
        raise InputError(f"name from 1 to {MAX_FILES} files, not {len(origin)}.")
    if len(origin) == 1:
        return str(origin[0])
    return f"{origin[0]} and {len(origin) - 1} more"


def input_paths(path: str | Path | Iterable[str | Path], comm: Comm) -> list[Path]:
    """The files that a name, a pattern or a list of those stands for. It is collective."""
    patterns = [text(path)] if isinstance(path, str) else [text(name) for name in items(path)]
    return on_root(comm, lambda: [file for pattern in patterns for file in named_files(pattern)])
