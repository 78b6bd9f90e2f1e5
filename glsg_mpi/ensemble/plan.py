"""The plan of a sweep: its members, named and checked. It is made from the cases, or read back from the folder."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models import BUILT_IN, RELEASED_MODELS, balance_model, origin_of, stated_origin
from ..parameters.config import Config
from ..parameters.constants import LIST_PARAMETERS, MAX_CASES, SWEEP_AXES
from ..parameters.quantities import no_scales
from ..runtime.feedback import warn_of_idle
from ..runtime.parallel import Comm, on_root
from ..simulation.idle import Reasons, idle_parameters, uses_balance_model, uses_lam
from ..simulation.resources import check_steps, run_seconds
from ..simulation.scaling import names_with_units
from ..simulation.settings import checked, with_defaults
from ..storage.sweep_manifest import ANY_LAM, ORIGIN, Manifest, Values, parameters_in
from ..storage.sweepdir import SweepFolder
from .cases import Case, Cases, axis_values, without_lists
from .inputs import InitialInfo, InputFiles
from .members import Member, member_name, without_lam


@dataclass(frozen=True)
class Plan:
    """`members` has the dearest first. `shared` is what all have in common, unless a case says otherwise."""

    members: list[Member]
    shared: Values
    wall_time: float | None
    listed: list[str]  # the member's name for each run that the cases ask for, in their order, and so with repeats

    def manifest(self) -> Manifest:
        """What the folder is to record of this plan."""
        return Manifest(self.shared, {member.name: member.values for member in self.members})


def make_plan(cases: Cases, comm: Comm, output: Path | None = None) -> Plan:
    """Make a member of each run that the cases ask for. What the folder `output` holds already keeps its names."""
    earlier = on_root(comm, SweepFolder(output).listed) if output else Manifest(shared={}, members={})
    planner = _Planner(cases.shared, earlier, InputFiles(comm))
    for case in cases.each:
        planner.add_case(case)
    warn_of_idle(comm, dict.fromkeys(name for case in cases.each for name in case), planner.idle)
    return Plan(
        members=_dearest_first(planner.members.values()),
        shared=planner.shared | {"balance_model": planner.usual_model},
        wall_time=wall_time_in(cases.shared),
        listed=planner.listed,
    )


def wall_time_in(given: dict[str, Any]) -> float | None:
    """The wall time among these parameters, in seconds, or None if they have none."""
    return Config.parse("wall_time", given["wall_time"]) if "wall_time" in given else None


def _dearest_first(members: Iterable[Member]) -> list[Member]:
    return sorted(members, key=lambda member: -run_seconds(member.config))


@dataclass(frozen=True)
class _CaseFacts:
    """What all the runs of one case have in common."""

    initial: InitialInfo
    differing: Values  # the settings in which the case departs from the shared ones, which go into the names
    fingerprints: dict[str, str]  # of its input files


class _Planner:
    """Collects the members of a sweep, case by case. Runs that would give the same results become one member."""

    def __init__(self, shared: Case, earlier: Manifest, files: InputFiles) -> None:
        self._files = files
        self._earlier_names = earlier.members.keys()
        self.shared = self._settings(shared)
        self.usual_model = _usual_model(shared, earlier)
        self.members: dict[str, Member] = {}
        self.listed: list[str] = []
        self.idle: Reasons = {}  # the parameters that have no effect on any run
        # The first λ that was met with each name, apart from its λ.
        self._first_lam = {without_lam(name): values["lam"] for name, values in earlier.members.items()}

    def add_case(self, case: Case) -> None:
        """Add a run for each combination of the values that the case lists."""
        facts = self._facts(case)
        case = _with_f_for_units({**facts.initial.added, **case}, facts.initial)
        axes = {name: axis_values(name, case[name]) for name in LIST_PARAMETERS if name in case}
        total = len(self.listed) + math.prod(len(values) for values in axes.values())
        if total > MAX_CASES:
            raise InputError(f"a sweep has at most {MAX_CASES} runs, and this one has {total} or more.")
        for combination in itertools.product(*axes.values()):
            point = dict(zip(axes, combination, strict=True))
            self._add_run({**case, **point}, facts)

    def _settings(self, case: Case) -> Values:
        """The settings of a case that are no list, and the fingerprints of its files.

        The stored fields are left out, since they are each member's own affair.
        """
        config = with_defaults(without_lists(case))
        values = {key: value for key, value in config.values().items() if key not in (*SWEEP_AXES, "fields")}
        initial = self._files.initial(config.initial, case)
        return values | initial.fingerprint | self._files.fields_fingerprint(config)

    def _facts(self, case: Case) -> _CaseFacts:
        settings = self._settings(case)
        initial = self._files.initial(settings["initial"], case)
        keys = settings.keys() | self.shared.keys()
        if initial.fingerprint:  # a file is known by its content, under whatever name
            keys.remove("initial")
        return _CaseFacts(
            initial=initial,
            differing={key: settings.get(key) for key in keys if settings.get(key) != self.shared.get(key)},
            fingerprints={key: value for key, value in settings.items() if key.endswith("_sha256")},
        )

    def _add_run(self, given: dict[str, Any], facts: _CaseFacts) -> None:
        config = checked(given)
        check_steps(config)
        self._note_idle(idle_parameters(config, facts.initial.holds))
        member = Member(self._name(config, facts), given, config, values={})

        # A setting that has no part in a run is given one value, so that one run serves for all of its values.
        if member.name not in self._earlier_names and not uses_balance_model(config, facts.initial.holds):
            member = self._changed(member, facts, balance_model=self.usual_model)
        has_lam = uses_lam(member.config, facts.initial.holds)
        if member.name not in self._earlier_names and not has_lam:
            first_lam = self._first_lam.setdefault(without_lam(member.name), member.config.lam)
            member = self._changed(member, facts, lam=first_lam)

        if member.name in self.members:  # it stores what any of the cases asks for
            fields = [*self.members[member.name].config.fields, *member.config.fields]
            member = self._changed(member, facts, fields=Config.parse("fields", fields))

        values = member.config.values() | facts.fingerprints | _origin_note(member.config)
        if not has_lam:
            values[ANY_LAM] = True
        self.members[member.name] = replace(member, values=values)
        self.listed.append(member.name)

    def _note_idle(self, idle: Reasons) -> None:
        """Keep those of the parameters that have had no effect so far which have none on a further run either."""
        is_first_run = not self.listed
        self.idle = {name: reason for name, reason in idle.items() if is_first_run or name in self.idle}

    def _name(self, config: Config, facts: _CaseFacts) -> str:
        extras = dict(facts.differing)
        if config.balance_model != self.usual_model:
            extras["balance_model"] = config.balance_model
        return member_name(config, extras)

    def _changed(self, member: Member, facts: _CaseFacts, **changes: Any) -> Member:
        """The member with other values of some parameters, and the name that goes with those."""
        config = replace(member.config, **changes)
        return replace(member, name=self._name(config, facts), given=member.given | changes, config=config)


def _with_f_for_units(case: Case, initial: InitialInfo) -> Case:
    """The case, with the f that tells how long its runs are if it has numbers with units. With no f, it is refused."""
    with_units = names_with_units(Config.build(without_lists(case)))
    if not with_units or "f" in case:
        return case
    if not initial.inherited_f:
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


def stored_plan(folder: SweepFolder, controls: dict[str, Any], comm: Comm) -> Plan:
    """The plan of all the members that a folder lists, with the `controls`, such as wall_time, of this sitting."""
    stored = on_root(comm, folder.members)
    shared = on_root(comm, folder.shared)
    unstarted = on_root(comm, lambda: {name for name in stored if not folder.run_file(name).exists()})
    files = InputFiles(comm)
    members = []
    for name, values in stored.items():
        given = parameters_in(values) | controls
        if name in unstarted:  # only a run that is yet to start reads the input files
            _check_same_initial(values, given, files, folder)
        config = checked(given)
        if name in unstarted:
            _check_same_fields(values, config, files, folder)
        _check_same_class(values, config, folder)
        members.append(Member(name, given, config, values))
    return Plan(_dearest_first(members), shared, wall_time_in(controls), listed=list(stored))


def _check_same_initial(values: Values, given: dict[str, Any], files: InputFiles, folder: SweepFolder) -> None:
    """Refuse an initial file that has changed since the member was listed."""
    if "initial_sha256" not in values:
        return
    reading = dict(given)
    if "f" in reading:  # in physical units k0 follows from eps, and a sweep refuses both together
        reading.pop("k0", None)
    fingerprint = files.initial(values["initial"], reading).fingerprint
    if fingerprint.get("initial_sha256") != values["initial_sha256"]:
        raise InputError(f"{values['initial']} is not the initial file that {folder.path} began with.")


def _check_same_fields(values: Values, config: Config, files: InputFiles, folder: SweepFolder) -> None:
    """Refuse files for the topography, f, tracers or target that have changed since the member was listed."""
    names = ", ".join(config.field_files())
    if names and files.fields_fingerprint(config)["fields_sha256"] != values.get("fields_sha256"):
        raise InputError(f"{names} is not what {folder.path} began with.")


def _check_same_class(values: Values, config: Config, folder: SweepFolder) -> None:
    """Refuse a user's balance model in the place of the built-in one of that name, and the other way round."""
    if _origin_note(config).get(ORIGIN) == values.get(ORIGIN):
        return
    balance_model(config.balance_model, stated_origin(values))  # this raises if a user's class is missing
    raise InputError(f"{folder.path} was made with the built-in {config.balance_model}, and not your class.")
