"""Has a report made in a draft folder, and moves its files into place. A notebook shows the finished page."""

import base64
import mimetypes
import os
import re
import tempfile
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import matplotlib

from ..errors import InputError
from ..intake.containers.formats.hdf5 import is_hdf5
from ..parameters.parsing import is_none
from ..runtime.notebook import progress_in_notebook
from ..runtime.parallel import Comm, communicator, on_root
from ..storage.safe.hdf5 import as_storage_error
from ..storage.safe.safefile import check_is_no_input
from .contents import fill_page
from .drawing.style import HOUSE_STYLE, palette_of_one_report
from .inputs import Input, files_of, read_inputs
from .movies import Movies
from .page import PAGE_NAME, Page

if TYPE_CHECKING:
    _ThisSystemsPath = Path
else:
    _ThisSystemsPath = type(Path())  # before Python 3.12, Path itself cannot be derived from

# A user's text is escaped in the page, so it has no quotes or brackets, and these find only our own tags.
_SOURCE = re.compile(r'src="([\w.-]+)"')
_LINK_TAG = re.compile(r'<a href="[^"]*">(<img[^>]*>)</a>|( · )?<a href="[^"]*">[^<]*</a>')
_MOST_BYTES = 50 * 2**20  # of the pictures and films in one notebook's cell
_FRAME_STYLE = "width: 100%; height: 700px; border: 0; background: white"


class ReportPath(_ThisSystemsPath):
    """The path of a report's page, which a notebook shows as the page itself."""

    def _repr_html_(self) -> str | None:
        """It is None for a path that was derived from the page's, which has this class too.

        The pictures go into the text, since many notebooks serve no files. The frame keeps the page's style to itself.
        """
        if self.name != PAGE_NAME or not self.is_file():
            return None
        page = _LINK_TAG.sub(r"\1", self.read_text("utf-8"))
        note = f"<p>The page, with each figure as PDF and CSV, is {escape(str(self))}.</p>"
        files = {name: self.with_name(name) for name in _SOURCE.findall(page) if self.with_name(name).is_file()}
        if sum(file.stat().st_size for file in files.values()) > _MOST_BYTES:
            return f"{note}<p>It is too large to show here.</p>"
        for name, file in files.items():
            page = page.replace(f'src="{name}"', f'src="{_as_url(file)}"')
        return f'<iframe srcdoc="{escape(page)}" style="{_FRAME_STYLE}"></iframe>{note}'


class WrittenReport(NamedTuple):
    """The `page` of a report, and the sentence with which it opens."""

    page: Path
    finding: str


def write_report(
    inputs: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool,
    animate: bool,
    movie: str | Iterable[str] | None = None,
    comm: Comm | None,
) -> WrittenReport:
    """Do the work of `glsg_mpi.report`, which describes the arguments."""
    paths = [Path(inputs)] if isinstance(inputs, str | Path) else [Path(path) for path in inputs]
    return on_root(
        communicator(comm), lambda: _make_report(paths, Path(output), overwrite=overwrite, animate=animate, movie=movie)
    )


def _make_report(
    paths: list[Path], folder: Path, *, overwrite: bool, animate: bool, movie: str | Iterable[str] | None
) -> WrittenReport:
    """Do all the work, on one rank. Nothing in `folder` is replaced until the whole report is drawn."""
    inputs = read_inputs(paths)
    _check_may_replace(folder, [PAGE_NAME], inputs, overwrite=overwrite)
    movies = None if movie is None or is_none(movie) else Movies(movie, inputs)

    with (
        _draft_folder(folder) as draft,
        matplotlib.rc_context(HOUSE_STYLE),
        palette_of_one_report(),
        progress_in_notebook() as progress,
    ):
        page = Page(Path(draft), destination=folder, progress=progress)
        if movies:
            movies.describe(page)
        fill_page(page, inputs, animate=animate)
        page.write()
        progress("drawn", 1.0)
        _move_into_place(Path(draft), folder, inputs, overwrite=overwrite)
    return WrittenReport(ReportPath(folder / PAGE_NAME), page.main_finding)


def _draft_folder(folder: Path) -> tempfile.TemporaryDirectory[str]:
    """A new folder inside `folder`, so that its files can be moved from there in one step each."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(dir=folder)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}.") from error


def _move_into_place(draft: Path, folder: Path, inputs: list[Input], *, overwrite: bool) -> None:
    """Move all the files of the draft. The page comes last, so that it never links to a file that is not there."""
    with as_storage_error(folder):
        drafted = os.listdir(draft)
    names = [*(name for name in drafted if name != PAGE_NAME), PAGE_NAME]
    _check_may_replace(folder, names, inputs, overwrite=overwrite)
    with as_storage_error(folder):
        for name in names:
            (draft / name).replace(folder / name)


def _check_may_replace(folder: Path, names: Iterable[str], inputs: list[Input], *, overwrite: bool) -> None:
    """Refuse to replace a file of one of these `names` unless the user allows it, and an input even then."""
    for path in (folder / name for name in names):
        # The guard opens every input, so it is spared the files of an earlier report, none of which is HDF5.
        if os.path.isfile(path) and is_hdf5(path):
            check_is_no_input(path, files_of(inputs))
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists. To replace it, add --overwrite (in Python, overwrite=True).")


def _as_url(file: Path) -> str:
    kind, _encoding = mimetypes.guess_type(file.name)
    return f"data:{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"
