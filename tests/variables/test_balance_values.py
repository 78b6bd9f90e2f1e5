"""Every variable of a balance file, against a value that is worked out in SI units without glsg_mpi.

A check gets the stored values converted to SI by the file's own `units`, so it fails if either is wrong. It may use
other stored variables, since they have checks of their own. The cases are in tests/si_balance_cases.py.
"""

import time

import numpy as np
import pytest
import si_balance_cases
from charts import OMEGA, G
from scipy import ndimage
from si_balance_cases import CASES, METHOD, STEADY, UNSTEADY, Split, geostrophic
from si_calculus import Box
from value_checks import Checks, assert_close

import glsg_mpi
from glsg_mpi.variables.balance_file import BALANCE, MEASURES
from glsg_mpi.variables.flow import FLOW

TERRAIN = ("terrain north", "terrain south")
CHECKS = Checks("tests/variables/test_balance_values.py", usual_cases=(*STEADY, *UNSTEADY, *TERRAIN, "two windows"))
check = CHECKS.add

# Against an exact answer. The iteration stops at 1e-6 of the flow, and the waves are as little as a tenth of that.
IN_A_BOX = 1e-5
# What lies past an open edge is a guess, whose error falls by e in each deformation radius. 12 cells are over three.
MARGIN = 12
WITH_OPEN_EDGES = 1e-3
# Differences of order 8 are off by (kΔx)⁸/630, which is 1e-3 for 6.6 cells a wave. The fourth harmonic is that short.
FINITE_DIFFERENCES = 1e-3


@pytest.fixture(scope="module")
def splits(tmp_path_factory):
    return {name: Split(name, tmp_path_factory.mktemp("split")) for name in CASES}


@pytest.mark.parametrize("name", BALANCE)
def test_the_value_in_si_units(name, splits):
    CHECKS.apply(name, splits)


def inner(values):
    return values[..., MARGIN:-MARGIN, MARGIN:-MARGIN]


def assert_right(stored, exact, case):
    if case.open_edges:
        assert_close(inner(stored), inner(exact), WITH_OPEN_EDGES)
    else:
        assert_close(stored, exact, IN_A_BOX)


def rms(values):
    """Over the sea, and over both components of a vector."""
    return np.sqrt(np.nanmean(values**2))


def velocity(split, part):
    return np.stack([split.stored(f"{part}_u"), split.stored(f"{part}_v")])


def sampled_velocity(case, fields):
    return np.stack([case.sample(fields, "u"), case.sample(fields, "v")])


def assert_velocity_right(stored, name, exact_fields, case):
    """For the component `name`. Its error is judged against the whole vector, since the jets have no v."""
    exact = sampled_velocity(case, exact_fields)
    with_the_stored_component = exact.copy()
    with_the_stored_component["uv".index(name)] = stored
    assert_right(with_the_stored_component, exact, case)


# Coordinates


@check("k")
def shells(stored, split):
    box = Box(split.case.chart.x, split.case.chart.y)
    below_nyquist = (abs(box.kx) < abs(box.kx).max()) & (abs(box.ky) < abs(box.ky).max())
    assert_close(stored, np.arange(box.shell[below_nyquist].max() + 1))


@check("balance")
def methods(stored, split):
    assert list(stored) == ["geostrophic", METHOD]


# The two parts


@check("balanced_h", only=STEADY)
def balanced_height(stored, split):
    case = split.case
    assert_right(stored - case.mean_depth, case.sample(case.balanced, "h") - case.mean_depth, case)


@check("balanced_{name}", name="uv", only=STEADY)
def balanced_velocity(stored, split, name):
    assert_velocity_right(stored, name, split.case.balanced, split.case)


WITH_VELOCITY = [name for name, case in CASES.items() if case.has_velocity]


@check("imbalance_{name}", name="huv", only=WITH_VELOCITY)
def imbalanced_part(stored, split, name):
    assert_close(stored, split.case.sample(split.case.given, name) - split.stored(f"balanced_{name}"))


