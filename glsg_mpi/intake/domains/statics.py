"""One field from a user's file that is no part of the flow: the ground, f, a tracer or a target."""

import math
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from ...models.tracers import unit_near
from ...parameters.dimensions import POSITION
from ...runtime.feedback import notice
from ...runtime.kernels import Array
from ...spectral.factory import make_space
from ...spectral.layout import slab
from ...spectral.space import Space
from ...storage.frames import stored_frame
from ...variables.frame import Frame, Offset
from ...variables.variable import MAP, Variable
from ..containers.variable import Container, FileVariable
from ..grids.layer_axes import LayerAxes
from ..grids.mosaic import MapKey
from ..meaning.single_field import LEAST_MARK, SingleFieldReading
from ..source import FilesOrDataset, Source
from ..stated import is_in_model_frame
from ..user_data import UserData
from .periodic_box import PeriodicBox
from .whole_globe import WholeGlobe

_AS_STORED = Variable("field", MAP, "a field that keeps its file's units and sign")
_FAR_BELOW = 1e-3  # of a field's greatest value; a grid resolves no field whose next greatest is less


@dataclass(frozen=True)
class StaticField:
    """A `field` in the units of its file, or in multiples of a `unit`, on a `grid` that has all the file's modes.

    On the sphere it is the run's own grid. For a job in layers, the `field` is a stack of its levels, from the top.
    """

    variable: FileVariable
    grid: Space
    field: Array
    own_frame: Frame | None  # to SI units, if the file is one of ours that is in model units and has scales
    unit: float  # it is 1 but for a tracer that is huge or tiny
    layer_axes: LayerAxes | None = None

    def on(self, grid: Space) -> Array:
        """The field on another grid of the same box."""
        return grid.resample_each(self.field, self.grid) if self.layer_axes else grid.resample(self.field, self.grid)

    @property
    def mean(self) -> float:
        return float(np.mean(self.grid.mean(self.field)))


def read_static(
    origin: FilesOrDataset, wanted: SingleFieldReading, record: int | None, like: Space, flow_frame: Frame
) -> StaticField:
    """Read a field for the box of the grid `like`, from this `record` if its file has several, or else from the last.

    It is mirrored as `flow_frame` mirrors the flow. If both are in metres, it is also placed by its coordinates.
    """
    with Source(origin, like.comm) as source:
        data = UserData(source, wanted)
        variable = data.variable("h")
        has_several_records = data.all_records.count > 1
        if record is None and has_several_records:
            notice(like.comm, f"{data.name}: {variable.name} is taken from its last record.")
        if record is None or not has_several_records:
            record = data.records[0]
        unit = _unit_of(data, record) if wanted.unit else 1.0
        if unit != 1:
            data = UserData(source, replace(wanted, unit=unit))
        container = data.fields["h"].first.container
        own_frame = stored_frame(container.attrs) if is_in_model_frame(container) else None
        if wanted.is_on_sphere:
            globe = WholeGlobe(data, like)
            levels = [globe.read_own_rows("h", MapKey(record), level) for level in data.levels("h")]
            fields = [globe.field_on(like, {"h": rows}, f"of {variable.name}") for rows in levels]
            return _static_field(data, like, fields, own_frame, unit)

        box = PeriodicBox(data, wanted, aspect=None)

        has_coordinates = all(axis.coordinate and axis.coordinate.kind != "index" for axis in data.axes.values())
        width, height = (axis.length for axis in like.geometry.axes())
        if has_coordinates and not math.isclose(box.aspect, height / width, rel_tol=1e-3):
            raise InputError(f"the box of {data.name} has the aspect {box.aspect:.6g}, not {height / width:.6g}.")
        levels = [box.read_own_rows("h", record, level) for level in data.levels("h")]

        mirrored_axis = _mirror_to_flow(container, own_frame, flow_frame)
        if own_frame and flow_frame.has_scales:
            offset = _offset_between_runs(box, own_frame, flow_frame)
        else:
            offset = Offset(
                x=_cells_past_flow(box, "x", width, flow_frame, from_last_point=mirrored_axis == "x"),
                y=_cells_past_flow(box, "y", height, flow_frame, from_last_point=False),
            )
        frame = Frame(mirrored_axis=mirrored_axis, offsets={_AS_STORED.points: offset})
        grid = make_space(like.geometry.with_points(box.n), like.comm, transforms=like.transforms, dealias=False)
        return _static_field(data, grid, [frame.field_in(_AS_STORED, rows, grid) for rows in levels], own_frame, unit)


