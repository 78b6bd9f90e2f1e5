"""The plan of a sweep: its members, named and checked.

It is made from the cases, with a member for each combination of the values that a case lists, or it is read back from
the folder.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models import BUILT_IN, RELEASED_MODELS, balance_model, origin_of, stated_origin
from ..parameters.config import FIELD_PARAMETERS, Config
from ..parameters.constants import MAX_CASES, SWEEP_AXES, USUAL_LISTS
from ..parameters.layers import has_units
from ..parameters.parsing import InMemory
from ..parameters.quantities import no_scales
from ..runtime.feedback import notice, warn_of_idle
from ..runtime.parallel import Comm, on_root
from ..simulation.forms import notes_on_form
from ..simulation.geometries import with_geometry
from ..simulation.given_data import DataLabels
from ..simulation.idle import Reasons, idle_parameters, uses_balance_model, uses_lam
from ..simulation.parameter_units import names_with_units
from ..simulation.resources import check_steps, run_seconds
from ..simulation.settings import checked, with_defaults
from ..simulation.start import what_was_made_up
from ..storage.sweeps.folder import SweepFolder
from ..storage.sweeps.manifest import ANY_LAM, FINGERPRINTS, ORIGIN, Manifest, Values, differing_settings, parameters_in
from .cases import Case, Cases, without_usual_lists
from .inputs import InitialInfo, InputFiles, KeptData
from .lists import axis_values, can_be_listed, further_lists, names_of_further_lists
from .members import Identity, Member, Names

# The settings that change with a parameter, though nobody gave them.
_FOLLOWERS = {
    "initial": ("initial_sha256", "k0"),
    **dict.fromkeys(FIELD_PARAMETERS, ("fields_sha256",)),
    "precision": ("tolerance",),
    "form": ("scheme", "hyperviscosity", "damping_factor", "sponge_edges"),
}
_ONLY_IF_SET = ("k0", "tau_end", "t_end")  # a name need not say that a run lacks one of these


@dataclass(frozen=True)
class Plan:
    """`members` has the longest first. `shared` is what all have in common, unless a case or a list says otherwise."""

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
        transforms = self.members[0].config.transforms
        return Manifest(self.shared, members, swept=self.swept, in_memory=digests, transforms=transforms)


def make_plan(cases: Cases, comm: Comm, output: Path | None = None) -> Plan:
    """Make a member of each run that the cases ask for. What the folder `output` holds already keeps its names."""
    earlier = on_root(comm, SweepFolder(output).listed) if output else Manifest(shared={}, members={})
    labels = DataLabels(comm, earlier.in_memory)
    cases = replace(cases, shared=labels.label_all(cases.shared), each=[labels.label_all(case) for case in cases.each])
    planner = _Planner(cases, earlier, InputFiles(comm))
    for case in cases.each:
        planner.add_case(case)
    warn_of_idle(comm, dict.fromkeys(name for case in cases.each for name in case), planner.idle)
    for note in filter(None, planner.made_up):
        notice(comm, note)
    return Plan(
        members=_longest_first(planner.members.values()),
        shared=planner.shared | {"balance_model": planner.usual_model},
        swept=planner.swept,
        wall_time=wall_time_in(cases.shared),
        listed=planner.listed,
        in_memory=labels.labelled,
    )


def wall_time_in(given: dict[str, Any]) -> float | None:
    """The wall time among these parameters, in seconds, or None if they have none."""
    return Config.parse("wall_time", given["wall_time"]) if "wall_time" in given else None


def _longest_first(members: Iterable[Member]) -> list[Member]:
    return sorted(members, key=lambda member: -run_seconds(member.config))


def stored_plan(folder: SweepFolder, controls: dict[str, Any], comm: Comm) -> Plan:
    """The plan of all the members that a folder lists, with the `controls`, such as wall_time, that are given now."""
    stored = on_root(comm, folder.members)
    manifest = on_root(comm, folder.listed)
    unstarted = on_root(comm, lambda: {name for name in stored if not folder.run_file(name).exists()})
    files = InputFiles(comm)
    kept_data = KeptData(folder, manifest.in_memory, comm)
    controls = {"transforms": manifest.transforms, **controls}
    members = []
    for name, values in stored.items():
        # A member's values name the terrain that its start hands down, so any that they lack was switched off.
        given = {"topography": "none", "coriolis": "none", **parameters_in(values), **controls}
        if "froude" in given:
            del given["amplitude"]  # which is recorded with its default
        if name in unstarted:  # only a run that is yet to start reads the input files
            given = kept_data.put_back(given)
            _check_same_initial(values, given, files, folder)
        config = checked(given)
        if name in unstarted:
            _check_same_fields(values, config, files, folder)
        _check_same_class(values, config, folder)
        members.append(Member(name, given, config, values))
    return Plan(_longest_first(members), manifest.shared, manifest.swept, wall_time_in(controls), listed=list(stored))


def _check_same_initial(values: Values, given: dict[str, Any], files: InputFiles, folder: SweepFolder) -> None:
    """Refuse an initial file that has changed since the member was listed."""
    if "initial_sha256" not in values:
        return
    reading = dict(given)
    is_physical = "g" in reading or has_units(Config.parse("layers", reading.get("layers", "none")))
    if is_physical:  # then k0 follows from eps, and a sweep refuses both together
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
    if _origin_note(config).get(ORIGIN) == values.get(ORIGIN):
        return
    balance_model(config.balance_model, stated_origin(values))  # this raises if a user's class is missing
    raise InputError(
        f"{folder.path} was made with the built-in {config.balance_model}, and not your class. Leave out "
        "--model-file, or start a new folder."
    )


@dataclass(frozen=True)
class _CaseFacts:
    """What the runs have in common that differ only in the usual lists."""

    initial: InitialInfo
    distinguishing: Values  # the settings that go into their names
    fingerprints: dict[str, str]  # of their input files


class _Planner:
    """Collects the members of a sweep, case by case. Runs that would give the same results become one member."""

    def __init__(self, cases: Cases, earlier: Manifest, files: InputFiles) -> None:
        self._files = files
        listed_now = [name for case in cases.each for name in names_of_further_lists(case)]
        # A case's none gets a place of that name on an axis, as it would in a list.
        off_in_a_case = [name for name in cases.off_in_tables if can_be_listed(name)]
        self.swept = list(dict.fromkeys([*earlier.swept, *listed_now, *off_in_a_case]))
        self._names = Names(earlier.members, self.swept)
        self.shared = self._shared_settings(cases.shared, earlier)
        self.usual_model = _usual_model(cases.shared, earlier)
        self.members: dict[str, Member] = {}
        self.listed: list[str] = []
        self.idle: Reasons = {}  # the parameters that have no effect on any run
        self.made_up: dict[str, None] = {}  # the different notes on what is made up for the starts, in order
        # The first λ that was met with each set of the other settings.
        self._first_lam = {self._without_lam(values): values["lam"] for values in earlier.members.values()}

    def add_case(self, case: Case) -> None:
        """Add a run for each combination of the values that the case lists."""
        further = further_lists(case)
        usual = {name: axis_values(name, case[name]) for name in USUAL_LISTS if name in case}
        total = len(self.listed) + math.prod(len(values) for values in (usual | further).values())
        if total > MAX_CASES:
            raise InputError(
                f"a sweep has at most {MAX_CASES} runs, and this one has {total} or more. Split it into several "
                "folders."
            )
        for choice in _combinations(further):
            self._add_runs(Config.switched_on(case | usual | choice))

    def _add_runs(self, case: Case) -> None:
        """The same for a case that has only the usual lists."""
        facts = self._facts(case)
        case = _with_f_for_units({**facts.initial.added, **case}, facts.initial)
        for point in _combinations({name: axis_values(name, case[name]) for name in USUAL_LISTS if name in case}):
            self._add_run(case | point, facts)

    def _shared_settings(self, shared: Case, earlier: Manifest) -> Values:
        """Those of the first entry of each list. But a folder keeps its own for what is swept, and so can grow."""
        first_entries = {name: entries[0] for name, entries in further_lists(shared).items()}
        settings = self._settings(Config.switched_on(shared | first_entries))
        if not earlier.members:
            return settings
        free = {key for name in self.swept for key in (name, *_FOLLOWERS.get(name, ()))}
        kept = {key: value for key, value in earlier.shared.items() if key in free}
        return {key: value for key, value in settings.items() if key not in free} | kept

    def _settings(self, case: Case) -> Values:
        """The settings of a case but its usual lists, and the fingerprints of its files.

        The stored fields are left out, since they are each member's own affair.
        """
        config = with_defaults(without_usual_lists(case))
        values = {key: value for key, value in config.stated_values().items() if key not in (*SWEEP_AXES, "fields")}
        initial = self._files.initial(case)
        declined = {name: "none" for name in initial.own_terrain if name in config.switched_off}
        return values | declined | initial.fingerprint | self._files.fields_fingerprint(config)

    def _facts(self, case: Case) -> _CaseFacts:
        settings = self._settings(case)
        initial = self._files.initial(case)
        differing = set(differing_settings([settings, self.shared]))
        if initial.fingerprint and "initial_sha256" not in differing:  # a file is known by its content
            differing.discard("initial")
        unsaid = {*FINGERPRINTS, *(key for key in _ONLY_IF_SET if key not in settings)}
        return _CaseFacts(
            initial=initial,
            distinguishing={key: settings.get(key) for key in (differing - unsaid).union(self.swept)},
            fingerprints={key: settings[key] for key in FINGERPRINTS if key in settings},
        )

    def _add_run(self, given: dict[str, Any], facts: _CaseFacts) -> None:
        config = checked(given)
        check_steps(config)
        holds = facts.initial.holds
        self._note_idle(idle_parameters(config, holds))
        self.made_up[what_was_made_up(config, holds)] = None
        self.made_up |= dict.fromkeys(notes_on_form(config, given))
        given = {**given, "form": config.form}  # which the folder records, so a file's f may not change it
        member = Member("", given, config, config.stated_values() | facts.fingerprints)

        # A setting that has no part in a run is given one value, so that one run serves for all of its values.
        if not self._names.is_earlier(member.values) and not uses_balance_model(config, holds):
            member = _changed(member, balance_model=self.usual_model)
        has_lam = uses_lam(member.config, holds)
        if not self._names.is_earlier(member.values) and not has_lam:
            first_lam = self._first_lam.setdefault(self._without_lam(member.values), member.config.lam)
            member = _changed(member, lam=first_lam)

        name = self._name(member, facts)
        if name in self.members:  # it stores what any of the cases asks for
            fields = [*self.members[name].config.fields, *member.config.fields]
            member = _changed(member, fields=Config.parse("fields", fields))

        values = member.values | _origin_note(member.config)
        if not has_lam:
            values[ANY_LAM] = True
        self.members[name] = replace(member, name=name, values=values)
        self.listed.append(name)

    def _without_lam(self, values: Values) -> Identity:
        return self._names.identity(values, apart_from="lam")

    def _note_idle(self, idle: Reasons) -> None:
        """Keep those of the parameters that have had no effect so far which have none on a further run either."""
        is_first_run = not self.listed
        self.idle = {name: reason for name, reason in idle.items() if is_first_run or name in self.idle}

    def _name(self, member: Member, facts: _CaseFacts) -> str:
        distinguishing = dict(facts.distinguishing)
        if member.config.balance_model != self.usual_model:
            distinguishing["balance_model"] = member.config.balance_model
        return self._names.name_of(member.values, distinguishing)


def _combinations(lists: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    """Each way to take one entry from each list. With no lists, there is one."""
    for entries in itertools.product(*lists.values()):
        yield dict(zip(lists, entries, strict=True))


def _changed(member: Member, **changes: Any) -> Member:
    """The member with other values of some parameters."""
    config = replace(member.config, **changes)
    return replace(member, given=member.given | changes, config=config, values=member.values | config.stated_values())


def _with_f_for_units(case: Case, initial: InitialInfo) -> Case:
    """The case, with the f that tells how long its runs are if it has numbers with units. With no f, it is refused."""
    typed = Config.build(without_usual_lists(case))
    with_units = names_with_units(typed)
    if not with_units or "f" in case or with_geometry(typed, case).is_on_sphere:  # where the planet tells it
        return case
    if initial.inherited_f is None:
        raise no_scales(with_units[0])
    return {**case, "f": initial.inherited_f}


def _usual_model(shared: Case, earlier: Manifest) -> str:
    """The balance model that the names leave unsaid: the folder's, or else the only one asked for, or else glsg."""
    models = axis_values("balance_model", shared.get("balance_model", "glsg"))
    return earlier.shared.get("balance_model", models[0] if len(models) == 1 else "glsg")


def _origin_note(config: Config) -> dict[str, str]:
    """The note that the balance model is the built-in one, for models whose names a user's class may have had first."""
    if config.model == "sw" or config.balance_model in RELEASED_MODELS:
        return {}
    if origin_of(balance_model(config.balance_model)) != BUILT_IN:
        return {}
    return {ORIGIN: BUILT_IN}
