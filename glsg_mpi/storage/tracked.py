"""A model of a run, with what the run's file keeps about it besides its state."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..diagnostics.probes import Probes
from ..models.model import Model
from ..models.tracers import Tracers
from ..runtime.kernels import Array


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
        for attachment in self.model.attachments:
            if isinstance(attachment, Tracers):
                return list(attachment.fields.values())
        return []
