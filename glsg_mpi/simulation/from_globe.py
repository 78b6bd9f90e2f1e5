"""A start on the sphere from a user's global data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..intake.domains.global_stack import reader_of
from ..intake.domains.global_transform import GlobalTransform
from ..intake.domains.layer_doubts import check_same_ground
from ..intake.domains.whole_globe import WholeGlobe
from ..intake.grids.mosaic import MapKey
from ..intake.stated import stirred_runs
from ..intake.unused import warn_of_unused
from ..runtime.parallel import Comm
from ..variables.frame import frame_attrs
from .fixed_fields import FixedFields
from .global_data import (
    for_reading_a_globe,
    layer_in_words,
    surface_of,
    warn_if_height_and_wind_disagree,
    with_units_of_layer,
)
from .parameter_units import scaled
from .resources import run_memory
from .room import check_memory
from .settings import checked
from .start import InitialFields, Prepared, make_grid

_BYTES_A_POINT_TO_READ = 200  # of the file's own grid


def prepare_on_globe(globe: WholeGlobe, given: dict[str, Any], attrs: dict[str, Any], comm: Comm) -> Prepared:
    """Read the start, and take it to model units on the run's grid. `attrs` are recorded of the data."""
    data = globe.data
    record = data.records[0]
    config = checked(given)
    reading = for_reading_a_globe(config)
    warn_of_unused(data, reading, reading.planet if reading.g else None)
    config = replace(config, n=config.n or globe.n, stirring_generation=stirred_runs(data.source.containers[0]))
    check_memory(run_memory(config) + _BYTES_A_POINT_TO_READ * config.maps_a_field * math.prod(globe.n), comm)

    layer = reader_of(globe, reading).read(MapKey(record))
    config, frame = with_units_of_layer(config, layer, eps_was_given="eps" in given)
    globe.announce(layer_in_words(globe, config, layer))
    config = scaled(config, frame, comm)

    grid = make_grid(config, comm, frame)
    fixed = FixedFields(config, grid, frame, data.source.origin, record, globe.is_upright)
    ground = fixed.ground()
    terrain = fixed.terrain(ground)
    assert terrain, "a sphere has its f"
    fixed.warn_if_ground_is_new(ground, data.source)

    if ground and layer.depths and layer.depths.ground is not None:
        b = GlobalTransform(globe, grid.horizontal).rows_of_scalar(ground(grid.horizontal), "h")
        check_same_ground(data, layer.depths.ground, layer.depth * b)

    height = globe.field_on(grid, layer.height, "height")
    surface = surface_of(height, layer.depth, grid, terrain.b if layer.is_thickness else None)
    initial = InitialFields(height=surface)
    if layer.velocity:
        u = globe.field_on(grid, layer.velocity, "velocity") / frame.scales.speed
        warn_if_height_and_wind_disagree(grid, terrain, surface, u, data.name)
        initial = InitialFields(flow=np.stack([surface, *u]))
    return Prepared(config, fixed, terrain, initial, {**attrs, **frame_attrs(frame)})