@check("geostrophic_{name}", name="uv", only=(*STEADY, *UNSTEADY))
def geostrophic_velocity(stored, split, name):
    assert_velocity_right(stored, name, geostrophic(split.case.given.h), split.case)


# Measures of the split


@check("imbalance")
def imbalance(stored, split):
    case = split.case
    if case.has_velocity:
        assert_close(stored, rms(velocity(split, "imbalance")) / rms(sampled_velocity(case, case.given)))
    else:
        assert np.isnan(stored)


def surface(split, h):
    """The height of the surface above its mean. The cases in cm give a displacement, which has the ground in it."""
    if split.case.terrain and not split.case.in_cm:
        h = h + split.stored("topography")
    return h - h.mean()


@check("height_imbalance", only=WITH_VELOCITY)
def height_imbalance(stored, split):
    given = split.case.sample(split.case.given, "h")
    assert_close(stored, rms(split.stored("imbalance_h")) / rms(surface(split, given)))


@check("correction")
def correction(stored, split):
    geostrophic_flow = velocity(split, "geostrophic")
    assert_close(stored, rms(velocity(split, "balanced") - geostrophic_flow) / rms(geostrophic_flow))


# These checks balance the input again, so they take one box and one window.
REPEATED = ("box south", "eddies on the sphere, north")


@check("iterations", only=REPEATED)
def iterations(stored, split):
    def gives_the_same_answer(limit):
        try:
            again = split.again(max_iterations=limit)
        except glsg_mpi.ComputationError:
            return False
        return np.allclose(again.balanced_u.values, split.data.balanced_u.values, rtol=0, atol=1e-10)

    assert gives_the_same_answer(int(stored))
    assert not gives_the_same_answer(int(stored) - 1)


@check("residual", only=REPEATED)
def residual(stored, split):
    # It is the least tolerance at which the iteration stops where it did.
    assert split.again(tolerance=1.001 * stored).iterations == split.stored("iterations")
    assert split.again(tolerance=0.999 * stored).iterations > split.stored("iterations")


@check("seconds", only=REPEATED)
def seconds(stored, split):
    assert 0 < stored < split.seconds_of_the_call
    if not split.case.open_edges:  # in a box the method itself reports its progress, so its time spans those reports
        reports = []
        again = split.again(progress=lambda label, fraction: reports.append(time.perf_counter()))
        assert 0 < reports[-1] - reports[0] < again.seconds


# Spectra


def spectrum(split, values):
    box = Box(split.case.chart.x, split.case.chart.y)
    return box.cospectrum(values, values, split.data.sizes["k"])


@check("spectrum_balanced_h")
def spectrum_of_the_balanced_height(stored, split):
    assert_close(stored, spectrum(split, surface(split, split.stored("balanced_h"))))


@check("spectrum_imbalance_h", only=WITH_VELOCITY)
def spectrum_of_the_imbalanced_height(stored, split):
    assert_close(stored, spectrum(split, split.stored("imbalance_h")))


@check("spectrum_{part}_u", part=("balanced", "imbalance"))
def spectrum_of_the_velocity(stored, split, part):
    assert_close(stored, spectrum(split, velocity(split, part)).sum(axis=0))


# Open edges


def balanced_fields(split):
    """The stored u and v, as fields that a chart can differentiate."""
    return [split.case.points_of(name).interpolated(split.stored(f"balanced_{name}")) for name in "uv"]


@check("rossby_number", only=(*STEADY, *UNSTEADY))
def rossby_number(stored, split):
    chart = split.case.chart
    expected = chart.vorticity(*balanced_fields(split)) / chart.coriolis
    assert_close(inner(stored), inner(expected), FINITE_DIFFERENCES)


@check("divergence", only=UNSTEADY)
def divergence(stored, split):
    expected = split.case.chart.divergence(*balanced_fields(split))
    assert_close(inner(stored), inner(expected), FINITE_DIFFERENCES)


