"""What a sweep must know of the user's input files before any run starts."""

from dataclasses import dataclass

from ..errors import InputError
from ..parameters.config import Config
from ..runtime.parallel import Comm
from ..simulation.fixed_fields import fields_fingerprint
from ..simulation.settings import is_named
from .cases import Case, without_lists


@dataclass(frozen=True)
class InitialInfo:
    """What is known of a start. A named one is a height, and has nothing to add and no fingerprint."""

    added: Case  # the parameters that an initial file gives of itself, such as its grid
    fingerprint: dict[str, str]  # of the file's content, under the key initial_sha256
    holds: str  # "height", "pv" or "flow"
    inherited_f: float | None = None  # if it is a run of ours that has scales


class InputFiles:
    """Looks into each input file only once, however many cases use it. All ranks must ask together."""

    def __init__(self, comm: Comm) -> None:
        self._comm = comm
        self._initials: dict[str, InitialInfo] = {}
        self._fingerprints: dict[tuple[str, ...], dict[str, str]] = {}

    def initial(self, name: str, case: Case) -> InitialInfo:
        """What is known of the start `name`. A file is read with the parameters of the first case that asks."""
        if name not in self._initials:
            self._initials[name] = _inspect_initial(case, self._comm)
        return self._initials[name]

    def fields_fingerprint(self, config: Config) -> dict[str, str]:
        """The fingerprint of the files for the topography, f, tracers and target, as fields_sha256, if it has any."""
        files = tuple(config.field_files())
        if files not in self._fingerprints:
            self._fingerprints[files] = fields_fingerprint(config, self._comm)
        return self._fingerprints[files]


def _inspect_initial(case: Case, comm: Comm) -> InitialInfo:
    if is_named(case):
        return InitialInfo(added={}, fingerprint={}, holds="height")
    from ..simulation.from_file import initial_file  # only now, since it loads xarray

    given = without_lists(case)
    with initial_file(given, comm) as file:
        if "f" in file.given and "k0" in file.given:
            raise InputError("in physical units k0 fixes eps, which is an axis of the sweep; give eps instead.")
        added = {key: value for key, value in file.given.items() if key not in given}
        return InitialInfo({"n": [file.box.n], **added}, file.fingerprint, file.holds, file.inherited_f)
