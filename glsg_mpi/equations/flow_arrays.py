"""From a user's whole arrays to the fields of a flow, and back to an xarray Dataset that a run can start from."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..parameters.config import Config
from ..parameters.dimensions import POSITION
from ..parameters.layers import FORMAT_OF_LAYERS, has_units, with_colons
from ..parameters.quantities import ACCELERATION, HEIGHT, InSI, no_scales
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, communicator, errors_on_all_ranks
from ..spectral.factory import geometry_of, in_layers, layers_of, make_space
from ..spectral.layers import ONE_LAYER, Layers
from ..spectral.space import Space
from ..variables.axes import axis_named
from ..variables.flow import CORIOLIS, LAYER, TERRAIN, WORDS_ON_THE_SPHERE
from ..variables.frame import Frame, frame_attrs
from ..variables.run_file import RUN
from ..variables.variable import Variable, on_map
from .terrain import HEIGHT_WORDS, SAME_DEPTH, Terrain, planetary_f, warn_of_upside_down

if TYPE_CHECKING:
    import xarray as xr

MEAN_HEIGHT_SLACK = 1e-5  # what single precision, or six printed digits, can leave
_FORMAT_OF_THE_SPHERE = 8
_OF_THE_TERRAIN = [variable.name for variable in TERRAIN]
_SAME_DEGREES = 1e-3
_SAME_F = 1e-10  # in model units


def with_unit_mean(grid: Space, h: Array) -> Array:
    """Mend a mean height that is off by rounding, and refuse any other. Layers must add up to that mean."""
    mean = grid.mean(h)
    if not abs(np.sum(mean) - 1) <= MEAN_HEIGHT_SLACK:
        of_layers = ", summed over the layers," if grid.layers.are_given else ""
        raise InputError(f"in model units the mean of h{of_layers} must be 1, not {np.sum(mean):.8g}.")
    layers = grid.layers
    return layers.times(1 / layers.depths, grid.plus(h, layers.depths.reshape(np.shape(mean)) - mean))


def upright(array: Any, like: Any) -> Any:
    """The values of a DataArray as [y, x] or [layer, y, x], with rising coordinates.

    The names of its dimensions tell which is which. Where they do not, it takes the order of the DataArray `like`. Any
    other `array` comes back as it is.
    """
    if hasattr(array, "dims") and array.ndim == 3 and LAYER.name in array.dims:
        by_layer = array.sortby(LAYER.name) if LAYER.name in array.coords else array
        return np.stack([upright(each, like) for each in by_layer.transpose(LAYER.name, ...)])
    if not hasattr(array, "dims") or array.ndim != 2:
        return array
    if set(array.dims) == set(getattr(like, "dims", ())):
        array = array.transpose(*like.dims)
    first = _axis_of(array, array.dims[0])
    second = _axis_of(array, array.dims[1])
    is_one_axis_twice = first is not None and first == second
    if first in ("t", "z") or second in ("t", "z") or is_one_axis_twice:
        raise InputError(f"the dimensions {array.dims} are not y and x.")
    if first == "x" or second == "y":
        array = array.T
    return array.sortby([dim for dim in array.dims if dim in array.coords]).values


def _axis_of(array: Any, dim: Any) -> str | None:
    """x, y, z or t for a dimension of a DataArray, by its attribute `axis` or else by its name. None if unknown."""
    stated = str(array[dim].attrs.get("axis", "")).lower()
    return stated or axis_named(str(dim))


def _checked_arrays(arrays: dict[str, Any], layers: int | None) -> dict[str, Array]:
    """The values of the `arrays`. Raises InputError unless all are real, finite and on one grid.

    Each is [y, x], or with so many `layers` [layer, y, x], unless it is one of the terrain's.
    """
    first = next(iter(arrays.values()))
    values = {name: np.ma.asarray(upright(array, like=first)) for name, array in arrays.items()}
    of_a_map = next(iter(values.values())).shape[-2:]
    for name, value in values.items():
        leading = () if layers is None or name in _OF_THE_TERRAIN else (layers,)
        is_real = value.dtype.kind in "fiu"  # floats, integers or unsigned integers
        if value.ndim != len(leading) + 2 or value.shape != (*leading, *of_a_map) or not is_real:
            axes = f"[layer, y, x] with a layer for each of the {layers} gravities" if leading else "[y, x]"
            raise InputError(f"{name} must be a real array {axes}, of the same shape as the others.")
        if np.ma.is_masked(value) or not np.isfinite(value).all():
            raise InputError(f"{name} has missing or infinite values.")
    return {name: value.data for name, value in values.items()}


def _check_on_the_sphere(arrays: dict[str, Any], n: tuple[int, int], config: Config) -> None:
    """Refuse arrays that do not lie on a Gaussian grid of ours, as far as their shape and their coordinates tell."""
    nx, ny = n
    lie_on_it = nx == 2 * ny
    if lie_on_it:
        ours = {len(axis.values): axis.values for axis in geometry_of(replace(config, n=n)).axes()}
        labelled = [array for array in arrays.values() if hasattr(array, "coords")]
        of_maps = [(array, dim) for array in labelled for dim in array.dims if dim != LAYER.name]
        coordinates = [np.sort(array[dim]) for array, dim in of_maps if dim in array.coords]
        lie_on_it = all(np.allclose(values, ours[len(values)], rtol=0, atol=_SAME_DEGREES) for values in coordinates)
    if not lie_on_it:
        raise InputError(
            "on the sphere, the arrays must have n longitudes from 0 and n/2 Gaussian latitudes. For any other global "
            "grid, give a Dataset as initial= to make_model or run."
        )


def _terrain_of(in_all_layers: Space, b: Array | None, f: Array | None) -> Terrain | None:
    """The terrain of a user's fields, with the mean of b taken off and that of f mended. None if there are neither."""
    grid = in_all_layers.horizontal
    if b is None and f is None and grid.geometry.is_flat:
        return None
    if b is not None:
        b = grid.without_mean(b)
    if not grid.geometry.is_flat:
        return Terrain(in_all_layers, b, planetary_f(grid) if f is None else f)
    if f is not None:
        mean = grid.mean(f)
        if abs(mean - 1) <= MEAN_HEIGHT_SLACK:
            f = f / mean
        elif not abs(mean) <= MEAN_HEIGHT_SLACK:
            raise InputError(f"in model units the mean of coriolis must be 1 or 0, not {mean:.8g}.")
    return Terrain(in_all_layers, b, f)


