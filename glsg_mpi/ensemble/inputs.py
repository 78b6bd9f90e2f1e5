"""What a sweep must know of the user's input files before any run starts."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..models.initial import named_start_holds
from ..parameters.config import DATA_PARAMETERS, Config
from ..parameters.declaration import Role
from ..parameters.parsing import InMemory
from ..runtime.parallel import Comm, errors_on_all_ranks
from ..simulation.fixed_fields import fields_fingerprint
from ..simulation.settings import is_named
from ..storage.sweeps.folder import SweepFolder
from .cases import Case, without_usual_lists

_OF_READING_A_START = (
    "initial",
    "k0",
    "aspect",
    "beta",
    "coriolis",
    "geometry",
    "radius",
    "omega",
    "layers",
    "gravities",
    "abyss",
    *Config.names_for(Role.READING),
)


@dataclass(frozen=True)
class InitialInfo:
    """What is known of a start. A named one has nothing to add and no fingerprint."""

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


class KeptData:
    """The data that the sweep was first given in memory, from the `folder`. `digests` has that of each label."""

    def __init__(self, folder: SweepFolder, digests: dict[str, str], comm: Comm) -> None:
        self._folder = folder
        self._digests = digests
        self._comm = comm
        self._opened: dict[str, InMemory] = {}

    def put_back(self, given: Case) -> Case:
        """A member's recorded parameters, with the data for each label. All ranks must ask together."""
        with_data = dict(given)
        for name in DATA_PARAMETERS:
            if name == "tracers" and name in given:
                with_data[name] = [self._data_for(text) for text in Config.parse(name, given[name])]
            elif name in given:
                with_data[name] = self._data_for(given[name])
        return with_data

    def _data_for(self, text: str) -> str:
        if text in self._digests and text not in self._opened:
            from ..storage.sweeps.inputs import open_input  # only now, since it loads xarray

            digest = self._digests[text]
            with errors_on_all_ranks(self._comm):
                self._opened[text] = InMemory.of(text, open_input(self._folder.input_file(digest)), digest)
        return self._opened.get(text, text)


def keep_in_folder(in_memory: Sequence[InMemory], folder: SweepFolder) -> None:
    """Save the data that `KeptData` will need. One rank does it."""
    for data in in_memory:
        from ..storage.sweeps.inputs import save_input  # only now, since it loads xarray

        save_input(data.dataset, folder.input_file(data.digest))


def _inspect_initial(given: Case, comm: Comm) -> InitialInfo:
    if is_named(given):
        name = Config.parse("initial", given.get("initial", Config.initial))
        return InitialInfo(added={}, fingerprint={}, holds=named_start_holds(name))
    from ..simulation.from_file import initial_file  # only now, since it loads xarray

    with initial_file(given, comm) as file:
        if "g" in file.given and "k0" in file.given:
            raise InputError("in physical units k0 fixes eps, which is an axis of the sweep; give eps instead.")
        added = {key: value for key, value in file.given.items() if key not in given}
        added.update(dict.fromkeys(file.own_terrain, "input"))
        return InitialInfo(
            {"n": [file.box.n], **added}, file.fingerprint, file.holds, file.inherited_f, file.own_terrain
        )
