"""A start from a user's files."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..intake.containers.opening import fingerprint
from ..intake.plausibility import take_in
from ..intake.snapshot import take_snapshot
from ..intake.user_data import UserData
from ..models.initial import STARTS
from ..parameters.config import Config
from ..parameters.parsing import named_files, suggestion
from ..runtime.parallel import Comm, on_root
from .fixed_fields import FixedFields
from .resources import run_memory
from .room import check_memory
from .start import Prepared, checked, make_grid


@contextmanager
def initial_file(given: dict[str, Any], comm: Comm) -> Iterator[tuple[UserData, dict[str, Any], dict[str, str]]]:
    """The data, inspected; `given` with what the data says of itself; and its fingerprint."""
    paths = on_root(comm, lambda: named_files(checked(given).initial))
    if absent := on_root(comm, lambda: [str(path) for path in paths if not path.exists()]):
        name, known = absent[0], ", ".join(STARTS)
        raise InputError(
            f"initial: there is no file {name}, and the named starts are {known}.{suggestion(name, STARTS)}"
        )
    with UserData(paths, comm) as source:
        config = checked(given := source.completed(given, Config))
        if not (config.h_var or config.q_var):
            source.check_stored("huv")
        source.inspect(config, config.aspect)
        yield source, given, {"initial_sha256": on_root(comm, lambda: fingerprint(paths))}


def prepare_from_file(given: dict[str, Any], comm: Comm) -> Prepared:
    with initial_file(given, comm) as (source, given, digest):
        config = checked(given)
        config = replace(config, n=config.n or source.n, aspect=source.aspect)
        check_memory(run_memory(config) + 100 * math.prod(source.n), comm)
        snapshot = take_snapshot(source, source.records[0], config.eps, config.k0)
        eps = config.eps if math.isclose(snapshot.eps, config.eps) else snapshot.eps
        if "eps" in given and eps != config.eps:
            raise InputError(f"in physical units k0 = {snapshot.k0:g} means eps = {eps:.6g}; give only one of them.")
        config = replace(config, eps=eps, k0=snapshot.k0)
        grid, full = make_grid(config, comm), source.full_grid(snapshot.k0, config.reproducible)
        fixed = FixedFields(config, grid, source.data, snapshot.scales, snapshot.record)
        terrain = fixed.terrain(ground := fixed.ground())
        _, kept = take_in(snapshot.over(full, ground(full)) if ground else snapshot, full, grid, "is dropped")
    return Prepared(config, fixed, terrain, kept, {**digest, **snapshot.scales}, source.quantities["h"] == "pv")