def _static_field(
    data: UserData, grid: Space, levels: list[Array], own_frame: Frame | None, unit: float
) -> StaticField:
    field = np.stack(levels) if data.layer_axes else levels[0]
    return StaticField(data.variable("h"), grid, field, own_frame, unit, data.layer_axes)


def _unit_of(data: UserData, record: int) -> float:
    """A unit that suits a field of any size. One whose only huge value stands far above the rest has land there."""
    comm = data.comm
    field = data.fields["h"]
    rows = slab(field.y.size, comm)
    with data.source.on_each_rank():
        block = (rows.start, rows.stop), (0, field.x.size)
        sizes = np.abs([field.at_level(level).read(record, *block) for level in data.levels("h")])
    greatest = comm.allreduce(sizes.max(initial=0, where=sizes > 0), op=MPI.MAX)
    next_greatest = comm.allreduce(sizes.max(initial=0, where=sizes < greatest), op=MPI.MAX)
    if greatest > LEAST_MARK and 0 < next_greatest < _FAR_BELOW * greatest:
        raise InputError(
            f"{data.name}: {field.variable.name} seems to mark land or missing values with {greatest:.3g}. The methods "
            "need fluid everywhere. If that is a true value, give the field in a larger unit."
        )
    return unit_near(greatest)


def _mirror_to_flow(container: Container, own_frame: Frame | None, flow_frame: Frame) -> str | None:
    """The axis to reverse, so that a field of this file lies as the model holds the flow."""
    if not is_in_model_frame(container):
        return flow_frame.mirrored_axis
    if own_frame is None or not flow_frame.has_scales or own_frame.mirrored_axis == flow_frame.mirrored_axis:
        return None
    return "x"  # the two are of different hemispheres


def _cells_past_flow(box: PeriodicBox, name: str, side: float, flow_frame: Frame, *, from_last_point: bool) -> float:
    """How far the first point of `box` lies past the flow's along the axis `name`, in its own cells.

    It is 0 unless both are in metres. `side` is the flow's in model units. In a mirror, the last point is the first.
    """
    axis = box.data.axes[name]
    is_in_metres = axis.coordinate and axis.coordinate.kind == "length"
    if name not in flow_frame.zeros or not is_in_metres or not axis.step:
        return 0.0
    own = box.x if name == "x" else box.y
    step = abs(axis.step)
    _check_same_side(box, name, step * own.size, side * flow_frame.scales.size_of(POSITION))
    first_point = own.alignments["h"].point + (own.size - 1 if from_last_point else 0)
    return float(axis.least + step * first_point - flow_frame.zeros[name]) / step


def _offset_between_runs(box: PeriodicBox, own_frame: Frame, flow_frame: Frame) -> Offset:
    """The same for a `box` in model units, whose `own_frame` says where it lies in metres."""
    nx, ny = box.n
    width = own_frame.scales.box_width
    _check_same_side(box, "x", width, flow_frame.scales.box_width)
    cell_width = width / nx
    cell_height = width * box.aspect / ny
    x_cells = float(own_frame.zeros["x"] - flow_frame.zeros["x"]) / cell_width
    y_cells = float(own_frame.zeros["y"] - flow_frame.zeros["y"]) / cell_height
    if own_frame.mirrored_axis:  # its points are counted westward
        x_cells = -x_cells
    if own_frame.mirrored_axis != flow_frame.mirrored_axis:  # it will be reversed, so its last point is the first
        x_cells += nx - 1
    return Offset(x_cells, y_cells)


def _check_same_side(box: PeriodicBox, axis: str, own_metres: float, metres_of_flow: float) -> None:
    if not math.isclose(own_metres, metres_of_flow, rel_tol=1e-3):
        raise InputError(f"{box.data.name} spans {own_metres:g} m in {axis}, and the flow {metres_of_flow:g} m.")