# The bits of docs/how-to/currents.md.
NEAR_EDGE = 1
NEAR_COAST = 2
LIMITER = 4
NOT_CONVERGED = 8
LAND = 16
NEAR_EQUATOR_OR_POLE = 32


def near(cells, mask, *, beyond_the_edge=False):
    """Where `mask` is true within so many cells (in y, in x)."""
    size = [2 * int(np.ceil(reach)) + 1 for reach in cells]
    return ndimage.maximum_filter(mask, size, mode="constant", cval=beyond_the_edge)


def reach_of_an_edge(case, rows):
    """How many cells (in y, in x) an edge spoils, in a window that has these rows."""
    chart = case.chart
    f = chart.f
    width = chart.cell_width
    if chart.on_sphere:
        latitude = np.radians(abs(chart.y[rows]).mean())
        f = 2 * OMEGA * np.sin(latitude)
        width = chart.cell_height * np.cos(latitude)  # these charts have equal steps in longitude and latitude
    radius = np.sqrt(G * case.mean_depth) / abs(f)
    reach = (5 if case.has_velocity else 1.5) * radius
    return max(8, reach / chart.cell_height), max(8, reach / width)


@check("flags", only=[name for name, case in CASES.items() if case.open_edges])
def flags(stored, split):
    case = split.case
    y = case.chart.mesh[1]
    land = np.isnan(case.sample(case.given, "h"))
    tropical = (abs(y) < 10) & case.chart.on_sphere
    sea = ~land & ~tropical
    expected = {
        NEAR_EDGE: sea & near(reach_of_an_edge(case, ~tropical[:, 0]), tropical, beyond_the_edge=True),
        NEAR_COAST: sea & near((4, 4), land),
        NOT_CONVERGED: sea & (y < 0) & (split.name == "across the equator"),
        LAND: land,
        NEAR_EQUATOR_OR_POLE: tropical,
    }
    for bit, where in expected.items():
        np.testing.assert_array_equal(stored & bit > 0, where, err_msg=f"the bit {bit}")
    has_no_answer = stored & (NOT_CONVERGED | LAND | NEAR_EQUATOR_OR_POLE) > 0
    np.testing.assert_array_equal(np.isnan(split.stored("balanced_u")), has_no_answer)

    limited = stored & LIMITER > 0
    if split.name == "strong high":
        radii = np.hypot(*si_balance_cases.from_middle(case.chart)) / si_balance_cases.EDDY_RADIUS
        assert limited[radii < 0.5].all()  # there g∇∇η/f² is under −¼
        assert not limited[radii > 3].any()
    else:
        assert not limited.any()


@check("{prefix}seam", prefix=("", "unflagged_"), only=("two windows", "sphere north"))
def seam(stored, split, prefix):
    if split.stored("windows") == 1:
        assert stored == 0
        return

    # Two windows of 88 cells cover the 144, and overlap by 32. Each can be balanced alone.
    def overlap_of(columns, overlap):
        data = split.case.dataset().isel(lon=columns)
        alone = glsg_mpi.balance_dataset(data, **split.case.parameters())
        return np.stack([alone.balanced_u, alone.balanced_v])[..., overlap]

    west = overlap_of(np.s_[:88], np.s_[-32:])
    east = overlap_of(np.s_[-88:], np.s_[:32])
    blend = velocity(split, "balanced")[..., 56:88]

    # blend = w × west + (1 − w) × east, and each column counts by w(1 − w).
    difference = west - east
    w = np.nansum((blend - east) * difference, axis=(0, 1)) / np.nansum(difference**2, axis=(0, 1))
    weight = w * (1 - w)
    if prefix:
        weight = weight * (split.stored("flags")[:, 56:88] == 0)
    expected = np.sqrt(np.nansum(weight * difference**2) / np.nansum(weight * blend**2))
    assert_close(stored, expected, 1e-4)  # the file has it from a difference of squares that agree to 10 digits


