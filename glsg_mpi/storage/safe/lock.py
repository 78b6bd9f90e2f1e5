"""Locks that the kernel releases when their holder dies, and small files that are replaced whole."""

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


def locks_are_off() -> bool:
    return os.environ.get("GLSG_NO_LOCKS") == "1"


def beside(path: Path, role: str) -> Path:
    """The name of a working file that belongs to `path`."""
    return path.with_name(f"{path.name}.glsg-{role}")


class Lock:
    """The right of this process to write `path`."""

    def __init__(self, path: Path, *, wait: bool = False) -> None:
        self._file = beside(path, "lock")
        for _ in range(1000):
            try:
                if self._take(path, wait):
                    return
            except OSError as error:
                if error.errno != errno.ESTALE:
                    raise InputError(f"cannot write {path}: {error.strerror}.") from None
                time.sleep(0.002)
        raise BusyError(f"the lock of {path} keeps changing hands.")

    def _take(self, path: Path, wait: bool) -> bool:
        """The last holder removes the file, so the one just locked may be gone, or stale as NFS calls it."""
        self._handle = os.open(self._file, os.O_RDWR | os.O_CREAT, 0o666)
        with contextlib.ExitStack() as stack:
            stack.callback(self._close)
            try:
                if not locks_are_off():
                    fcntl.flock(self._handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                raise BusyError(f"another process is writing {path}.") from None
            except OSError as error:
                if error.errno == errno.ESTALE:
                    raise
                raise InputError(
                    f"cannot lock {path}: {error.strerror}. Use a file system with flock, or set "
                    "GLSG_NO_LOCKS=1 and see to it that only one job writes here."
                ) from None
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(self._handle), self._file.stat()):
                    stack.pop_all()
                    return True
        return False

    def _close(self) -> None:
        with contextlib.suppress(OSError):  # the handle is freed even so
            os.close(self._handle)

    def release(self) -> None:
        with contextlib.suppress(OSError):  # a lock file that stays does no harm
            self._file.unlink()
        self._close()


@contextlib.contextmanager
def turn(path: Path) -> Iterator[None]:
    """Wait until no other process is writing `path`."""
    lock = Lock(path, wait=True)
    try:
        yield
    finally:
        lock.release()


def is_held(path: Path, *, by_readers: bool = False) -> bool:
    """Whether another open file holds an exclusive lock on `path`, or even a shared one as HDF5's readers do."""
    # NFS grants an exclusive lock only on a file that is open for writing.
    with contextlib.suppress(OSError), path.open("r+b" if by_readers else "rb") as file:
        try:
            fcntl.flock(file, (fcntl.LOCK_EX if by_readers else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _leases(handle: int) -> bool:
    """Linux grants a write lease only on a file that nobody else has open."""
    fcntl.fcntl(handle, fcntl.F_SETSIG, signal.SIGURG)  # the default signal, for a rival's open, would end us
    try:
        fcntl.fcntl(handle, fcntl.F_SETLEASE, fcntl.F_WRLCK)
    except BlockingIOError:
        return False
    fcntl.fcntl(handle, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return True


def is_open_elsewhere(path: Path) -> bool:
    """Whether a program on this host, such as cp, is known to have `path` open with no lock."""
    with contextlib.suppress(OSError, AttributeError), path.open("rb") as file:
        if not _leases(file.fileno()):
            with tempfile.TemporaryFile(dir=path.parent) as fresh:  # NFS may refuse a lease on any file
                return _leases(fresh.fileno())
    return False


def afresh(read: Callable[[], T]) -> T:
    """Read again if the file was replaced meanwhile, which on NFS makes the open one stale."""
    for _ in range(20):
        try:
            return read()
        except OSError as error:
            if error.errno != errno.ESTALE and "Stale file" not in str(error):
                raise
            time.sleep(0.01)
    return read()


def sync(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def replace_text(path: Path, text: str) -> None:
    """A reader finds the old text or the new one. The caller holds the lock."""
    draft = beside(path, "next")
    try:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
        sync(draft)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise StorageError(f"cannot write {path}: {error.strerror}.") from None
