"""What the sections on both kinds of balance file share: its settings, and the words for a failure."""

from ...analysis.methods import INNER_CHOICES, is_in_physical_units
from ...parameters.config import FileBalancing
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ..page import Page

NO_ANSWER = "No method found a balanced flow{when}."
WHAT_TO_TRY = (
    "The flow may be too strong or too rough for these methods. Run glsg balance again with --method geostrophic, "
    "which always has an answer. For the currents of a map of sea level, use glsg currents."
)


def describe_settings(page: Page, file: Results) -> None:
    """List the file's source, its parameters and its units, at the end of the page."""
    hidden = INNER_CHOICES if is_in_physical_units(file) else ()
    names = [name for name in ("source", *FileBalancing.names()) if name in file.attrs and name not in hidden]
    settings = {name: file.attrs[name] for name in names}
    page.add_settings({**settings, "units": _units(file)})


def _units(file: Results) -> str:
    if is_in_si(file):
        return "SI units, on the coordinates of the run's input"
    return "those of the input" if "g" in file.attrs else "model units, with h in mean depths and u in U"
