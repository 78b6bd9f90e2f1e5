"""A model of a run, with what the run's file keeps about it besides its state."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...diagnostics.probes import Probes
from ...models.model import Model
from ...models.tracers import Tracers
from ...runtime.kernels import Array


class HealthRecord(NamedTuple):
    """How one step went. Each entry is stored as the variable SIDE_monitor_NAME."""

    time: float
    dt: float
    cfl: float
    min_h: float
    iterations: float


@dataclass
class TrackedModel:
    """A model, with the records that it has made since they were last stored."""

    model: Model
    first_q: Array  # its q at t = 0
    health: list[HealthRecord] = field(default_factory=list)  # those that are not yet stored
    health_stored: int = 0  # how many the file holds already
    probes: Probes | None = None

    @property
    def tracers(self) -> list[Array]:
        """The field of each tracer, in the order of the parameter `tracers`."""
        return [field for attachment in self._tracer_attachments for field in attachment.fields.values()]

    @property
    def tracer_units(self) -> dict[int, str]:
        """The units of the tracers that have any, by their numbers. A run that is resumed has stored them already."""
        all_units = [units for attachment in self._tracer_attachments for units in attachment.units]
        return {number: units for number, units in enumerate(all_units) if units}

    @property
    def _tracer_attachments(self) -> list[Tracers]:
        return [attachment for attachment in self.model.attachments if isinstance(attachment, Tracers)]
