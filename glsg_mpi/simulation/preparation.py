"""Prepares a run: its start, which is named or from a user's file, and the attachments that its models need.

Those are forcing, budgets, tracers, averages and the run's checks.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from ..diagnostics.averages import Averages
from ..diagnostics.budgets import Budgets
from ..diagnostics.signs import Signs
from ..equations.terrain import Terrain, range_of_f
from ..models.attachment import Attachment
from ..models.forcing import Forced, Forcing, OwnForcing
from ..models.held_waves import HeldWaves, HeldWavesOfPvForm
from ..models.initial import NAMED_STARTS, Start
from ..models.linear_forcing import Drag, LinearForcing, LinearlyForced, Relaxation
from ..models.matched_damping import MatchedDamping
from ..models.model import Model
from ..models.momentum_form import MomentumForm
from ..models.pv_form import PvForm
from ..models.shallow_water import ShallowWater
from ..models.sponge import Sponge
from ..models.standard_cases import STANDARD_CASES, standard_fields
from ..models.stirring import Stirring
from ..models.tracers import Tracer, Tracers
from ..models.viscosity import Viscosity
from ..models.wave_step import WaveStep
from ..parameters.config import Config
from ..runtime.feedback import notice
from ..runtime.parallel import Comm
from ..spectral.rim import Rim
from ..spectral.space import Space
from ..variables.frame import frame_attrs
from ..variables.run_file import fields_of_models
from .fixed_fields import FixedFields
from .forms import notes_on_form, with_range_of_f
from .geometries import check_balance_on_the_sphere
from .layered_runs import tell_of_vertical_modes, warn_of_unlikely_gravities
from .named_units import frame_of_named_start
from .parameter_units import scaled
from .settings import checked
from .start import InitialFields, Prepared, make_grid


def prepare(given: dict[str, Any], comm: Comm) -> Prepared:
    """Check the parameters `given`, make the grid, and read any files. It is collective."""
    config = checked(given)
    if config.initial in NAMED_STARTS:
        prepared = _prepare_named(config, comm)
    else:
        from .from_file import prepare_from_file  # only now, since it loads xarray

        prepared = prepare_from_file(given, comm)
    return replace(prepared, config=with_terrain(prepared.config, given, prepared.terrain, prepared.grid))


def _prepare_named(config: Config, comm: Comm) -> Prepared:
    frame = frame_of_named_start(config)
    if frame.mirrored_axis and not frame.has_scales:
        notice(comm, "f is negative, so the run holds the mirror image in x of the fields in the files.")
    config = scaled(config, frame, comm)
    fixed = FixedFields(config, make_grid(config, comm, frame), frame)
    initial = InitialFields()
    if config.initial in STANDARD_CASES:
        initial = InitialFields(flow=standard_fields(config.initial, config.planet, fixed.grid))
    return Prepared(config, fixed, fixed.terrain(fixed.ground()), initial, frame_attrs(frame))


def with_terrain(config: Config, given: Collection[str], terrain: Terrain | None, grid: Space) -> Config:
    """`config` with all settled that depends on f, and a notice of it. `given` names what the user gave."""
    config = with_range_of_f(config, given, range_of_f(terrain))
    if terrain and config.is_on_sphere:
        check_balance_on_the_sphere(config, terrain)
    if config.sponge:
        Rim.of(config, grid.geometry)  # which raises if it is too narrow
    for note in notes_on_form(config, given):
        notice(grid.comm, note)
    if grid.layers.are_given:
        warn_of_unlikely_gravities(config, grid.comm)
        tell_of_vertical_modes(grid, config.eps, terrain)
    return config


def equip(
    models: dict[str, Model], own: Sequence[Forcing], fixed: FixedFields | None, start: Start | None, run: str = ""
) -> None:
    """Attach to each model its checks, what its config asks for, and the user's `own` forcings. `run` names them.

    For a run that is resumed, `fixed` and `start` are None, and the attachments' fields are left for the checkpoint.
    """
    for side, model in models.items():
        config = model.config
        forcings: list[Forcing] = []
        if isinstance(model, ShallowWater):
            forcings = _attach_forcings(model, own, fixed, start)
            keeps_budgets = bool(own) or config.is_forced if config.budgets is None else config.budgets
            if keeps_budgets:
                model.attachments.append(Budgets(model, forcings))
        elif config.form == "momentum":
            model.attachments.append(MatchedDamping(model))
        if config.tracers:
            unread = Tracer(model.grid.zeros())
            tracers = [fixed.tracer(text, model) if fixed else unread for text in config.tracers]
            if config.tracer_layers:
                only_in = model.grid.layers.only_in
                tracers = [tracer._replace(field=only_in(config.tracer_layers, tracer.field)) for tracer in tracers]
            model.attachments.append(Tracers(model, tracers))
        averaged = fields_of_models(config.averages or (), side)
        if averaged:
            model.attachments.append(Averages(model, averaged))
        held_waves = _attach_watch_of_waves(model, forcings) if isinstance(model, ShallowWater) else None
        model.attachments.append(Signs(model, side, held_waves, is_forced=bool(forcings), run=run))


def _attach_watch_of_waves(model: ShallowWater, forcings: list[Forcing]) -> HeldWaves | None:
    """Keep track of the model's gravity waves, and let them limit its step."""
    scheme = model.config.scheme
    if scheme == "slow":  # which is meant to remove them
        return None
    held_waves = HeldWavesOfPvForm(model, forcings) if isinstance(model, PvForm) else HeldWaves(model, forcings)
    model.attachments.append(held_waves)
    if isinstance(model, MomentumForm) and scheme == "exponential":
        starts_waves = any(isinstance(forcing, OwnForcing | Relaxation) for forcing in forcings)
        model.attachments.append(WaveStep(model, is_forced=starts_waves))
    return held_waves


def _attach_forcings(
    model: ShallowWater, own: Sequence[Forcing], fixed: FixedFields | None, start: Start | None
) -> list[Forcing]:
    """Make the model feel the user's `own` forcings and those of its config, with any viscosity and sponge."""
    config = model.config
    linear: list[LinearForcing] = []
    fields_to_keep = {}
    if config.drag:
        linear.append(Drag(config.drag))
    if config.relaxation:
        target = fixed.target(config, start) if fixed and start else model.grid.zeros()
        linear.append(Relaxation(config.relaxation, target))
        fields_to_keep["target"] = target
    if config.stirring:
        linear.append(Stirring(model.grid, config))
        model.expect_kicks()

    general: list[Forcing] = [OwnForcing(forcing, model) for forcing in own]
    if config.viscosity:
        general.append(Viscosity(model, config.viscosity))
    forcings = [*general, *linear]
    adders: list[Attachment] = []
    if linear and isinstance(model, PvForm):
        adders.append(LinearlyForced(model, linear))
    else:
        general += linear
    if general:
        adders.append(Forced(model, general))
    if fields_to_keep:
        adders[0].fields.update(fields_to_keep)
    model.attachments += adders

    if isinstance(model, MomentumForm) and config.rim_edges != "none":
        sponge = Sponge(model, Rim.of(config, model.grid.geometry))
        model.add_sponge(sponge)
        forcings.append(sponge)
    return forcings
