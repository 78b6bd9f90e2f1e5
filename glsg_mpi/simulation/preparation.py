"""Prepares a run: its start, which is named or from a user's file, and the attachments that its models need.

Those are forcing, budgets, tracers, averages and the run's checks.
"""

from collections.abc import Sequence
from typing import Any

from ..diagnostics.averages import Averages
from ..diagnostics.budgets import Budgets
from ..diagnostics.signs import Signs
from ..equations.rows import StateRow
from ..models.forcing import Forced, Forcing, OwnForcing
from ..models.held_waves import HeldWaves
from ..models.initial import STARTS, Start
from ..models.linear_forcing import Drag, LinearForcing, LinearlyForced, Relaxation
from ..models.model import Model
from ..models.shallow_water import ShallowWater
from ..models.stirring import Stirring
from ..models.tracers import Tracer, Tracers
from ..runtime.feedback import notice
from ..runtime.parallel import Comm
from ..variables.frame import Frame, mirror_for
from ..variables.run_file import fields_of_models
from .fixed_fields import FixedFields
from .settings import checked
from .start import Prepared, make_grid


def prepare(given: dict[str, Any], comm: Comm) -> Prepared:
    """Check the parameters `given`, make the grid, and read any files. It is collective."""
    config = checked(given)
    if config.initial not in STARTS:
        from .from_file import prepare_from_file  # only now, since it loads xarray

        return prepare_from_file(given, comm)

    frame = Frame(mirrored_axis=mirror_for(config.f))
    if frame.mirrored_axis:
        notice(comm, "f is negative, so the run holds the mirror image in x of the fields in the files.")
    fixed = FixedFields(config, make_grid(config, comm, frame), frame)
    return Prepared(config, fixed, fixed.terrain(fixed.ground()))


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
            keeps_budgets = bool(forcings) if config.budgets is None else config.budgets
            if keeps_budgets:
                model.attachments.append(Budgets(model, forcings))
        if config.tracers:
            first_q = model.state[StateRow.Q]
            unread = Tracer(model.grid.zeros())
            tracers = [fixed.tracer(text, first_q) if fixed else unread for text in config.tracers]
            model.attachments.append(Tracers(model, tracers))
        averaged = fields_of_models(config.averages or (), side)
        if averaged:
            model.attachments.append(Averages(model, averaged))
        held_waves = None
        if isinstance(model, ShallowWater) and config.scheme != "slow":  # which is meant to remove the waves
            held_waves = HeldWaves(model, forcings)
            model.attachments.append(held_waves)
        model.attachments.append(Signs(model, side, held_waves, is_forced=bool(forcings), run=run))


def _attach_forcings(
    model: ShallowWater, own: Sequence[Forcing], fixed: FixedFields | None, start: Start | None
) -> list[Forcing]:
    """Make the model feel the user's `own` forcings and those of its config. Returns them all."""
    config = model.config
    forcings: list[LinearForcing] = []
    fields_to_keep = {}
    if config.drag:
        forcings.append(Drag(config.drag))
    if config.relaxation:
        target = fixed.target(config, start) if fixed and start else model.grid.zeros()
        forcings.append(Relaxation(config.relaxation, target))
        fields_to_keep["target"] = target
    if config.stirring:
        forcings.append(Stirring(model.grid, config))
        model.expect_kicks()
    if forcings:
        forced = LinearlyForced(model, forcings)
        forced.fields.update(fields_to_keep)
        model.attachments.append(forced)
    guarded: list[Forcing] = [OwnForcing(forcing, model) for forcing in own]
    if guarded:
        model.attachments.append(Forced(model, guarded))
    return [*guarded, *forcings]
