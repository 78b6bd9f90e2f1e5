"""Gives a run's models the parts that it asks for: forcing, budgets and tracers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..diagnostics.budgets import Budgets
from ..errors import InputError
from ..models.forcing import Drag, Forced, Forcing, Relaxation, Stirring
from ..models.initial import Start
from ..models.model import Model
from ..models.tracers import Tracers
from ..parameters.config import Config
from ..parameters.parsing import shown
from .fixed_fields import FixedFields


def own_forcings(given: Any, config: Config) -> list[Forcing]:
    found = list(given) if isinstance(given, list | tuple) else [given] * (given is not None)
    if odd := [each for each in found if not isinstance(each, Forcing)]:
        raise InputError(f"forcing takes instances of subclasses of glsg_mpi.Forcing, not {shown(odd[0])}.")
    if found:
        config.check_unaccompanied()
    return found


def names_of(own: Sequence[Forcing]) -> str:
    return ",".join(sorted(type(each).__name__ for each in own))


def equip(models: dict[str, Model], own: Sequence[Forcing], fixed: FixedFields | None, start: Start | None) -> None:
    """Without a `start`, the parts' fields are left for a checkpoint to fill."""
    for side, model in models.items():
        grid, config, forcings = model.grid, model.config, list(own)
        target = fixed.target(config, start) if fixed and start and config.relaxation else grid.zeros()
        forcings += [Drag(config.drag)] if config.drag else []
        forcings += [Relaxation(config.relaxation, target)] if config.relaxation else []
        forcings += [Stirring(grid, config)] if config.stirring else []
        if forcings:
            model.attachments.append(Forced(model, forcings))
            model.attachments[-1].fields |= {"target": target} if config.relaxation else {}
        if side == "sw" and (bool(forcings) if config.budgets is None else config.budgets):
            model.attachments.append(Budgets(model, forcings))
        if config.tracers:
            values = [fixed.tracer(text, model.state[0]) if fixed else grid.zeros() for text in config.tracers]
            model.attachments.append(Tracers(model, np.stack(values)))
