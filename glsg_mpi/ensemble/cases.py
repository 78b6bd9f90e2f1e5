"""The cases of a sweep as the user gives them: keywords, a TOML file or a preset, with lists and [[case]] tables."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parameters.config import Config
from ..parameters.constants import USUAL_LISTS
from ..parameters.declaration import canonical_keys, overridden
from ..parameters.parsing import is_none
from ..runtime.parallel import Comm
from ..simulation.settings import gather_parameters

# Parameters by their declared names, with values as the user gave them. Any may be a list, as lists.py has it.
Case = dict[str, Any]

PRESETS = Path(__file__).parents[1] / "parameters" / "presets"
_FIRST_PRESETS = ("paper", "rivals")  # which have always won over a file of the same name
_CASE_KEYS = ("case", "cases")


@dataclass(frozen=True)
class Cases:
    """`shared` is what was given outside the [[case]] tables, and `each` has every case laid over that.

    Without such tables, `shared` is the only case.
    """

    shared: Case
    each: list[Case]
    has_tables: bool = False
    off_in_tables: tuple[str, ...] = ()  # the parameters that any table sets to none


def read_cases(config: str | Path | None, keywords: dict[str, Any], comm: Comm) -> Cases:
    """Gather the cases from the TOML file or preset `config`, and from the keywords.

    Keywords override the file's cases too. But cases that are given as a keyword override the other keywords.
    """
    known = [*Config.names(), *_CASE_KEYS]
    flags = _reusable(canonical_keys(keywords, known))
    shared = gather_parameters(_preset_or_file(config), flags, known, comm)
    table_lists = [shared.pop(key) for key in _CASE_KEYS if key in shared]
    overrides = {} if any(key in flags for key in _CASE_KEYS) else flags
    cases = []
    off_in_tables: list[str] = []
    for tables in table_lists:
        if not _is_list_of_tables(tables):
            raise InputError("the cases must be a list of tables, each under its own [[case]].")
        for table in tables:
            own = _reusable(canonical_keys(table, Config.names()))
            cases.append(overridden(overridden(shared, own), overrides))
            off_in_tables += [name for name, value in own.items() if is_none(value)]
    return Cases(
        Config.switched_on(shared),
        [Config.switched_on(case) for case in cases or [shared]],
        has_tables=bool(cases),
        off_in_tables=tuple(off_in_tables),
    )


def _reusable(case: Case) -> Case:
    """The case with a list for each generator, which could be read only once."""
    return {name: list(value) if isinstance(value, Iterator) else value for name, value in case.items()}


def _preset_or_file(config: str | Path | None) -> str | Path | None:
    """The preset's file if `config` is the bare name of one, and otherwise `config` itself."""
    preset = PRESETS / f"{config}.toml"
    is_preset = bool(config) and preset.parent == PRESETS and preset.exists()
    # A user may have had a file of that name before the preset came, and it must not silently become another sweep.
    is_users_own = str(config) not in _FIRST_PRESETS and os.path.isfile(str(config))
    return preset if is_preset and not is_users_own else config


def _is_list_of_tables(value: object) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(isinstance(table, dict) for table in value)


def without_usual_lists(case: Case) -> Case:
    """The parameters of a case but ε, λ and the others that have their places in every member's name."""
    return {key: value for key, value in case.items() if key not in USUAL_LISTS}
