"""A start from a user's files, or from data in memory, which is read in the same way."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..equations.terrain import f_vanishes, range_of_f
from ..errors import InputError
from ..intake.containers.opening import fingerprint
from ..intake.domains.layered_snapshot import snapshot_of
from ..intake.domains.periodic_box import PeriodicBox
from ..intake.domains.plausibility import warn_of_doubts
from ..intake.domains.snapshot import Snapshot
from ..intake.domains.whole_globe import WholeGlobe
from ..intake.from_memory import FROM_A_FLOW
from ..intake.source import Source
from ..intake.stated import carried_over_from, check_run_has_a_flow, handed_down_terrain, with_own_parameters
from ..intake.unused import warn_of_unused
from ..intake.user_data import UserData
from ..models.initial import NAMED_STARTS
from ..parameters.config import Config
from ..parameters.parsing import InMemory, named_files, suggestion
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, on_root
from ..spectral.factory import in_layers
from ..spectral.space import Space
from ..storage.frames import stored_constants
from ..variables.flow import TERRAIN
from ..variables.frame import frame_attrs
from .fixed_fields import FixedFields
from .from_globe import prepare_on_globe
from .geometries import check_on_the_plane
from .global_data import with_planet_of
from .layered_data import for_reading, is_box_in_si, with_depths_at_rest, without_si_layers
from .parameter_units import scaled
from .resources import run_memory
from .room import check_memory
from .settings import checked
from .start import InitialFields, Prepared, make_grid

_BYTES_A_POINT_TO_READ = 100  # of the file's own grid


@dataclass(frozen=True)
class InitialFile:
    """The file or files that the parameter `initial` names, open and looked into."""

    box: PeriodicBox | WholeGlobe
    given: dict[str, Any]  # the user's parameters, with those that the file states of itself
    fingerprint: dict[str, str]  # of its content, under the key initial_sha256

    @property
    def inherited_f(self) -> float | None:
        """The f of a file of ours that is in model units, but goes back to one in physical units."""
        constants = stored_constants(self.box.data.source.containers[0].attrs)
        return constants["f"] if constants else None

    @property
    def own_terrain(self) -> tuple[str, ...]:
        """Which of topography and coriolis it hands down, unless they are given or switched off."""
        return handed_down_terrain(self.box.data.source)

    @property
    def holds(self) -> str:
        """Whether it holds a "flow", or a "height" or a "pv" alone."""
        if self.box.data.holds["h"] == "pv":
            return "pv"
        return "flow" if self.box.data.has_velocity else "height"


@contextmanager
def initial_file(given: dict[str, Any], comm: Comm) -> Iterator[InitialFile]:
    """Open the initial file that the parameters `given` name. It is collective."""
    initial = checked(given).initial
    origin = initial.dataset if isinstance(initial, InMemory) else on_root(comm, lambda: _existing_files(initial))
    with Source(origin, comm) as source:
        completed = with_own_parameters(source, given, Config)
        config = checked(completed)
        if not (config.h_var or config.q_var):
            check_run_has_a_flow(source)
        box: PeriodicBox | WholeGlobe
        if config.is_on_sphere:
            box = WholeGlobe(UserData(source, config))
            completed = with_planet_of(box, completed, Config)
        else:
            check_on_the_plane(config)
            data = UserData(source, config)
            box = PeriodicBox(data, for_reading(config, in_si=is_box_in_si(data, config)), config.aspect)
        digest = initial.digest if isinstance(initial, InMemory) else on_root(comm, lambda: fingerprint(origin))
        yield InitialFile(box, completed, {"initial_sha256": digest})


def _existing_files(initial: str) -> list[Path]:
    paths = named_files(initial)
    for path in paths:
        if not path.exists():
            hint = suggestion(str(path), NAMED_STARTS)
            known = ", ".join(NAMED_STARTS)
            raise InputError(f"initial: there is no file {path}, and the named starts are {known}.{hint}")
    return paths


def prepare_from_file(given: dict[str, Any], comm: Comm) -> Prepared:
    """Read the start, and take it to model units on the run's grid."""
    with initial_file(given, comm) as file:
        box = file.box
        if isinstance(box, WholeGlobe):
            return prepare_on_globe(box, file.given, file.fingerprint, comm)
        config = checked(file.given)
        warn_of_unused(box.data, config)
        config = replace(config, n=config.n or box.n, aspect=box.aspect)
        check_memory(run_memory(config) + _BYTES_A_POINT_TO_READ * config.maps_a_field * math.prod(box.n), comm)
        snapshot = snapshot_of(box, box.data.records[0], config.eps, config.k0)
        config = with_depths_at_rest(config, snapshot.units.depths_at_rest, in_si=box.is_physical)
        config = _with_units_of(snapshot, config, eps_was_given="eps" in file.given)
        carried_over = carried_over_from(box.data.source, config.eps, config.k0)
        frame = carried_over.frame or snapshot.frame
        if not frame.has_scales:
            config = without_si_layers(config)
        config = scaled(replace(config, stirring_generation=carried_over.stirred_runs), frame, comm)

        grid = make_grid(config, comm, frame)
        full = in_layers(box.full_grid(snapshot.units.k0, reproducible=config.reproducible), grid.layers)
        fixed = FixedFields(config, grid, frame, box.data.source.origin, snapshot.record, box.is_upright)
        ground = fixed.ground()
        terrain = fixed.terrain(ground)
        fixed.warn_if_ground_is_new(ground, box.data.source)
        if ground:
            snapshot = snapshot.over(full, ground(full.horizontal))
        whole = snapshot.to_model(full)
        kept = grid.resample_each(whole, full)
        has_balance = not f_vanishes(range_of_f(terrain))
        warn_of_doubts(snapshot, full, whole, grid, kept, fate="is dropped", has_balance=has_balance)
        if config.form == "momentum":
            kept[0] = grid.plus(kept[0], snapshot.units.drift)
        elif np.any(snapshot.units.drift):
            warn(comm, f"the start's mean depth is {1 + snapshot.units.drift:.6g}, and the paper's form makes it 1.")

    if file.holds == "flow":
        initial = InitialFields(flow=kept, q_of_flow=_q_of_flow(config, grid))
    elif file.holds == "pv":
        initial = InitialFields(q=kept[0])
    else:
        initial = InitialFields(height=kept[0])
    attrs = {**file.fingerprint, **frame_attrs(snapshot.frame), **carried_over.attrs("run")}
    return Prepared(config, fixed, terrain, initial, attrs)


