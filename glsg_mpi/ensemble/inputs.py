"""What a sweep must know of the user's input files before any run starts."""

from dataclasses import dataclass

from ..errors import InputError
from ..parameters.config import Config, Reading
from ..runtime.parallel import Comm
from ..simulation.fixed_fields import fields_fingerprint
from ..simulation.settings import is_named
from .cases import Case, without_usual_lists

_OF_READING_A_START = ("initial", "q_var", "k0", "aspect", *Reading.names())


@dataclass(frozen=True)
class InitialInfo:
    """What is known of a start. A named one is a height, and has nothing to add and no fingerprint."""

    added: Case  # the parameters that an initial file gives of itself, such as its grid
    fingerprint: dict[str, str]  # of the file's content, under the key initial_sha256
    holds: str  # "height", "pv" or "flow"
    inherited_f: float | None = None  # if it is a run of ours that has scales
    own_terrain: tuple[str, ...] = ()  # which of topography and coriolis it hands down


class InputFiles:
    """Looks into each input file only once, however many cases use it. All ranks must ask together."""

    def __init__(self, comm: Comm) -> None:
        self._comm = comm
        self._initials: dict[tuple[object, ...], InitialInfo] = {}
        self._fingerprints: dict[tuple[str, ...], dict[str, str]] = {}

    def initial(self, case: Case) -> InitialInfo:
        """What is known of the start of a case, which has no lists but the usual ones."""
        given = without_usual_lists(case)
        how_it_is_read = tuple(Config.parse(name, given[name]) if name in given else "" for name in _OF_READING_A_START)
        if how_it_is_read not in self._initials:
            self._initials[how_it_is_read] = _inspect_initial(given, self._comm)
        return self._initials[how_it_is_read]

    def fields_fingerprint(self, config: Config) -> dict[str, str]:
        """The fingerprint of the files for the topography, f, tracers and target, as fields_sha256, if it has any."""
        files = tuple(config.field_files())
        if files not in self._fingerprints:
            self._fingerprints[files] = fields_fingerprint(config, self._comm)
        return self._fingerprints[files]


def _inspect_initial(given: Case, comm: Comm) -> InitialInfo:
    if is_named(given):
        return InitialInfo(added={}, fingerprint={}, holds="height")
    from ..simulation.from_file import initial_file  # only now, since it loads xarray

    with initial_file(given, comm) as file:
        if "f" in file.given and "k0" in file.given:
            raise InputError("in physical units k0 fixes eps, which is an axis of the sweep; give eps instead.")
        added = {key: value for key, value in file.given.items() if key not in given}
        added.update(dict.fromkeys(file.own_terrain, "input"))
        return InitialInfo(
            {"n": [file.box.n], **added}, file.fingerprint, file.holds, file.inherited_f, file.own_terrain
        )
