"""The errors that this package raises. Each is raised on every rank of the communicator."""


class GlsgError(Exception):
    """Base class of the package's errors."""

    exit_status = 1


class InputError(GlsgError, ValueError):
    """A parameter, file or launcher is unusable. Nothing was overwritten."""

    exit_status = 2


class BusyError(InputError):
    """Another live process is writing the same output."""


class NoRoomError(InputError):
    """The job would not fit in memory or on disk. That is the machine's state, and no fault of the case."""


class ComputationError(GlsgError):
    """A run blew up or dried out, or an iteration did not converge."""


class StorageError(GlsgError):
    """An output could not be written. What was written before is intact."""


def damaged(path: object, cause: object) -> InputError:
    """The error for a file of ours that is not as we wrote it. `cause` says what is wrong, as in "it lacks 'eps'"."""
    return InputError(f"{path} is damaged: {on_one_line(cause).rstrip('.')}.")


def on_one_line(text: object) -> str:
    """`text` with single spaces for its line breaks, since libraries' messages may run over several lines."""
    return " ".join(str(text).split())
