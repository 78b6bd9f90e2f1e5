"""The plan of a sweep: its members, named and checked. It is made from the cases, or read back from the folder."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models import balance_model, stated_origin
from ..parameters.config import Config
from ..parameters.in_memory import InMemory
from ..runtime.feedback import notice, warn_of_idle
from ..runtime.parallel import Comm, on_root
from ..simulation.given_data import DataLabels
from ..simulation.resources import run_seconds
from ..simulation.settings import checked
from ..storage.sweeps.folder import SweepFolder
from ..storage.sweeps.manifest import ORIGIN, Manifest, Values, parameters_in
from .cases import Cases
from .inputs import InputFiles, KeptData
from .members import Member
from .planner import Planner, origin_note


@dataclass(frozen=True)
class Plan:
    """`members` has the dearest first. `shared` is what all have in common, unless a case or a list says otherwise."""

    members: list[Member]
    shared: Values
    swept: list[str]  # the parameters that have had a list, besides the usual ones
    wall_time: float | None
    listed: list[str]  # the member's name for each run that the cases ask for, in their order, and so with repeats
    in_memory: Sequence[InMemory] = ()  # the data that the folder must keep

    def manifest(self) -> Manifest:
        """What the folder is to record of this plan."""
        members = {member.name: member.values for member in self.members}
        digests = {str(data): data.digest for data in self.in_memory}
        return Manifest(self.shared, members, swept=self.swept, in_memory=digests)


def make_plan(cases: Cases, comm: Comm, output: Path | None = None) -> Plan:
    """Make a member of each run that the cases ask for. What the folder `output` holds already keeps its names."""
    earlier = on_root(comm, SweepFolder(output).listed) if output else Manifest(shared={}, members={})
    labels = DataLabels(comm, earlier.in_memory)
    cases = replace(cases, shared=labels.label_all(cases.shared), each=[labels.label_all(case) for case in cases.each])
    planner = Planner(cases, earlier, InputFiles(comm))
    for case in cases.each:
        planner.add_case(case)
    warn_of_idle(comm, dict.fromkeys(name for case in cases.each for name in case), planner.idle)
    for note in filter(None, planner.made_up):
        notice(comm, note)
    return Plan(
        members=_dearest_first(planner.members.values()),
        shared=planner.shared | {"balance_model": planner.usual_model},
        swept=planner.swept,
        wall_time=wall_time_in(cases.shared),
        listed=planner.listed,
        in_memory=labels.labelled,
    )


def wall_time_in(given: dict[str, Any]) -> float | None:
    """The wall time among these parameters, in seconds, or None if they have none."""
    return Config.parse("wall_time", given["wall_time"]) if "wall_time" in given else None


def _dearest_first(members: Iterable[Member]) -> list[Member]:
    return sorted(members, key=lambda member: -run_seconds(member.config))


def stored_plan(folder: SweepFolder, controls: dict[str, Any], comm: Comm) -> Plan:
    """The plan of all the members that a folder lists, with the `controls`, such as wall_time, of this sitting."""
    stored = on_root(comm, folder.members)
    manifest = on_root(comm, folder.listed)
    unstarted = on_root(comm, lambda: {name for name in stored if not folder.run_file(name).exists()})
    files = InputFiles(comm)
    kept_data = KeptData(folder, manifest.in_memory, comm)
    members = []
    for name, values in stored.items():
        # A member's values name the terrain that its start hands down, so any that they lack was switched off.
        given = {"topography": "none", "coriolis": "none", **parameters_in(values), **controls}
        if name in unstarted:  # only a run that is yet to start reads the input files
            given = kept_data.put_back(given)
            _check_same_initial(values, given, files, folder)
        config = checked(given)
        if name in unstarted:
            _check_same_fields(values, config, files, folder)
        _check_same_class(values, config, folder)
        members.append(Member(name, given, config, values))
    return Plan(_dearest_first(members), manifest.shared, manifest.swept, wall_time_in(controls), listed=list(stored))


def _check_same_initial(values: Values, given: dict[str, Any], files: InputFiles, folder: SweepFolder) -> None:
    """Refuse an initial file that has changed since the member was listed."""
    if "initial_sha256" not in values:
        return
    reading = dict(given)
    if "f" in reading:  # in physical units k0 follows from eps, and a sweep refuses both together
        reading.pop("k0", None)
    fingerprint = files.initial(reading).fingerprint
    if fingerprint.get("initial_sha256") != values["initial_sha256"]:
        raise InputError(
            f"{values['initial']} is not the initial file that {folder.path} began with. Put the old file back, or "
            "start a new folder."
        )


def _check_same_fields(values: Values, config: Config, files: InputFiles, folder: SweepFolder) -> None:
    """Refuse files for the topography, f, tracers or target that have changed since the member was listed."""
    names = ", ".join(config.field_files())
    if names and files.fields_fingerprint(config)["fields_sha256"] != values.get("fields_sha256"):
        raise InputError(f"{names} is not what {folder.path} began with. Put the old file back, or start a new folder.")


def _check_same_class(values: Values, config: Config, folder: SweepFolder) -> None:
    """Refuse a user's balance model in the place of the built-in one of that name, and the other way round."""
    if origin_note(config).get(ORIGIN) == values.get(ORIGIN):
        return
    balance_model(config.balance_model, stated_origin(values))  # this raises if a user's class is missing
    raise InputError(
        f"{folder.path} was made with the built-in {config.balance_model}, and not your class. Leave out "
        "--model-file, or start a new folder."
    )
