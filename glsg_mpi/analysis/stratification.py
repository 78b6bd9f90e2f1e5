"""The layers at rest and their vertical modes, as any file in layers has them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..parameters.config import Config
from ..runtime.kernels import Array
from ..storage.results import Results
from ..variables.layers import DEFORMATION_RADIUS, LAYER_DEPTH, MODE_SHAPE, MODE_SPEED


@dataclass(frozen=True)
class Stratification:
    """Its layers are in order from the top, and its modes from the fastest. `shapes` is [layer, mode]."""

    depths: Array
    gravities: tuple[float, ...]
    abyss: bool
    speeds: Array
    radii: Array  # which are infinite without rotation
    shapes: Array
    is_in_si: bool

    @classmethod
    def read(cls, attrs: Mapping[Any, Any], values: Callable[[str], Array], speed_units: str) -> "Stratification":
        """From a file's attributes, a function that gives the `values` of its variables, and the units of a speed."""
        return cls(
            depths=values(LAYER_DEPTH.name),
            gravities=Config.parse("gravities", attrs["gravities"]),
            abyss=bool(attrs.get("abyss")),
            speeds=values(MODE_SPEED.name),
            radii=values(DEFORMATION_RADIUS.name),
            shapes=values(MODE_SHAPE.name),
            is_in_si=speed_units != "1",
        )

    @classmethod
    def of(cls, file: Results) -> "Stratification":
        return cls.read(file.attrs, file.series.__getitem__, file.labels[MODE_SPEED.name]["units"])

    @property
    def count(self) -> int:
        return len(self.depths)
