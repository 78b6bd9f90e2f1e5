"""The members of a sweep: from lists and [[case]] tables to named, checked sets of parameters."""

import hashlib
import itertools
import math
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models import BUILT_IN, RELEASED_MODELS, balance_model, origin_of, stated_origin
from ..parameters.config import MAX_CASES, SWEEP_AXES, Config, canonical_keys, overridden
from ..parameters.parsing import as_power, items
from ..runtime.parallel import Comm, on_root
from ..simulation.fixed_fields import files_digest
from ..simulation.resources import check_steps, run_seconds
from ..simulation.start import checked, gather_parameters, is_named, with_defaults
from ..storage.sweepdir import SweepFolder

PRESETS = Path(__file__).parents[1] / "parameters" / "presets"
_CASE_KEYS = ("case", "cases")
_LISTS = (*SWEEP_AXES, "balance_model")


@dataclass(frozen=True)
class Member:
    """`given` starts the run. `config` is as much of it as is known before the initial file is read."""

    name: str
    given: dict[str, Any]
    config: Config
    values: dict[str, Any]  # what the folder records of it

    @property
    def label(self) -> str:
        """Its name, with ε as people write it."""
        return re.sub(r"^eps[^_]*", f"eps={as_power(self.config.eps)}", self.name)


@dataclass(frozen=True)
class Plan:
    """`members` has the dearest first. `shared` is what all have in common, unless a case says otherwise."""

    members: list[Member]
    shared: dict[str, Any]
    wall_time: float | None
    listed: list[str]  # the members' names, in the order of the cases


def sweep_parameters(config: str | Path | None, keywords: dict[str, Any], comm: Comm) -> list[dict[str, Any]]:
    """The shared parameters, then each case's. Keywords override the file's cases too."""
    known = [*Config.names(), *_CASE_KEYS]
    if config and (preset := PRESETS / f"{config}.toml").parent == PRESETS and preset.exists():
        config = preset
    flags = canonical_keys(keywords, known)
    shared = gather_parameters(config, flags, known, comm)
    tables = [shared.pop(key) for key in _CASE_KEYS if key in shared]
    own_cases = any(key in flags for key in _CASE_KEYS)
    flags = {} if own_cases else flags
    cases = []
    for table in tables:
        if not isinstance(table, list | tuple) or not table or not all(isinstance(case, dict) for case in table):
            raise InputError("the cases must be a list of tables, each under its own [[case]].")
        cases += [overridden(overridden(shared, canonical_keys(case, Config.names())), flags) for case in table]
    return [shared, *(cases or [shared])]


def axis_values(case: dict[str, Any], name: str) -> list[Any]:
    """The distinct values that a case lists for a parameter."""
    value = case[name]
    try:
        listed = items(value)
        parsed = list(dict.fromkeys(Config.parse(name, item) for item in listed))
    except InputError as error:
        hint = " Commas part the values of a list; write decimals with a point." if "," in str(value) else ""
        raise InputError(f"{error}{hint * isinstance(value, str)}") from None
    return parsed


def _name(config: Config, extras: dict[str, Any]) -> str:
    """repr gives each float its own text, so close values never share a file."""
    values = config.values()
    name = "_".join(f"{axis}{str(values[axis]).removesuffix('.0')}" for axis in SWEEP_AXES if axis in values)
    suffix = "".join(f"_{key}-{value}" for key, value in sorted(extras.items()))
    if not re.fullmatch(r"[a-z0-9_.+-]{0,80}", suffix):
        suffix = "_" + hashlib.sha256(suffix.encode(errors="replace")).hexdigest()[:16]
    return name.replace("dt_factor", "dt") + suffix


def _shared_values(given: dict[str, Any]) -> dict[str, Any]:
    """The settings that are no list. The stored fields are each member's own affair."""
    config = with_defaults({key: value for key, value in given.items() if key not in _LISTS})
    return {key: value for key, value in config.values().items() if key not in (*SWEEP_AXES, "fields")}


@dataclass(frozen=True)
class _Initial:
    """What an initial file adds to the parameters, its fingerprint, and whether it holds a height, q or a flow."""

    added: dict[str, Any]
    digest: dict[str, str]
    holds: str


def _inspect_file(given: dict[str, Any], comm: Comm) -> _Initial:
    if is_named(given):
        return _Initial({}, {}, "height")
    from ..simulation.from_file import initial_file  # only now, since it loads xarray

    single = {key: value for key, value in given.items() if key not in _LISTS}
    with initial_file(single, comm) as (source, completed, digest):
        if "f" in completed and "k0" in completed:
            raise InputError("in physical units k0 fixes eps, which is an axis of the sweep; give eps instead.")
        added = {key: value for key, value in completed.items() if key not in single}
        holds = source.layout.catalogue.holds or ("flow" if len(source.layout.fields) > 1 else "height")
        return _Initial({"n": [source.n], **added}, digest, holds)


def _uses_lam(config: Config, start: str) -> bool:
    if start == "height" or any(
        str(method).startswith("glsg") for method in (config.initial_balance, config.rebalance)
    ):
        return True
    return (config.model != "sw" or start == "pv") and balance_model(config.balance_model).uses_lam