@check("windows", only=("sphere north", "two windows", "across the equator"))
def windows(stored, split):
    assert stored == {"sphere north": 1, "two windows": 2, "across the equator": 3}[split.name]


@check("failed_windows", only=("sphere north", "two windows", "across the equator"))
def failed_windows(stored, split):
    assert stored == (2 if split.name == "across the equator" else 0)


# Terrain


@check("topography")
def topography(stored, split):
    assert_close(stored, si_balance_cases.ground(split.case.chart))


@check("coriolis")
def coriolis(stored, split):
    assert_close(stored, si_balance_cases.varying_f(split.case.chart))


# The files as a whole

INPUT_AXES = {"x", "y", "longitude", "latitude"}


def test_every_check_is_of_a_declared_variable():
    assert set(CHECKS.by_name) <= set(BALANCE)


def test_the_cases_store_the_table_and_their_axes_and_nothing_else(splits):
    stored = {name for split in splits.values() for name in split.data.variables}
    assert stored - INPUT_AXES == set(BALANCE)


@pytest.mark.parametrize("case_name", CASES)
def test_every_file_has_the_measures_whatever_its_edges(case_name, splits):
    assert {variable.name for variable in MEASURES.variables} <= set(splits[case_name].data.variables)


def declared_units(variable, case):
    """The units that the table gives a variable, as a file spells them."""
    if variable.name == "seconds":  # wall time, which no scale of the model measures
        return "s"
    if variable.units_like is None:
        return variable.dimension.si_units
    assert variable.dimension == FLOW[variable.units_like].dimension ** variable.units_power, variable.name
    units = case.units_of(variable.units_like)
    return units if variable.units_power == 1 else f"({units})^2"


@pytest.mark.parametrize("case_name", CASES)
def test_a_file_has_the_declared_dimensions_types_and_units(case_name, splits):
    split = splits[case_name]
    assert_close(split.data.x.values, split.case.chart.x)
    assert_close(split.data.y.values, split.case.chart.y)
    for name, stored in split.data.data_vars.items():
        variable = BALANCE[name]
        assert tuple(dim for dim in stored.dims if dim != "balance") == variable.dims, name
        assert stored.dtype == variable.dtype, name
        assert stored.units == declared_units(variable, split.case), name


@pytest.mark.parametrize("case_name", ["box north", "terrain south", "plane south", "eddies on the sphere, south"])
def test_a_dataset_has_the_values_and_units_of_the_file(case_name, splits):
    split = splits[case_name]
    dataset = split.again()
    assert set(dataset.data_vars) == set(split.data.data_vars)
    for name, stored in split.data.data_vars.items():
        assert dataset[name].units == stored.units, name
        if name != "seconds":  # in a box the transforms are planned anew, which may change the round-off
            size = np.nanmax(abs(stored.values))
            np.testing.assert_allclose(dataset[name].values, stored.values, rtol=0, atol=1e-8 * size, err_msg=name)


def mirror_image(data, axis):
    """The same flow in a mirror, with its terrain. It belongs to the other sign of f."""
    image = data.isel({axis: slice(None, None, -1)}).assign_coords({axis: data[axis]})
    for name in ("u" if axis == "x" else "v", "coriolis"):
        if name in image:
            image[name] = image[name].copy(data=-image[name].values)
    return image


@pytest.mark.parametrize("axis", ["x", "y"])
@pytest.mark.parametrize("case_name", ["terrain north", "eddies on a plane, north"])
def test_each_field_changes_in_a_mirror_as_the_table_says(case_name, axis, splits):
    split = splits[case_name]
    parameters = split.case.parameters()
    parameters["f"] *= -1
    image = glsg_mpi.balance_dataset(mirror_image(split.case.dataset(), axis), **parameters)
    for name, stored in split.data.data_vars.items():
        if BALANCE[name].is_field:
            expected = BALANCE[name].mirror.sign(axis) * np.flip(stored.values, stored.dims.index(axis))
            print(f"checking {name}")
            assert_close(image[name].values, expected, WITH_OPEN_EDGES)
