"""The errors that this package raises. Each is raised on every rank of the communicator."""


class GlsgError(Exception):
    """The base of this package's errors. Each is raised on every rank.

    Attributes
    ----------
    exit_status : int
        What the command `glsg` exits with for it.

    Examples
    --------
    >>> import glsg_mpi
    >>> try:
    ...     glsg_mpi.run("run.h5", eps=-1)
    ... except glsg_mpi.GlsgError as error:
    ...     print(error.exit_status, error)
    2 eps: must be greater than 0 and at most 1e+06, not -1.
    """

    exit_status = 1


class InputError(GlsgError, ValueError):
    """A parameter, a file or the launcher is unusable. Nothing has been overwritten. It is also a ValueError.

    Examples
    --------
    >>> import glsg_mpi
    >>> glsg_mpi.run("run.h5", sheme="slow")
    Traceback (most recent call last):
    glsg_mpi.errors.InputError: unknown parameter 'sheme'. Did you mean scheme?
    """

    exit_status = 2


class BusyError(InputError):
    """Another process that is alive is writing the same output.

    Examples
    --------
    Here a run's own callback tries to resume it while it is going on:

    >>> import glsg_mpi
    >>> glsg_mpi.run("run.h5", n=36, t_end=1, progress=lambda label, fraction: glsg_mpi.resume("run.h5"))
    Traceback (most recent call last):
    glsg_mpi.errors.BusyError: another process is writing ...run.h5. Wait until it ends, or choose another output.
    """


class NoRoomError(InputError):
    """The job would not fit in memory or on disk. That is the machine's state, and no fault of the case."""


class TooManyRanksError(InputError):
    """The grid cannot be shared among so many ranks. The same case would do on fewer."""

    MEND = " Start it on fewer ranks."  # with which its message ends


class ComputationError(GlsgError):
    """A model blew up or dried out, or an iteration did not converge.

    Examples
    --------
    >>> import glsg_mpi
    >>> flow = glsg_mpi.make_model("sw", n=36).flow()
    >>> try:
    ...     glsg_mpi.balance(flow, max_iterations=1)
    ... except glsg_mpi.ComputationError as error:
    ...     print(error)
    delta-gamma balance did not converge: ...
    """


class StorageError(GlsgError):
    """An output could not be written, as on a full disk. What was written before is intact.

    Examples
    --------
    >>> import glsg_mpi
    >>> try:
    ...     result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=1)
    ... except glsg_mpi.StorageError:
    ...     print("Make room on the disk, and call glsg_mpi.resume.")
    """


def damaged(path: object, cause: object) -> InputError:
    """The error for a file of ours that is not as we wrote it. `cause` says what is wrong, as in "it lacks 'eps'"."""
    return InputError(f"{path} is damaged: {on_one_line(cause).rstrip('.')}.")


def on_one_line(text: object) -> str:
    """`text` with single spaces for its line breaks, since libraries' messages may run over several lines."""
    return " ".join(str(text).split())