def _origin(config: Config) -> dict[str, str]:
    """Only for the models whose names a user's class may have had first."""
    if config.model == "sw" or config.balance_model in RELEASED_MODELS:
        return {}
    return {"balance_model_origin": BUILT_IN} if origin_of(balance_model(config.balance_model)) == BUILT_IN else {}


def _model_in_name(config: Config, usual: str) -> dict[str, str]:
    return {"balance_model": config.balance_model} if config.balance_model != usual else {}


def _without_lam(name: str) -> str:
    return re.sub(r"_lam[^_]*", "", name, count=1)


def make_plan(tables: list[dict[str, Any]], comm: Comm, output: Path | None = None) -> Plan:
    """What the folder `output` holds already keeps its names."""
    top, *cases = tables
    files, digests = dict[str, _Initial](), dict[tuple[str, ...], dict[str, str]]()
    folder = SweepFolder(output) if output and on_root(comm, lambda: os.path.exists(output / "sweep.json")) else None
    known, earlier = on_root(comm, lambda: (folder.members(), folder.shared())) if folder else ({}, {})

    def settings(given: dict[str, Any]) -> dict[str, Any]:
        values = _shared_values(given)
        if values["initial"] not in files:
            files[values["initial"]] = _inspect_file(given, comm)
        config = with_defaults({key: value for key, value in given.items() if key not in _LISTS})
        if (others := tuple(config.field_files())) not in digests:
            digests[others] = files_digest(config, comm)
        return values | files[values["initial"]].digest | digests[others]

    shared, members, listed, total = settings(top), dict[str, Member](), [], 0
    first, *others = axis_values({"balance_model": "glsg", **top}, "balance_model")
    usual = earlier.get("balance_model", "glsg" if others else first)  # any other goes into a member's name
    lams = {_without_lam(name): values["lam"] for name, values in known.items()}
    for case in cases:
        own = settings(case)
        initial = files[own["initial"]]
        keys = (own.keys() | shared.keys()) - ({"initial"} if initial.digest else set())  # a file is its content
        differing = {key: own.get(key) for key in keys if own.get(key) != shared.get(key)}
        case = {**initial.added, **case}
        axes = {name: axis_values(case, name) for name in _LISTS if name in case}
        total += math.prod(len(values) for values in axes.values())
        if total > MAX_CASES:
            raise InputError(f"a sweep has at most {MAX_CASES} runs, and this one has {total} or more.")
        for values in itertools.product(*axes.values()):
            given = {**case, **dict(zip(axes, values, strict=True))}
            config = checked(given)
            check_steps(config)
            name = _name(config, extras := differing | _model_in_name(config, usual))
            if name not in known and config.model == "sw" and initial.holds != "pv":  # no balance model has a part
                given["balance_model"], extras = usual, differing
                name = _name(config := replace(config, balance_model=usual), extras)
            notes = {"any_lam": True} if not _uses_lam(config, initial.holds) else {}
            if notes and name not in known:
                given["lam"] = lams.setdefault(_without_lam(name), config.lam)  # so one run serves for every λ
                name = _name(config := replace(config, lam=given["lam"]), extras)
            listed.append(name)
            if name in members:
                fields = Config.parse("fields", [*members[name].config.fields, *config.fields])
                given, config = {**given, "fields": fields}, replace(config, fields=fields)
            contents = {key: value for key, value in own.items() if key.endswith("_sha256")}
            members[name] = Member(name, given, config, config.values() | contents | _origin(config) | notes)
    ordered = sorted(members.values(), key=lambda member: -run_seconds(member.config))
    wall_time = Config.parse("wall_time", top["wall_time"]) if "wall_time" in top else None
    return Plan(ordered, shared | {"balance_model": usual}, wall_time, listed)


def stored_plan(folder: SweepFolder, controls: dict[str, Any], comm: Comm) -> Plan:
    """All the members that a folder lists."""
    listed, shared = on_root(comm, lambda: (folder.members(), folder.shared()))
    unstarted = on_root(comm, lambda: {name for name in listed if not folder.run_file(name).exists()})
    members, digests = [], {}
    for name, values in listed.items():
        given = {key: value for key, value in values.items() if key in Config.names()} | controls
        if name in unstarted and "initial_sha256" in values:
            if values["initial"] not in digests:
                reading = {key: value for key, value in given.items() if key != "k0" or "f" not in given}
                digests[values["initial"]] = _inspect_file(reading, comm).digest.get("initial_sha256")
            if digests[values["initial"]] != values["initial_sha256"]:
                raise InputError(f"{values['initial']} is not the initial file that {folder.path} began with.")
        config = checked(given)
        if name in unstarted and (others := ", ".join(config.field_files())):
            if others not in digests:
                digests[others] = files_digest(config, comm)["fields_sha256"]
            if digests[others] != values.get("fields_sha256"):
                raise InputError(f"{others} is not what {folder.path} began with.")
        if _origin(config).get("balance_model_origin") != values.get("balance_model_origin"):
            balance_model(config.balance_model, stated_origin(values))
            raise InputError(f"{folder.path} was made with the built-in {config.balance_model}, and not your class.")
        members.append(Member(name, given, config, values))
    return Plan(sorted(members, key=lambda member: -run_seconds(member.config)), shared, None, list(listed))
