"""One record of a periodic box that has layers. Its rows are [layer, y, x] from the top, and its H is their depths."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...parameters.sphere import SphereParameters
from ...runtime.kernels import Array
from ...spectral.layers import Layers
from ...spectral.space import Space
from ...variables.flow import FLOW, TOPOGRAPHY, H
from ...variables.variable import Variable
from .layer_depths import LayerDepths, layer_depths, layers_in_words
from .layer_doubts import check_same_ground
from .periodic_box import PeriodicBox
from .snapshot import ModelUnits, Scaling, Snapshot, take_snapshot


@dataclass(frozen=True)
class LayeredSnapshot(Snapshot):
    """Its methods take the layered grid, and give each layer's surface over its own depth at rest."""

    depths: LayerDepths
    flows: dict[str, Array]  # by role, the velocities or the transports as they were read

    def over(self, full: Space, b: Array) -> "Snapshot":
        """b is a field of one layer. It lies under the lowest."""
        metres_a_unit = self.frame.user_units["h"]
        lowest = self.frame.to_user(TOPOGRAPHY, full.horizontal.to_grid(b))
        if self.depths.ground is not None:
            check_same_ground(self.box.data, self.depths.ground, metres_a_unit * lowest)
        ground = np.zeros(full.shape_of_rows)
        ground[-1] = lowest
        depths = self.rows[H] - ground if self.depths.rule.lacks_ground else self.rows[H]
        frame = self.frame.with_zero("h", self.frame.zero(H) - ground)
        rows = _rows_of_flow(self.box, depths, self.flows, metres_a_unit)
        return replace(self, rows=rows, units=replace(self.units, frame=frame))

    def to_model(self, full: Space) -> Array:
        fields = super().to_model(full)
        fields[0] = full.layers.times(1 / full.layers.depths, fields[0])
        return fields


def snapshot_of(box: PeriodicBox, record: int, eps: float | None, k0: float | None) -> Snapshot:
    """Read one record, in layers if the `box` has any. The rest is as for `take_snapshot`."""
    data = box.data
    options = box.options
    if not data.layer_axes:
        return take_snapshot(box, record, eps, k0)
    assert isinstance(options, SphereParameters)

    with data.source.on_each_rank():
        metres_a_unit = box.frame_to_si().user_units["h"]

    def mean_of(rows: Array) -> float:
        return float(box.comm.allreduce(rows.sum()) / math.prod(box.n))

    # The depths come first, since a layer that vanishes has holes in its velocities too.
    depths = layer_depths(data, options, metres_a_unit * _read_levels(box, "h", record), mean_of)
    flows = {role: _read_levels(box, role, record) for role in data.roles[1:]}
    with data.source.on_each_rank():
        model_units = _units_of(box, options, depths, eps, k0)
    if record == data.records[0]:
        box.announce(model_units.in_words)
    rows = _rows_of_flow(box, depths.rows / metres_a_unit, flows, metres_a_unit)
    return LayeredSnapshot(box, record, rows, model_units, depths, flows)


def _read_levels(box: PeriodicBox, role: str, record: int) -> Array:
    return np.stack([box.read_own_rows(role, record, level) for level in box.data.levels(role)])


# u = (hu)/h
def _rows_of_flow(
    box: PeriodicBox, depths: Array, flows: dict[str, Array], metres_a_unit: float
) -> dict[Variable, Array]:
    """H, and U and V if there are any. The `depths` are in the user's units."""
    rows = {H: depths}
    for role, flow in flows.items():
        rows[FLOW[role]] = flow
        if box.data.holds[role] in ("transport", "volume flux"):
            rows[FLOW[role]] = flow / np.stack([box.on_points_of(role, metres_a_unit * depth) for depth in depths])
    return rows


def _units_of(
    box: PeriodicBox, options: SphereParameters, depths: LayerDepths, eps: float | None, k0: float | None
) -> ModelUnits:
    """The frame takes off what a layer's mean has over its depth at rest, so that the model's mean is 1 exactly."""
    at_rest = np.array(depths.at_rest)
    excess = depths.means - at_rest
    frame = box.frame_to_si()
    frame = frame.with_zero("h", excess[:, None, None] / frame.user_units["h"])
    if box.is_physical:
        assert options.gravities and box.sides
        g = Layers(depths.at_rest, options.gravities, abyss=bool(options.abyss)).eddy_speed ** 2
        frame, eps = Scaling(box, replace(options, g=g), eps, k0).with_scales(frame, sum(depths.at_rest))
        k0 = frame.scales.k0
        in_words = f"a box of {box.sides.x:.6g} by {box.sides.y:.6g} m, {layers_in_words(box.data, depths, ' m')}"
    else:
        eps, k0 = Scaling(box, options, eps, k0).eps_and_k0_without_scales()
        in_words = f"model units with eps = {eps:g} and k0 = {k0:g}, {layers_in_words(box.data, depths, '')}"
    drift = excess / at_rest
    return ModelUnits(frame, eps, k0, in_words, is_thickness=True, drift=drift, depths_at_rest=depths.at_rest)
