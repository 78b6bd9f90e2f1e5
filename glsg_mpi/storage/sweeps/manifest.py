"""A sweep's manifest, sweep.json: its members and their settings, and which new members may join them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...errors import InputError, damaged
from ...parameters.config import RATES, Config
from ...parameters.constants import SWEEP_AXES
from ...parameters.parsing import shown
from ..jsonfile import decode, read_json, write_json
from ..versions import format_of_sweep

# Parameters by name, as `Config.values` gives them, together with the fingerprints of input files and the NOTES.
Values = dict[str, Any]

ORIGIN = "balance_model_origin"  # says that a balance model is the built-in one, and no user's class of that name
ANY_LAM = "any_lam"  # says that λ has no part in a run, so that it stands for every λ
NOTES = (ORIGIN, ANY_LAM)  # what the folder records of a member, besides its settings

FINGERPRINTS = ("initial_sha256", "fields_sha256")

_PARAMETERS = frozenset(Config.names())
_SHA256 = re.compile("[0-9a-f]{64}")
_DEFAULTS = Config().values()
_IN_EVERY_MEMBER = (*SWEEP_AXES, "fields", "scheme")


@dataclass(frozen=True)
class Manifest:
    """`members` has each member's values by its name. `shared` is what they have in common, unless a case differs."""

    shared: Values
    members: dict[str, Any]  # each is a member's Values
    swept: list[str] = field(default_factory=list)  # the parameters that have had a list, besides the usual ones
    diagnostics: list[str] = field(default_factory=list)  # the names of the user's own, which any member was given
    in_memory: dict[str, str] = field(default_factory=dict)  # the SHA-256 of the data that each label stands for
    transforms: str = Config.transforms  # the engine of the last job, with which a resume goes on
    as_read: dict[str, Any] = field(default_factory=dict)  # the whole file, so that writing it again loses nothing

    def joined_by(self, other: "Manifest") -> "Manifest":
        """This manifest with the members of the `other` added. One that it lists already keeps its values."""
        return replace(
            self,
            members={**other.members, **self.members},
            swept=list(dict.fromkeys([*self.swept, *other.swept])),
            in_memory={**other.in_memory, **self.in_memory},
            diagnostics=list(dict.fromkeys([*self.diagnostics, *other.diagnostics])),
            transforms=other.transforms,
        )

    def write(self, path: Path) -> None:
        """Replace the file `path`. The caller holds its lock."""
        content = {**self.as_read, "shared": self.shared, "members": self.members}
        optional = {"swept": self.swept, "diagnostics": self.diagnostics, "in_memory": self.in_memory}
        content.update({key: value for key, value in optional.items() if value})
        if self.transforms != content.get("transforms", Config.transforms):
            content["transforms"] = self.transforms
        content["format_version"] = format_of_sweep(self.members.values(), content.get("format_version", 1))
        write_json(path, content)


def parameters_in(values: Values) -> Values:
    """The values that are parameters of a run, and so neither fingerprints nor notes."""
    return {key: value for key, value in values.items() if key in _PARAMETERS}


def comparable(values: Values, rates: Iterable[str] = RATES) -> Values:
    """What decides the results of a run with these values, however and by whichever release they were written.

    For these `rates`, 0 is the same as none.
    """
    ignored = {*NOTES, "fields"}
    if values.get("initial_sha256"):  # a file is known by its content, under whatever name
        ignored.add("initial")
    ignored.update(rate for rate in rates if values.get(rate) is not None and not Config.parse(rate, values[rate]))
    with_defaults = _DEFAULTS | values  # a parameter that they lack is younger than the sweep, and had its default
    return {key: value for key, value in with_defaults.items() if key not in ignored}


def differing_settings(all_values: Sequence[Values]) -> list[str]:
    """The names of the settings that are not the same in all of these, in the order in which they first appear."""
    names = dict.fromkeys(name for values in all_values for name in values)
    return [name for name in names if any(values.get(name) != all_values[0].get(name) for values in all_values)]


def shared_settings(all_values: Sequence[Values]) -> Values:
    """The settings in which all of these agree."""
    differing = differing_settings(all_values)
    return {name: value for name, value in all_values[0].items() if name not in differing}


def is_member_name(name: str) -> bool:
    """Whether `name` can be that of a file in the folder. Any other might lead out of it."""
    return Path(name).name == name and "\0" not in name