def _height_of_ground(grid: Space, field: Array, array: Any) -> Array:
    """The `field` of a user's `array` of the ground, turned over if that is a DataArray of the layer's depth."""
    attrs = getattr(array, "attrs", {})
    direction = str(attrs.get("positive", "")).lower()
    words = f"{getattr(array, 'name', '')} {attrs.get('standard_name')} {attrs.get('long_name')}".lower()
    is_called_height = re.search(HEIGHT_WORDS, words) and "sea_floor_depth" not in words
    is_called_depth = re.search("depth|bathy", words) and not is_called_height
    mean = grid.mean(field)
    if direction != "up" and abs(mean - 1) <= SAME_DEPTH:
        if direction == "down" or is_called_depth:
            return -field
        warn_of_upside_down(grid, "the array")
    elif direction == "down" and mean >= -SAME_DEPTH:
        warn(grid.comm, "topography says positive = down, but is taken as a height, since a depth has the mean 1.")
    return field


class GriddedArrays(NamedTuple):
    """A user's arrays as a stack of `fields`, in their given order, on a `grid` that was made for them."""

    grid: Space
    fields: Array
    terrain: Terrain | None


def fields_from_arrays(arrays: dict[str, Any], config: Config, comm: Comm | None) -> GriddedArrays:
    """Make a grid for whole `arrays`, which are the same on every rank, and put them on it.

    The first is a height. Those named `topography` and `coriolis` make the terrain, and are left out if they are None.
    """
    comm = communicator(comm)
    arrays = {name: array for name, array in arrays.items() if array is not None or name in ("h", "u", "v")}
    with errors_on_all_ranks(comm):
        values = _checked_arrays(arrays, len(config.gravities) if config.gravities else None)
        height = next(iter(values.values()))
        ny, nx = height.shape[-2:]
        n = Config.parse("n", (nx, ny))
        if config.is_on_sphere:
            _check_on_the_sphere(arrays, n, config)

    horizontal = make_space(geometry_of(replace(config, n=n)), comm, transforms=config.transforms)
    grid = in_layers(horizontal, _layers_with(height, horizontal, config))
    of_the_fluid = {name: value for name, value in values.items() if name not in _OF_THE_TERRAIN}
    own_rows = np.array([value[..., grid.rows, :] for value in of_the_fluid.values()], float)
    fields = grid.to_spectral(own_rows, vectors=[list(of_the_fluid).index("u")] if "u" in arrays else [])
    fields[0] = with_unit_mean(grid, fields[0])

    b, f = (horizontal.to_spectral(values[name][grid.rows]) if name in values else None for name in _OF_THE_TERRAIN)
    if b is not None:
        b = _height_of_ground(horizontal, b, arrays["topography"])
    return GriddedArrays(grid, fields, _terrain_of(grid, b, f))


def _layers_with(depths: Array, horizontal: Space, config: Config) -> Layers:
    """Those whose `depths` are [layer, y, x], if the `config` has gravities. They rest at their means."""
    if not config.gravities:
        return ONE_LAYER
    if has_units(config.gravities):
        raise no_scales("gravities")
    means = np.average(depths.mean(axis=-1), axis=-1, weights=horizontal.geometry.row_weights())
    return layers_of(replace(config, layers=Config.parse("layers", means)))