def _q_of_flow(config: Config, grid: Space) -> Array | None:
    """The q that a `Flow` carried, if the run takes that flow as it is. Then the run goes on from it exactly."""
    if not isinstance(config.initial, InMemory) or FROM_A_FLOW not in config.initial.dataset.attrs:
        return None
    flow = config.initial.dataset
    has_same_grid = flow.q.shape[-2:] == (grid.ny, grid.nx) and (flow.eps, flow.k0) == (config.eps, config.k0)
    has_same_terrain = all(
        getattr(config, field.name) == ("input" if field.name in flow else None) for field in TERRAIN
    )
    if not (has_same_grid and has_same_terrain):
        return None
    return grid.layers.times(grid.layers.depths, grid.to_spectral(flow.q.values[..., grid.rows, :]))


def _with_units_of(snapshot: Snapshot, config: Config, *, eps_was_given: bool) -> Config:
    """`config` with the snapshot's ε and k0. In physical units each of them fixes the other."""
    eps = snapshot.units.eps
    k0 = snapshot.units.k0
    if math.isclose(eps, config.eps):
        return replace(config, k0=k0)  # which keeps ε free of the round-off of the way through k0
    if eps_was_given:
        raise InputError(f"in physical units k0 = {k0:g} means eps = {eps:.6g}; give only one of them.")
    return replace(config, eps=eps, k0=k0)
