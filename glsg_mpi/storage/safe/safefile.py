"""An output file that is whole at every moment, whatever kills its writer.

The file that users see is never open for writing. Each change goes to a second copy, which takes the first one's
place by an atomic rename. The old file, one change behind, becomes the next second copy, so a change costs its
own size and not the file's. A copy of the old file that is still under way then finds its seal broken.
"""

import contextlib
import ctypes
import errno
import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...runtime.parallel import Comm, on_root
from . import hdf5
from .lock import Lock, beside, is_held, is_open_elsewhere, sync
from .seal import add_seal, break_seal
from .writer import MOST_WRITERS, Writer, Written

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_HEADROOM = 2**20  # bytes, for metadata


@dataclass(frozen=True)
class _Change:
    written: Written
    attrs: dict[str, Any]
    size: int


def _can_allocate(handle: int) -> bool:
    """Where the file system cannot, posix_fallocate makes a write for every 4 KiB. Linux's own call just fails."""
    call = getattr(ctypes.CDLL(None, use_errno=True), "fallocate64", None)
    if call is None:
        return False
    return not call(handle, 0, ctypes.c_int64(0), ctypes.c_int64(1)) or ctypes.get_errno() in _FULL


class SafeFile:
    """A context that holds the file's lock. All methods are collective."""

    def __init__(self, path: Path, comm: Comm) -> None:
        self.path, self.comm = path, comm
        self._target = Path(os.path.realpath(path))  # write through a link, not over it
        self._draft, self._spare = beside(self._target, "next"), beside(self._target, "last")
        self.usual_size = 0  # of a change, if the first is not a usual one
        self._lock: Lock | None = None
        self._continues = False
        self._behind: _Change | None = None
        self._writer: Writer | None = None

    def __enter__(self) -> "SafeFile":
        on_root(self.comm, self._acquire)
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock:
            self._clear()
            self._lock.release()

    def _acquire(self) -> None:
        if os.path.exists(self._target) and not self._target.is_file():
            raise InputError(f"cannot write {self.path}: it is not a regular file.")
        self._lock = Lock(self._target)
        if self._draft.exists():
            self._clear_after_mpi()
        self._clear()

    def _clear(self) -> None:
        self._draft.unlink(missing_ok=True)
        self._spare.unlink(missing_ok=True)

    def _clear_after_mpi(self) -> None:
        """Open MPI keeps two files for each writer while it has ours open, and a kill leaves them."""
        for writer in range(MOST_WRITERS):
            for kind in ("data", "metadata"):
                Path(f"{self._draft}.{kind}.{writer}").unlink(missing_ok=True)

    def _check_writable(self) -> None:
        if self._target.exists() and not os.access(self._target, os.W_OK):
            raise InputError(f"cannot write {self.path}: it is read-only.")

    def start(self, overwrite: bool, inputs: Iterable[str | Path | None] = ()) -> None:
        """Begin a new file. An old one stays until the first `commit`, and one of the `inputs` for good."""

        def check() -> None:
            for name in inputs:
                if name and os.path.exists(name) and self._target.exists() and self._target.samefile(name):
                    raise InputError(f"{self.path} is an input of this job; choose another output.")
            if self._target.exists() and not overwrite:
                raise InputError(f"{self.path} exists. Replacing it takes --overwrite.")
            self._check_writable()

        on_root(self.comm, check)

    def carry_on(self) -> None:
        """Add to the file that is there."""
        on_root(self.comm, self._check_writable)
        self._continues = True

    def _reserve(self, size: int) -> None:
        """Meet a full disk or quota here, on one rank, and not inside HDF5."""
        with hdf5.as_storage_error(self.path):
            try:
                with self._spare.open("wb") as probe:
                    if _can_allocate(probe.fileno()):
                        os.posix_fallocate(probe.fileno(), 0, size + _HEADROOM)
                    elif shutil.disk_usage(self._spare).free < size + _HEADROOM:
                        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            except OSError as error:
                if error.errno in _FULL:
                    raise
            finally:
                self._spare.unlink(missing_ok=True)

    def _prepare_draft(self) -> bool:
        """Returns whether the draft is one change behind."""
        with hdf5.as_storage_error(self.path):
            # Someone who opened the file before the last change, or linked to it, must keep what they have.
            draft = self._draft
            ours = self._behind and draft.exists() and draft.stat().st_nlink == 1
            if ours and not (is_held(draft, by_readers=True) or is_open_elsewhere(draft)) and break_seal(draft):
                return True
            self._clear()
            if self._continues:
                shutil.copy(self._target, draft)
        return False

    def add(
        self, entries: list[hdf5.Entry], attrs: dict[str, Any], size: int, repeats: Written | None = None
    ) -> Written:
        """Write about `size` bytes to the draft, where nobody sees them yet."""
        on_root(self.comm, lambda: self._reserve(size))
        self._writer = self._writer or Writer(self._draft, self.comm, self.usual_size or size)
        return self._writer.write(entries, attrs, repeats or [], self._target)

    def publish(self) -> None:
        def swap() -> None:
            with hdf5.as_storage_error(self.path):
                add_seal(self._draft, whole=True, past=self._target.stat().st_size if self._continues else 0)
                if self._continues:
                    with contextlib.suppress(OSError):  # without hard links, the next draft is a fresh copy
                        os.link(self._target, self._spare)
                self._draft.replace(self._target)
                if self._spare.exists():
                    self._spare.replace(self._draft)
            with contextlib.suppress(OSError):  # some file systems cannot sync a folder
                sync(self._target.parent)

        on_root(self.comm, swap)
        self._continues = True

    def commit(self, entries: list[hdf5.Entry], attrs: dict[str, Any], size: int) -> None:
        """Make one change, of about `size` bytes, all or nothing."""
        behind = self._behind if on_root(self.comm, self._prepare_draft) else None
        self._behind = None
        if behind:
            rewritten = {entry.name for entry in entries if not entry.grows}
            missed = [(entry, places) for entry, places in behind.written if entry.name not in rewritten]
            written = self.add(entries, {**behind.attrs, **attrs}, behind.size + size, missed)
        else:
            written = self.add(entries, attrs, size)
        self.publish()
        self._behind = _Change(written, attrs, size)
