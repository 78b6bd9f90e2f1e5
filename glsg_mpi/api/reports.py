"""Reports."""

from collections.abc import Iterable
from pathlib import Path

from ..reporting.report import write_report
from ..runtime.parallel import Comm
from .keywords import with_keywords


@with_keywords()
def report(
    inputs: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool = False,
    animate: bool = False,
    movie: str | Iterable[str] | None = None,
    comm: Comm | None = None,
) -> Path:
    """Make a web page of findings and figures, with the numbers of each figure as a CSV file.

    Parameters
    ----------
    inputs : str or Path, or a list of them
        Run files, balance files, currents files, and folders of sweeps or of convergence studies.
    output : str or Path
        The folder to write.
    animate : bool, default False
        Add a GIF of the first field of each run file.
    movie : str, or a list of them, optional
        A stored field to film, such as "sw_vorticity", with one colour scale throughout. It is an MP4 if ffmpeg is
        installed, and otherwise a GIF. For a sweep it shows up to six runs side by side.

    Returns
    -------
    Path
        The page, index.html. A notebook shows it inline.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=2)
    >>> print(glsg_mpi.report("run.h5", "report"))
    report/index.html
    """
    return write_report(inputs, output, overwrite=overwrite, animate=animate, movie=movie, comm=comm).page