def read_manifest(path: Path) -> Manifest:
    """Read sweep.json, and refuse it if it is not as we write it."""
    content = read_json(path)
    manifest: Manifest = decode({**content, "as_read": content}, Manifest, path)
    if not all(_SHA256.fullmatch(digest) for digest in manifest.in_memory.values()):  # they name files in the folder
        raise damaged(path, f"its in_memory is {shown(manifest.in_memory)}")
    if not _PARAMETERS.issuperset(manifest.swept):
        raise damaged(path, f"its swept is {shown(manifest.swept)}")
    _check_values(path, manifest.shared)
    for name, values in manifest.members.items():
        if not isinstance(values, dict):
            raise damaged(path, f"its member {shown(name)} is {shown(values)}")
        _check_values(path, values)
    has_members = any(is_member_name(name) for name in manifest.members)
    if not has_members or not all(_is_whole_member(values) for values in manifest.members.values()):
        raise damaged(path, "it lacks members, or their settings")
    for values in (manifest.shared, *manifest.members.values()):
        values.setdefault("precision", Config.precision)  # so that an older member belongs with those added since
    return manifest


def _is_whole_member(values: Values) -> bool:
    return all(values.get(key) is not None for key in _IN_EVERY_MEMBER)


def _check_values(path: Path, values: Values) -> None:
    """Refuse what is no valid parameter, and also a list or a number in quotes, which only a user may give."""
    try:
        config = Config.build(parameters_in(values))
    except InputError as error:
        raise damaged(path, error) from error
    as_we_write = config.values()
    for key, value in values.items():
        is_other_kind = key in as_we_write and isinstance(value, str) != isinstance(as_we_write[key], str)
        if isinstance(value, list | dict) or (value is not None and is_other_kind):
            raise damaged(path, f"its {key} is {shown(value)}")


def clashes(old: Manifest, new: Manifest, values_of_file: Callable[[str], Values | None]) -> list[str]:
    """Why the members of `new` may not join those of `old`. Each reason completes "results made with …".

    `values_of_file(name)` gives what a run file of that name in the folder was made with, or None if there is none.
    """
    return [reason for reason in _compare(old, new, values_of_file) if reason]


def _compare(old: Manifest, new: Manifest, values_of_file: Callable[[str], Values | None]) -> Iterator[str | None]:
    """Yield a reason, or None, for each thing that must agree."""
    yield _difference(old.shared, new.shared)
    for label in old.in_memory.keys() & new.in_memory.keys():  # another job may have just taken it
        yield f"other data as {label}" if old.in_memory[label] != new.in_memory[label] else None
    old_by_model = {values.get("balance_model"): values for values in old.members.values() if _has_balance(values)}
    for name, values in new.members.items():
        if _has_balance(values) and values["balance_model"] in old_by_model:
            yield _other_class(old_by_model[values["balance_model"]], values)
        if name in old.members:
            yield _difference(old.members[name], values)
            continue
        unlisted = values_of_file(name)
        if unlisted is not None:
            yield _difference({key: unlisted.get(key) for key in values}, values)


def _has_balance(values: Values) -> bool:
    """Whether a member runs a balance model."""
    return values.get("model") != "sw"


def _other_class(old: Values, new: Values) -> str | None:
    """Say so if two members' balance models have one name, but only one of them is the built-in class."""
    if old.get(ORIGIN) == new.get(ORIGIN):
        return None
    which = "the built-in" if old.get(ORIGIN) else "another"
    return f"{which} class for {old['balance_model']}"


def _difference(old: Values, new: Values) -> str | None:
    """The first thing in which results made with `old` will not do for `new`, or None if they will."""
    if old.get("initial_sha256") != new.get("initial_sha256"):
        return "another initial file"
    if old.get("fields_sha256") != new.get("fields_sha256"):
        return "other files for the topography, f, the tracers or the target"

    was = comparable(old)
    now = comparable(new)
    for key in sorted(was.keys() | now.keys()):
        if was.get(key) != now.get(key):
            return f"{key} = {was.get(key, 'none')}, not {now.get(key, 'none')}"

    if "fields" in new and not _stored_fields(new) <= _stored_fields(old):
        return f"fields = {old['fields']}, not {new['fields']}"
    return None


def _stored_fields(values: Values) -> set[str]:
    return set(Config.parse("fields", values["fields"]))
