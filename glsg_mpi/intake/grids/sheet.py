"""The geometry of a block of any structured grid, from where its points lie.

Places and vectors are [3, y, x], in space. On the sphere they are counted from the Earth's centre, so that neither the
date line nor a pole is special. A plane is z = 0.
"""

from functools import cached_property

import numpy as np

from ...parameters import earth
from ...runtime.kernels import Array
from .stencils import ALONG_X, ALONG_Y, blurred, difference, nearest_known, with_nearest

_POLE = 1e-5  # a step that is less than this share of the other one has no length: its line is a pole
_HARMLESS_JITTER = 1e-3  # of a step; coordinates that were rounded more coarsely are smoothed
_WIDEST_SMOOTHING = 5.0  # cells
_SAMPLED_LINES = 8
_DECIMALS_OF_A_LATITUDE = 9
_SIXTH_DIFFERENCE_OF_NOISE = 20  # its median size, for white noise whose rms is 1


def dot(a: Array, b: Array) -> Array:
    product: Array = np.einsum("i...,i...->...", a, b)
    return product


def cross(a: Array, b: Array) -> Array:
    return np.stack([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def length(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def unit(a: Array) -> Array:
    return a / length(a)


class Sheet:
    """A block of a grid. Lengths are in metres.

    Attributes
    ----------
    places : where its points lie. Holes in the coordinates are closed.
    up : the unit normal.
    f : the Coriolis parameter, in 1/s.
    step_y, step_x : the vectors from one row to the next, and from one column to the next.
    """

    def __init__(self, places: Array, f: Array | None = None) -> None:
        """`places` has NaN where it has holes, but not everywhere. `f` is given for a plane, and not for the sphere."""
        self.shape = places.shape[1:]
        self.is_sphere = f is None
        steps = [with_nearest(difference(places, axis)) for axis in (ALONG_Y, ALONG_X)]
        self.step_y, self.step_x = _without_jitter(places, steps)
        self.places = self._with_holes_closed(places)
        if f is None:
            self.up = unit(self.places)
            self.f = 2 * earth.ROTATION * self.up[2]
        else:
            self.up = np.broadcast_to(np.reshape([0.0, 0.0, 1.0], (3, 1, 1)), places.shape)
            self.f = with_nearest(f)
        self.height_of_cells = length(self.step_y)
        self.width_of_cells = length(self.step_x)

    def _with_holes_closed(self, places: Array) -> Array:
        """In a hole, the grid goes straight on from the nearest point that is known."""
        is_known = np.isfinite(places[0])
        if is_known.all():
            return places
        rows, columns = nearest = nearest_known(is_known)
        rows_on, columns_on = np.indices(self.shape) - nearest
        return places[:, rows, columns] + rows_on * self.step_y + columns_on * self.step_x

    @cached_property
    def _poles(self) -> dict[int, Array]:
        """By axis, the points at which a step along it goes nowhere. An axis that has none is left out."""
        is_pole = {
            ALONG_Y: self.height_of_cells < _POLE * self.width_of_cells,
            ALONG_X: self.width_of_cells < _POLE * self.height_of_cells,
        }
        return {axis: points for axis, points in is_pole.items() if points.any()}

    def _past_poles(self, change: Array, axis: int) -> Array:
        """The `change` of something along `axis`. At a pole it is zero, and its change across the axis stands in."""
        if axis not in self._poles:
            return change
        across = ALONG_X if axis == ALONG_Y else ALONG_Y
        return np.where(self._poles[axis], difference(change, across), change)  # which is l'Hôpital's rule

    # ∇j = (k × t_x)/A and ∇i = (t_y × k)/A, with the area A = k·(t_x × t_y)
    @cached_property
    def index_gradients(self) -> tuple[Array, Array]:
        """The gradients of the row's number and of the column's."""
        step_y = self._past_poles(self.step_y, ALONG_Y)
        step_x = self._past_poles(self.step_x, ALONG_X)
        area = dot(self.up, cross(step_x, step_y))
        area[area == 0] = np.nan
        return with_nearest(cross(self.up, step_x) / area), with_nearest(cross(step_y, self.up) / area)

    def changes(self, values: Array) -> tuple[Array, Array]:
        """The changes of a field or a vector from row to row and from column to column, to go with those gradients."""
        along_y, along_x = (self._past_poles(difference(values, axis), axis) for axis in (ALONG_Y, ALONG_X))
        return along_y, along_x

    def gradient(self, values: Array) -> Array:
        return self.gradient_from(difference(values, ALONG_Y), difference(values, ALONG_X))

    def gradient_from(self, along_y: Array, along_x: Array) -> Array:
        """The gradient of a field that has these differences from row to row, and from column to column."""
        of_rows, of_columns = self.index_gradients
        return self._past_poles(along_y, ALONG_Y) * of_rows + self._past_poles(along_x, ALONG_X) * of_columns

    # (u·∇)a
    def advection(self, velocity: Array, values: Array) -> Array:
        """How fast a field or a vector changes for one who moves with the `velocity`."""
        along_y, along_x = self.changes(values)
        of_rows, of_columns = self.index_gradients
        return dot(velocity, of_rows) * along_y + dot(velocity, of_columns) * along_x

    # ζ = k·∇×u
    def vorticity(self, velocity: Array) -> Array:
        along_y, along_x = self.changes(velocity)
        of_rows, of_columns = self.index_gradients
        return dot(self.up, cross(of_rows, along_y) + cross(of_columns, along_x))

    def _in_cells(self, metres: Array | float) -> tuple[Array, Array]:
        """A length as a number of rows, and as a number of columns."""
        least = _POLE * max(self.height_of_cells.max(), self.width_of_cells.max())
        return metres / np.maximum(self.height_of_cells, least), metres / np.maximum(self.width_of_cells, least)

    def blurred(self, values: Array, sigma: Array | float) -> Array:
        """A field or a vector under a Gaussian whose σ is in metres, and may vary."""
        return blurred(values, *self._in_cells(sigma))

    def blurred_with_slope(self, values: Array, sigma: Array) -> Array:
        """The same for a field whose slope matters, and so must not level off at the edges."""
        in_cells = self._in_cells(sigma)
        rims = [min(int(3 * np.median(cells)) + 2, size) for cells, size in zip(in_cells, self.shape, strict=True)]
        widths = [(rim, rim) for rim in rims]
        in_rows, in_columns = (np.pad(cells, widths, mode="edge") for cells in in_cells)
        padded = blurred(np.pad(values, widths, mode="reflect", reflect_type="odd"), in_rows, in_columns)
        return padded[rims[0] : -rims[0], rims[1] : -rims[1]]

    @cached_property
    def latitude(self) -> Array:
        """In degrees, on the sphere. It is rounded, so that a row at 10° is at 10° on every processor."""
        return np.degrees(np.arcsin(np.clip(self.up[2], -1, 1))).round(_DECIMALS_OF_A_LATITUDE)

    @cached_property
    def east_and_north(self) -> tuple[Array, Array]:
        """Those two unit vectors. On a plane they point along x and y. At a pole they go with its given longitude."""
        x, y, _ = self.places
        longitude = np.arctan2(y, x) if self.is_sphere else np.full(self.shape, -np.pi / 2)
        east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros(self.shape)])
        return east, cross(self.up, east)

    def components(self, vector: Array) -> Array:
        """The eastward and the northward component of a `vector`, stacked."""
        return np.stack([dot(vector, direction) for direction in self.east_and_north])

    def vector(self, components: Array) -> Array:
        """The vector that has these eastward and northward `components`."""
        east, north = self.east_and_north
        return components[0] * east + components[1] * north


def _without_jitter(places: Array, steps: list[Array]) -> list[Array]:
    """The `steps` along y and x, smoothed if the coordinates were rounded so coarsely that it would show."""
    smoothed = []
    for axis, step in zip((ALONG_Y, ALONG_X), steps, strict=True):
        jitter = _jitter(places, step, axis)
        sigma = min(np.sqrt(jitter / _HARMLESS_JITTER), _WIDEST_SMOOTHING)
        smoothed.append(blurred(step, sigma, sigma) if jitter > _HARMLESS_JITTER else step)
    return smoothed


def _jitter(places: Array, step: Array, axis: int) -> float:
    """The noise of the `places` along `axis`, as a share of the usual `step`. It is judged on a few lines."""
    stride = max(1, min(places.shape[1:]) // _SAMPLED_LINES)
    lines = np.moveaxis(places, axis, -1)[:, ::stride]
    sixth_differences = length(np.diff(lines, 6))
    usual_step = np.median(length(step[:, ::4, ::4]))
    if not (usual_step and np.isfinite(sixth_differences).any()):
        return 0.0
    return float(np.nanmedian(sixth_differences) / _SIXTH_DIFFERENCE_OF_NOISE / usual_step)