def dataset_of(grid: Space, eps: float, fields: dict[Variable, Array], *, in_si: bool) -> "xr.Dataset":
    """The Dataset of these `fields`, each of which is the whole array of its values on the `grid`."""
    import xarray as xr  # only now, since it is slow to load

    if in_si and not grid.frame.has_scales:
        raise InputError("this flow did not start from data in physical units. Leave out physical=True.")
    frame = grid.frame if in_si else Frame()

    x, y = grid.geometry.axes()

    def labelled(variable: Variable, values: Array, **attrs: Any) -> xr.Variable:
        if in_si:
            attrs.update(long_name=variable.description, units=variable.dimension.si_units)
        else:
            attrs.update(long_name=variable.long_name, units="1")
        return xr.Variable(on_map(variable.dims, (y.name, x.name)), values, attrs)

    variables = {
        variable.name: labelled(
            for_geometry(replace(variable, is_by_layer=values.ndim > 2), grid), frame.to_user(variable, values)
        )
        for variable, values in fields.items()
    }
    weights = grid.geometry.row_weights()
    if weights is not None:
        variables["area_weight"] = labelled(RUN["area_weight"], weights)
        of_sphere = {name: (name, values, {"long_name": name, **RUN[name].attrs}) for name, values, _ in (x, y)}
        return _with_layers(
            xr.Dataset(variables, of_sphere, _attributes_of_sphere(grid, eps, fields.get(CORIOLIS))), grid
        )

    # With halo = 0, the intake need not guess whether the last line repeats the first.
    coords = {
        name: labelled(RUN[name], _coordinate(frame, name, values), axis=name.upper(), halo=0)
        for name, values, _ in grid.geometry.axes()
    }
    attrs = _attributes(grid, eps)
    if CORIOLIS in fields and abs(fields[CORIOLIS].mean()) <= MEAN_HEIGHT_SLACK:
        attrs["f"] = 0.0  # and not its scale
    return _with_layers(xr.Dataset(variables, coords, attrs), grid)


def _with_layers(data: "xr.Dataset", grid: Space) -> "xr.Dataset":
    """`data` with the coordinate of any layers, and with the attributes that a run file has for them."""
    layers = grid.layers
    if not layers.are_given:
        return data
    depths, gravities = tuple(layers.depths.tolist()), tuple(layers.gravities.tolist())
    if grid.frame.has_scales:
        scales = grid.frame.scales
        depths = tuple(InSI.of(depth * scales.depth, HEIGHT) for depth in depths)
        gravities = tuple(InSI.of(gravity * scales.gravity, ACCELERATION) for gravity in gravities)
    attrs = {"format_version": FORMAT_OF_LAYERS, "layers": with_colons(depths), "gravities": with_colons(gravities)}
    if layers.abyss:
        attrs["abyss"] = 1
    numbers = (LAYER.name, np.arange(1, layers.count + 1), {"long_name": LAYER.long_name, **LAYER.attrs})
    return data.assign_coords({LAYER.name: numbers}).assign_attrs(attrs)


def _coordinate(frame: Frame, axis: str, values: Array) -> Array:
    """The input's own points if the grid has the same, since xarray joins Datasets only where those are equal."""
    own_points = frame.points.get(axis)
    if own_points is not None and len(own_points) == len(values):
        return own_points
    return frame.to_user(RUN[axis], values)


def _attributes(grid: Space, eps: float) -> dict[str, Any]:
    """Those that a run file has too, and that say what its numbers mean."""
    attrs = {"glsg_file": "flow", "format_version": 1, "eps": eps, **grid.geometry.parameters()}
    frame = grid.frame
    if not frame.has_scales:
        return attrs
    f = -frame.scales.coriolis if frame.mirrored_axis else frame.scales.coriolis
    return {**attrs, **frame_attrs(frame), "f": f, "g": frame.scales.gravity}


def _attributes_of_sphere(grid: Space, eps: float, f: Array | None) -> dict[str, Any]:
    """The same on the sphere. Any `f` but a planet's own is marked, so that a run from it takes that f too."""
    attrs: dict[str, Any] = {
        "glsg_file": "flow",
        "format_version": _FORMAT_OF_THE_SPHERE,
        "eps": eps,
        **grid.geometry.parameters(),
    }
    _, latitude = grid.geometry.axes()
    of_a_planet = np.sin(np.radians(latitude.values))[:, None]
    senses = [sense for sense in (1.0, -1.0, 0.0) if f is not None and abs(f - sense * of_a_planet).max() < _SAME_F]
    attrs["omega"] = senses[0] if senses else 1.0
    if not senses:
        attrs["coriolis"] = "input"
    scales = grid.frame.scales
    if grid.frame.has_scales:
        attrs["omega"] *= scales.coriolis / 2
        attrs.update(frame_attrs(grid.frame), radius=scales.size_of(POSITION), g=scales.gravity)
    return attrs


def for_geometry(variable: Variable, grid: Space) -> Variable:
    """The `variable`, with the layers of this `grid`, and described in the words that hold on it."""
    if grid.layers.are_given:
        variable = variable.in_layers()
    if grid.geometry.is_flat:
        return variable
    description, unit_note = variable.description, variable.unit_note
    for on_plane, on_sphere in WORDS_ON_THE_SPHERE.items():
        description = description.replace(on_plane, on_sphere)
        unit_note = unit_note.replace(on_plane, on_sphere)
    return replace(variable, description=description, unit_note=unit_note)
