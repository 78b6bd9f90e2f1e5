"""The parts of a run that are the user's own code. A file cannot hold them, so each sitting is given them again."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..diagnostics.own import Diagnostics, checked_diagnostics
from ..models.forcing import Forcing
from ..parameters.config import Config
from .attachments import own_forcings


@dataclass(frozen=True)
class OwnCode:
    """A run's own `forcings` and `diagnostics`."""

    forcings: Sequence[Forcing] = ()
    diagnostics: Diagnostics = field(default_factory=dict)

    @classmethod
    def checked(cls, forcing: Any, diagnostics: Any, config: Config) -> "OwnCode":
        """From the user's two arguments, for the run that `config` describes."""
        return cls(own_forcings(forcing, config), checked_diagnostics(diagnostics))
