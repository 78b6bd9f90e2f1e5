"""Locks that the kernel releases when their holder dies, and small files that are replaced whole.

On NFS, a file that another host has removed or replaced is "stale": any use of it fails with ESTALE, and the cure is
to open the name again.
"""

import contextlib
import errno
import fcntl
import os
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from ...errors import BusyError, InputError, StorageError

T = TypeVar("T")

_LOCK_ATTEMPTS = 1000
_SECONDS_BETWEEN_LOCKS = 0.002
_READ_RETRIES = 20
_SECONDS_BETWEEN_READS = 0.01
_READ_WRITE_FOR_ALL = 0o666  # less the umask


def locks_are_off() -> bool:
    """Whether the user has turned locking off, for a file system that lacks it."""
    return os.environ.get("GLSG_NO_LOCKS") == "1"


def beside(path: Path, role: str) -> Path:
    """The name of a working file that belongs to `path`, such as run.h5.glsg-lock for the role "lock"."""
    return path.with_name(f"{path.name}.glsg-{role}")


class Lock:
    """The right of this process to write `path`, from now until `release`. It is a flock on a file beside `path`."""

    def __init__(self, path: Path, *, wait: bool = False) -> None:
        """Take the lock. If another process has it, either `wait` for it or raise BusyError."""
        self._path = path
        self._lock_file = beside(path, "lock")
        self._wait = wait
        self._handle = self._take()

    def release(self) -> None:
        with contextlib.suppress(OSError):  # a lock file that stays does no harm
            self._lock_file.unlink()
        _close(self._handle)

    def _take(self) -> int:
        """Lock the lock file, and return its handle.

        Each holder removes the file when it is done. So the one just locked may be gone or stale, and worth nothing.
        """
        for _ in range(_LOCK_ATTEMPTS):
            try:
                handle = self._try_to_take()
            except OSError as error:
                if error.errno != errno.ESTALE:
                    raise InputError(f"cannot write {self._path}: {error.strerror}.") from error
                time.sleep(_SECONDS_BETWEEN_LOCKS)
                continue
            if handle is not None:
                return handle
        raise BusyError(f"the lock of {self._path} keeps changing hands, so other jobs are using it. Try again later.")

    def _try_to_take(self) -> int | None:
        """Open the lock file and lock it. Returns its handle, or None if the last holder removed it meanwhile."""
        handle = os.open(self._lock_file, os.O_RDWR | os.O_CREAT, _READ_WRITE_FOR_ALL)
        with contextlib.ExitStack() as unless_taken:
            unless_taken.callback(_close, handle)
            if not locks_are_off():
                self._flock(handle)
            if not _is_still_named(handle, self._lock_file):
                return None
            unless_taken.pop_all()
        return handle

    def _flock(self, handle: int) -> None:
        """Lock the open file. Only a stale handle comes out as an OSError, since that is worth another try."""
        operation = fcntl.LOCK_EX if self._wait else fcntl.LOCK_EX | fcntl.LOCK_NB
        try:
            fcntl.flock(handle, operation)
        except BlockingIOError as error:
            raise BusyError(
                f"another process is writing {self._path}. Wait until it ends, or choose another output."
            ) from error
        except OSError as error:
            if error.errno == errno.ESTALE:
                raise
            raise InputError(
                f"cannot lock {self._path}: {error.strerror}. Use a file system with flock, or set "
                "GLSG_NO_LOCKS=1 and see to it that only one job writes here."
            ) from error


def _is_still_named(handle: int, path: Path) -> bool:
    """Whether `path` still leads to the open file `handle`."""
    try:
        return os.path.samestat(os.fstat(handle), path.stat())
    except FileNotFoundError:
        return False


def _close(handle: int) -> None:
    with contextlib.suppress(OSError):  # the handle is freed even so
        os.close(handle)


@contextlib.contextmanager
def wait_for_lock(path: Path) -> Iterator[None]:
    """Wait until no other process is writing `path`, and hold its lock during the block."""
    lock = Lock(path, wait=True)
    try:
        yield
    finally:
        lock.release()


def is_held(path: Path, *, by_readers: bool = False) -> bool:
    """Whether another open file holds an exclusive lock on `path`.

    With `by_readers` a shared lock counts too, such as HDF5's readers take. The test is to try for a rival lock.
    """
    rival_lock = fcntl.LOCK_EX if by_readers else fcntl.LOCK_SH
    mode = "r+b" if by_readers else "rb"  # NFS grants an exclusive lock only on a file that is open for writing
    with contextlib.suppress(OSError), path.open(mode) as file:
        try:
            fcntl.flock(file, rival_lock | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def is_open_elsewhere(path: Path) -> bool:
    """Whether a program on this host, such as cp, is known to have `path` open with no lock.

    Linux grants a write lease only on a file that nobody else has open. Where there are no leases, the answer is no.
    """
    if not hasattr(fcntl, "F_SETLEASE"):
        return False
    with contextlib.suppress(OSError), path.open("rb") as file:
        if _can_lease(file.fileno()):
            return False
        # NFS may refuse a lease on any file, so the refusal counts only if a file that nobody knows of gets one.
        with tempfile.TemporaryFile(dir=path.parent) as fresh:
            return _can_lease(fresh.fileno())
    return False


def _can_lease(handle: int) -> bool:
    """Whether a write lease on the open file is granted. It is given back at once."""
    fcntl.fcntl(handle, fcntl.F_SETSIG, signal.SIGURG)  # the default signal, for a rival's open, would end us
    try:
        fcntl.fcntl(handle, fcntl.F_SETLEASE, fcntl.F_WRLCK)
    except BlockingIOError:
        return False
    fcntl.fcntl(handle, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return True


def retry_if_stale(read: Callable[[], T]) -> T:
    """Return what `read` returns, calling it again if the file that it reads went stale meanwhile."""
    for _ in range(_READ_RETRIES):
        try:
            return read()
        except OSError as error:
            is_stale = error.errno == errno.ESTALE or "Stale file" in str(error)
            if not is_stale:
                raise
            time.sleep(_SECONDS_BETWEEN_READS)
    return read()


def sync(path: Path) -> None:
    """Wait until the file or folder `path` is on disk."""
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def replace_text(path: Path, text: str) -> None:
    """Write `text` to `path`, so that a reader finds either the old text or the new one. The caller holds the lock."""
    draft = beside(path, "next")
    try:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
        sync(draft)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise StorageError(f"cannot write {path}: {error.strerror}.") from error
