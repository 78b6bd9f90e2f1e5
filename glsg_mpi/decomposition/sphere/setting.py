"""What the maps of one global input share: the truncation, the grid, the terrain, the operators and the units."""

from dataclasses import replace

import numpy as np

from ...balancing import Setting, check_method, most_bytes_a_point
from ...equations.on_sphere import OnSphere, check_has_modes, check_truncation
from ...intake.domains.global_layer import GlobalLayer, own_scales
from ...intake.domains.global_transform import GlobalTransform, LayeredTransform
from ...intake.domains.layer_doubts import check_same_ground
from ...intake.domains.whole_globe import WholeGlobe
from ...parameters.balancing import FileBalancing
from ...parameters.truncations import longitudes_for, truncation_of
from ...runtime.feedback import warn
from ...runtime.kernels import Array
from ...simulation.fixed_fields import FixedFields
from ...simulation.global_data import with_units_of_layer
from ...simulation.parameter_units import scaled
from ...simulation.room import check_memory
from ...spectral.factory import in_layers, layers_of, make_space
from ...spectral.sphere.globe import Globe
from ...variables.axes import is_on_sphere
from ...variables.variable import Variable

_USUAL_TRUNCATION = 170  # the highest that is taken unasked
_LEAST_TRUNCATION = 2

# These estimate the memory.
_BYTES_A_POINT_OF_THE_DATA = 300
_BYTES_OF_MODES_A_CUBED_DEGREE = 16  # while they are being found


def with_truncation(options: FileBalancing, globe: WholeGlobe) -> FileBalancing:
    """`options` with their n. One that is too high, or that would not fit in memory, is refused. It is collective."""
    nx = options.n[0] if options.n else longitudes_for(_usual_truncation(globe))
    truncation = truncation_of(nx)
    check_truncation(Globe(nx, k0=1), "a split")
    resolved = min(grid.resolved_degree for grid in globe.grids.values())
    if truncation > max(resolved, _LEAST_TRUNCATION):
        warn(
            globe.data.comm,
            f"the data's points resolve T{resolved}. Past that, T{truncation} splits what lies between the points by "
            "interpolation, so less is left unresolved, but no more is known.",
        )
    _, longitudes, latitudes = globe.grids[globe.data.first_role].points
    to_read = _BYTES_A_POINT_OF_THE_DATA * longitudes * len(latitudes)
    to_balance = most_bytes_a_point(options) * nx * nx // 2
    of_a_layer = to_read + to_balance + _BYTES_OF_MODES_A_CUBED_DEGREE * truncation**3
    check_memory(options.maps_a_field * of_a_layer, globe.data.comm)
    return replace(options, n=(nx, nx // 2))


def _usual_truncation(globe: WholeGlobe) -> int:
    """All that the data resolve. A file of ours has nothing past its own truncation, and its equations ended there."""
    limits = [_USUAL_TRUNCATION, *(grid.resolved_degree for grid in globe.grids.values())]
    attrs = globe.data.source.containers[0].attrs
    if is_on_sphere(attrs):
        longitudes = attrs.get("n")
        limits.append(truncation_of(longitudes if isinstance(longitudes, int) else globe.n[0]))
    return max(min(limits), _LEAST_TRUNCATION)


class SphereSetting:
    """That of the maps whose layer has one mean `depth`. Making it is collective.

    Attributes
    ----------
    options : the job's, with their ε and their k0, and all in model units.
    frame : from model units to SI units.
    transform : between the `grid` and the points of the data. `one_layer` is that of the terrain.
    """

    def __init__(
        self, globe: WholeGlobe, options: FileBalancing, factors: dict[str, float], layer: GlobalLayer
    ) -> None:
        """`factors` take the file's values to SI units, by role."""
        data = globe.data
        self.globe = globe
        self.depth = layer.depth
        self._depths = (layer.depth, *layer.depths_at_rest)
        self._factors = factors
        options, self.frame = with_units_of_layer(options, layer, eps_was_given=options.eps is not None)
        self.options = options = scaled(options, self.frame, data.comm)
        assert options.n and options.k0 and options.eps
        self.eps = options.eps

        nx, _ = options.n
        layers = layers_of(options)
        self.grid = in_layers(make_space(Globe(nx, options.k0), data.comm, frame=self.frame.to_si()), layers)
        self.one_layer = GlobalTransform(globe, self.grid.horizontal)
        self.transform = LayeredTransform(self.one_layer, layers) if layers.are_given else self.one_layer
        fixed = FixedFields(options, self.grid, self.frame, data.source.origin, data.records[0], globe.is_upright)
        ground = fixed.ground()
        terrain = fixed.terrain(ground)
        assert terrain, "a sphere has its f"
        self.terrain = terrain
        fixed.warn_if_ground_is_new(ground, data.source)
        check_has_modes(terrain, "balancing", "Give the planet's own rotation, with --omega and no --coriolis.")
        for method in options.method:
            check_method(method, options, Setting.of_terrain(terrain))
        self.operators = OnSphere(self.grid, self.eps, terrain)

    def suits(self, layer: GlobalLayer) -> bool:
        """Whether it will do for this `layer` too. A mean that only rounding has moved needs no new modes."""
        return np.allclose((layer.depth, *layer.depths_at_rest), self._depths, rtol=1e-6, atol=0)

    def on_its_ground(self, layer: GlobalLayer) -> GlobalLayer:
        """Layers whose height is their depth, even if the file gave their tops. Any other `layer` stays as it is."""
        if not layer.depths:
            return layer
        rows = layer.depths.rows.copy()
        if "topography" in self.terrain.given:
            ground = self.depth * self.one_layer.rows_of_scalar(self.terrain.given["topography"], "h")
            if layer.depths.ground is not None:
                check_same_ground(self.globe.data, layer.depths.ground, ground)
            if layer.depths.rule.lacks_ground:
                rows[-1] -= ground
        return layer._replace(height={"h": rows}, is_thickness=True)

    def to_user(self, variable: Variable, values: Array) -> Array:
        """The `values` of a variable of the table, from model units to those in which it is stored."""
        return self.from_si(variable, values * self.frame.unit(variable))

    def from_si(self, variable: Variable, values: Array) -> Array:
        """The same from SI units. A geopotential is stored as a height in metres."""
        scales = own_scales(self.globe)
        if scales:
            return values / scales.size_of(variable.dimension)
        role = variable.units_like
        is_as_in_the_file = role is not None and self.globe.data.holds.get(role) in ("height", "velocity")
        return values / self._factors[role] if role and is_as_in_the_file else values
