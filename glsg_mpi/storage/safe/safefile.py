"""An output file that is whole at every moment, whatever kills its writer.

The file that users see is never open for writing. Each change goes to a second copy, the draft, which takes the first
one's place by an atomic rename. The old file, one change behind, becomes the next draft, so a change costs its
own size and not the file's. A copy of the old file that is still under way then finds its seal broken.

    run.h5              the target, which users see
    run.h5.glsg-next    the draft
    run.h5.glsg-last    the spare name, which holds the old file during the rename, and before it a test for room
    run.h5.glsg-lock    the lock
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
from ...runtime.user_code import python_files
from .hdf5 import Entry, as_storage_error, linked_files, takes_several_writers
from .lock import Lock, beside, is_held, is_open_elsewhere, sync
from .seal import add_seal, break_seal
from .writer import MOST_WRITERS, Writer, WrittenEntry

_NO_ROOM_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_HEADROOM = 2**20  # bytes, for metadata


@dataclass(frozen=True)
class _Change:
    """What one `commit` wrote. The next must write it again, since its draft is the file from before."""

    written: list[WrittenEntry]
    attrs: dict[str, Any]
    size: int  # in bytes, roughly


class SafeFile:
    """A context that holds the lock of the output `path`. All public methods are collective.

    Call `start` for a new file, or `carry_on` for one that is there. Then either `commit` each change, as a run does,
    or `add` all the parts and `publish` them once.
    """

    def __init__(self, path: Path, comm: Comm) -> None:
        self.path = path
        self.comm = comm
        # The bytes of a usual change, which decide how many ranks write. If this is left at 0, the first change does.
        self.usual_size = 0
        self._target = Path(os.path.realpath(path))  # write through a link, not over it
        self._draft = beside(self._target, "next")
        self._spare = beside(self._target, "last")
        self._lock: Lock | None = None  # on rank 0 alone
        self._builds_on_target = False  # whether the next version starts from the target, or from nothing
        self._last_change: _Change | None = None
        self._writer: Writer | None = None

    def __enter__(self) -> "SafeFile":
        on_root(self.comm, self._take_lock)
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock:
            self._remove_working_files()
            self._lock.release()

    def start(self, overwrite: bool, inputs: Iterable[str | Path | None] = ()) -> None:
        """Begin a new file. An old one stays until the first change is published.

        Raises InputError if there is an old one and `overwrite` is false, or if it is or lies in one of the `inputs`.
        """
        on_root(self.comm, lambda: self._check_replaceable(inputs, overwrite=overwrite))

    def carry_on(self) -> None:
        """Let the changes add to the file that is there."""
        on_root(self.comm, self._check_writable)
        self._builds_on_target = True
        if self.comm.size > 1 and not on_root(self.comm, lambda: takes_several_writers(self._target)):
            self._writer = Writer(self._draft, self.comm, size=0)  # for which one rank writes

    def commit(self, entries: list[Entry], attrs: dict[str, Any], size: int) -> None:
        """Make one change, of about `size` bytes, all or nothing."""
        draft_is_behind = on_root(self.comm, self._prepare_draft)
        missed = self._last_change if draft_is_behind else None
        self._last_change = None  # if this change fails, its draft must not be used again
        if missed:
            rewritten = {entry.name for entry in entries if not entry.grows}
            repeats = [earlier for earlier in missed.written if earlier.entry.name not in rewritten]
            written = self.add(entries, {**missed.attrs, **attrs}, missed.size + size, repeats)
        else:
            written = self.add(entries, attrs, size)
        self.publish()
        self._last_change = _Change(written, attrs, size)

    def add(
        self, entries: list[Entry], attrs: dict[str, Any], size: int, repeats: list[WrittenEntry] | None = None
    ) -> list[WrittenEntry]:
        """Write about `size` bytes to the draft, where nobody sees them yet, and return what was written.

        The `repeats` are written first. They are what the target has and the draft lacks.
        """
        on_root(self.comm, lambda: self._check_room(size))
        if self._writer is None:
            self._writer = Writer(self._draft, self.comm, self.usual_size or size)
        return self._writer.write(entries, attrs, repeats or [], self._target)

    def publish(self) -> None:
        """Put the draft in the place of the file that users see."""
        on_root(self.comm, self._swap_draft_and_target)
        self._builds_on_target = True

    # The methods from here on run on rank 0 alone.

    def _take_lock(self) -> None:
        """Lock the file, and remove what a writer that was killed has left."""
        if os.path.exists(self._target) and not self._target.is_file():
            raise InputError(f"cannot write {self.path}: it is not a regular file.")
        self._lock = Lock(self._target)
        if self._draft.exists():
            self._remove_open_mpi_files()
        self._remove_working_files()

    def _remove_working_files(self) -> None:
        self._draft.unlink(missing_ok=True)
        self._spare.unlink(missing_ok=True)

    def _remove_open_mpi_files(self) -> None:
        """Open MPI keeps two files for each writer while it has ours open, and a kill leaves them."""
        for writer in range(MOST_WRITERS):
            for kind in ("data", "metadata"):
                Path(f"{self._draft}.{kind}.{writer}").unlink(missing_ok=True)

    def _check_replaceable(self, inputs: Iterable[str | Path | None], *, overwrite: bool) -> None:
        check_is_no_input(self.path, inputs)
        if self._target.exists() and not overwrite:
            raise InputError(f"{self.path} exists. To replace it, add --overwrite (in Python, overwrite=True).")
        self._check_writable()

    def _check_writable(self) -> None:
        if self._target.exists() and not os.access(self._target, os.W_OK):
            raise InputError(f"cannot write {self.path}: it is read-only.")

    def _check_room(self, size: int) -> None:
        """Meet a full disk or quota here, on one rank, and not inside HDF5."""
        with as_storage_error(self.path):
            try:
                _allocate(self._spare, size + _HEADROOM)
            except OSError as error:
                if error.errno in _NO_ROOM_ERRORS:  # any other failure of the test says nothing about the room
                    raise
            finally:
                self._spare.unlink(missing_ok=True)

    def _prepare_draft(self) -> bool:
        """Make a draft ready for the next change, and return whether it lacks the last one.

        If it does not, it is a fresh copy of the target, or for a new file it is not there yet.
        """
        with as_storage_error(self.path):
            if self._last_change and self._draft_is_ours_alone() and break_seal(self._draft):
                return True
            self._remove_working_files()
            if self._builds_on_target:
                shutil.copy(self._target, self._draft)
        return False

    def _draft_is_ours_alone(self) -> bool:
        """The draft was the target until the last change. Whoever opened it or linked to it then must keep it as is."""
        return (
            self._draft.exists()
            and self._draft.stat().st_nlink == 1
            and not is_held(self._draft, by_readers=True)
            and not is_open_elsewhere(self._draft)
        )

    def _swap_draft_and_target(self) -> None:
        """Seal the draft and rename it to the target. The old target becomes the next draft."""
        with as_storage_error(self.path):
            old_size = self._target.stat().st_size if self._builds_on_target else 0
            add_seal(self._draft, whole=True, past=old_size)
            with contextlib.suppress(OSError):  # there may be no target yet
                shutil.copymode(self._target, self._draft)
            if self._builds_on_target:
                with contextlib.suppress(OSError):  # without hard links, the next draft is a fresh copy
                    os.link(self._target, self._spare)
            self._draft.replace(self._target)
            if self._spare.exists():
                self._spare.replace(self._draft)
        with contextlib.suppress(OSError):  # some file systems cannot sync a folder
            sync(self._target.parent)


def check_is_no_input(output: Path, inputs: Iterable[str | Path | None]) -> None:
    """Refuse an `output` that is one of a job's `inputs` or of its Python files, or that is a part of an input."""
    paths = [Path(name) for name in inputs if name]
    # If the output is a link, it lies in two places: where its name is, and where it leads.
    places = (Path(os.path.realpath(output.parent), output.name), Path(os.path.realpath(output)))
    folders_above = {folder for place in places for folder in place.parents}
    for path in paths:
        if _is_among(path, [output]):
            raise InputError(f"{output} is an input of this job; choose another output.")
        is_folder_above = os.path.isdir(path) and _is_among(path, folders_above)
        if is_folder_above or (os.path.isfile(output) and _is_among(output, linked_files(path))):
            raise InputError(f"{output} lies within {path}, which is an input of this job; choose another output.")
    if os.path.isfile(output) and _is_among(output, python_files()):
        raise InputError(f"{output} is one of the Python files of this job; choose another output.")


def _is_among(path: Path, others: Iterable[str | Path]) -> bool:
    """Whether `path` is the same file or folder as one of the `others`, under whatever name."""
    identity = _identity(path)
    return identity is not None and any(_identity(other) == identity for other in others)


def _identity(path: str | Path) -> tuple[int, int] | None:
    """The device and the inode, which tell a file from all others. None if it is not there."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _allocate(path: Path, size: int) -> None:
    """Make a file that takes up `size` bytes, or raise OSError. Where that would be slow, look at the free space."""
    with path.open("wb") as file:
        if _can_allocate(file.fileno()):
            os.posix_fallocate(file.fileno(), 0, size)
        elif shutil.disk_usage(path).free < size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _can_allocate(handle: int) -> bool:
    """Whether the file system can set space aside without writing it.

    Where it cannot, posix_fallocate makes a write for every 4 KiB. Linux's own call just fails, so that is tried.
    """
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate64", None)
    if fallocate is None:
        return False
    mode = 0
    offset = ctypes.c_int64(0)
    length = ctypes.c_int64(1)
    succeeded = fallocate(handle, mode, offset, length) == 0
    return succeeded or ctypes.get_errno() in _NO_ROOM_ERRORS
