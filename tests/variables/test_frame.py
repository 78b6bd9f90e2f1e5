"""`Frame` and `Dimension`, for any variable of either table and any frame."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_grid
from hypothesis import given
from hypothesis import strategies as st
from si_equations import Flow
from si_runs import GROUND, HILLY, SURFACE, VELOCITY
from value_checks import assert_close

from glsg_mpi.parameters import dimensions
from glsg_mpi.parameters.dimensions import Dimension, Scales
from glsg_mpi.variables.balance_file import BALANCE
from glsg_mpi.variables.flow import CORIOLIS, FLOW, HEIGHT_ANOMALY, TOPOGRAPHY, H, U, V
from glsg_mpi.variables.frame import Frame, Offset, mirror_for
from glsg_mpi.variables.run_file import RUN

NX = 9  # both are odd, so that the grid keeps every mode
NY = 7
VARIABLES = [*FLOW.values(), *RUN.values(), *BALANCE.values()]
MAPS = [variable for variable in VARIABLES if variable.dims == ("y", "x")]

# Within these sizes, a zero costs a value at most 5 of its 16 digits.
sizes = st.floats(0.05, 20)
offsets = st.builds(Offset, st.floats(-1, 1), st.floats(-1, 1))
frames = st.builds(
    Frame,
    scales=st.builds(Scales, sizes, sizes, sizes, sizes, sizes),
    mirrored_axis=st.sampled_from([None, "x", "y"]),
    user_units=st.dictionaries(st.sampled_from("huv"), sizes),
    zeros=st.dictionaries(st.sampled_from("hxy"), st.floats(-100, 100)),
    offsets=st.dictionaries(st.sampled_from("uv"), offsets),
)
powers = st.integers(-3, 3)
any_dimension = st.builds(Dimension, powers, powers, powers, powers, powers, powers)


@pytest.fixture(scope="module")
def grid():
    return make_grid((NX, NY), dealias=False, reproducible=True)


def random_values(variable):
    shape = [{"x": NX, "y": NY}.get(dim, 3) for dim in variable.dims]
    return np.random.default_rng(0).normal(size=shape)


@given(frame=frames, variable=st.sampled_from(VARIABLES))
def test_to_user_and_to_model_undo_each_other(frame, variable):
    values = random_values(variable)
    assert_close(frame.to_user(variable, frame.to_model(variable, values)), values)
    assert_close(frame.to_model(variable, frame.to_user(variable, values)), values)


@given(frame=frames, variable=st.sampled_from(MAPS))
def test_field_out_undoes_field_in(grid, frame, variable):
    values = random_values(variable)
    assert_close(frame.field_out(variable, frame.field_in(variable, values, grid), grid), values)


def test_the_plain_frame_changes_nothing():
    for variable in VARIABLES:
        values = random_values(variable)
        np.testing.assert_array_equal(Frame().to_user(variable, values), values)


@given(frame=frames, variable=st.sampled_from(MAPS))
def test_further_axes_in_front_are_left_as_they_are(frame, variable):
    records = np.stack([random_values(variable), 2 * random_values(variable)])
    assert_close(frame.to_user(variable, records)[1], frame.to_user(variable, records[1]))


def test_units_and_zeros():
    frame = Frame(
        Scales(length=5e4, speed=2, depth=400, coriolis=1e-4, k0=3),
        user_units={"h": 0.01, "u": 0.01, "v": 1000 / 3600},  # cm, cm/s and km/h
        zeros={"h": -40000, "x": 7e4},  # the height is a displacement of a layer 400 m deep
    )
    for variable, model_value, user_value in [
        (H, 1.01, 400),
        (HEIGHT_ANOMALY, 0.01, 400),
        (TOPOGRAPHY, 0.01, 400),
        (U, 0.5, 100),
        (V, 0.5, 3.6),
        (RUN["x"], 2, 3.7e5),
        (RUN["y"], 2, 3e5),
        (RUN["time"], 2, 5e4),
        (BALANCE["divergence"], 1, 4e-5),
        (BALANCE["balanced_h"], 1.01, 400),
        (BALANCE["imbalance_h"], 0.01, 400),
        (BALANCE["spectrum_balanced_u"], 0.25, 100**2),
        (BALANCE["spectrum_imbalance_h"], 1e-4, 400**2),
    ]:
        assert frame.to_user(variable, np.array(model_value)) == pytest.approx(user_value), variable.name


def test_a_zero_may_be_a_field():
    frame = Frame(Scales(depth=400), "x").with_zero("h", -GROUND)
    model_surface = np.flip(SURFACE, axis=1) / 400
    assert_close(frame.to_model(H, SURFACE - GROUND), model_surface)


@pytest.mark.parametrize("axis", [None, "x", "y"])
@pytest.mark.parametrize("variable", [H, U, V], ids=["h", "u", "v"])
def test_a_staggered_sine_wave_reaches_the_points_of_the_height(grid, variable, axis):
    def wave(x_cells, y_cells):
        x = (np.arange(NX) + x_cells) / NX
        y = (np.arange(NY)[:, None] + y_cells) / NY
        return np.sin(2 * np.pi * (2 * x - 3 * y) + 0.4)

    offset_of = {"h": Offset(), "u": Offset(-0.5, 0.25), "v": Offset(0.125, 0.5)}
    frame = Frame(mirrored_axis=axis, offsets=offset_of)
    staggered = wave(*offset_of[variable.name])
    centred = wave(0, 0)
    in_the_mirror = {None: centred, "x": centred[:, ::-1], "y": centred[::-1]}[axis]
    if (variable.name, axis) in [("u", "x"), ("v", "y")]:
        in_the_mirror = -in_the_mirror

    assert_close(grid.to_grid(frame.field_in(variable, staggered, grid)), in_the_mirror)
    assert_close(frame.field_out(variable, grid.to_spectral(in_the_mirror), grid), staggered)


@pytest.mark.parametrize("axis", ["x", "y"])
def test_the_mirror_image_of_a_flow_has_the_mirror_images_of_its_fields(axis):
    """A run is only ever mirrored in x, which cannot tell a vorticity from a u, or a v from a height."""
    frame = Frame(mirrored_axis=axis)
    flow = Flow(HILLY, SURFACE - GROUND, VELOCITY)
    layer = replace(HILLY, f=frame.to_model(CORIOLIS, HILLY.f), ground=frame.to_model(TOPOGRAPHY, GROUND))
    image = Flow(layer, frame.to_model(H, flow.h), np.stack([frame.to_model(U, flow.u), frame.to_model(V, flow.v)]))
    assert layer.mean_f > 0
    for name, variable in FLOW.items():
        assert_close(frame.to_model(variable, getattr(flow, name)), getattr(image, name))


def test_only_a_negative_f_is_mirrored():
    assert mirror_for(-1e-4) == "x"
    assert mirror_for(-1e-4, "y") == "y"
    assert mirror_for(1e-4) is None
    assert mirror_for(None) is None


@given(frame=frames, first=any_dimension, second=any_dimension, power=powers)
def test_sizes_multiply_as_dimensions_do(frame, first, second, power):
    size_of = frame.scales.size_of
    assert_close(size_of(first * second), size_of(first) * size_of(second))
    assert_close(size_of(first / second), size_of(first) / size_of(second))
    assert_close(size_of(first**power), size_of(first) ** power)


@pytest.mark.parametrize(
    ("dimension", "units"),
    [
        (dimensions.NUMBER, "1"),
        (dimensions.TRACER, "1"),
        (dimensions.LENGTH / dimensions.DEPTH, "1"),
        (dimensions.RATE / dimensions.CORIOLIS, "1"),
        (dimensions.POSITION, "m"),
        (dimensions.TIME, "s"),
        (dimensions.SPEED, "m s-1"),
        (dimensions.RATE, "s-1"),
        (dimensions.POTENTIAL_VORTICITY, "m-1 s-1"),
        (dimensions.ENERGY, "m3 s-2"),
        (dimensions.ENSTROPHY, "m-1 s-2"),
        (dimensions.SPEED**2, "m2 s-2"),
    ],
)
def test_si_units(dimension, units):
    assert dimension.si_units == units
