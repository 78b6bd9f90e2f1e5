"""One physical problem has one answer in SI units: for any ε, in either hemisphere, and in one run or two."""

import numpy as np
import pytest
import south
from helpers import assert_ok, flags, glsg

import glsg_mpi
from glsg_mpi.variables.run_file import SIGNS

PROBES = [(200e3, 350e3), (650e3, 10e3)]
UNFORCED = {"model": "both"}
FORCED = {"model": "sw", "drag": "0.5/d", "relaxation": "1/(3d)", "relax_to": "{sea}:target"}

# The northern sea is the mirror image in y. The model's is in x, so a mistake there cannot undo itself.
ODD_FIELDS = ("_v", "_q", "_gamma", "coriolis")
# The slow time is made of ε, and the tolerance of the solves is in model units.
OF_THE_MODEL = ("tau", "_iterations")


def mirrored_in_y(data, odd):
    """The same Dataset upside down, with the signs of the `odd` variables changed."""
    data = data.isel(y=slice(None, None, -1))
    return data.assign({name: data[name].variable.copy(data=-data[name].values) for name in odd})


def save_sea(name, *, is_northern=False):
    sea = south.dataset()
    sea["target"] = (("y", "x"), 7 * south.wave(1, -2, 0.4), {"units": "m", "long_name": "surface displacement"})
    if is_northern:
        sea = mirrored_in_y(sea, odd=["v", "coriolis", "y"])
    sea.to_netcdf(name)


def problem(features, *, eps=0.125, is_northern=False):
    """The parameters of the problem, with every feature on but the random force. The damping Cε²|f| is held equal."""
    sea = "north.nc" if is_northern else "south.nc"
    save_sea(sea, is_northern=is_northern)
    sign = -1 if is_northern else 1
    parameters = {
        **south.PHYSICS,
        "f": sign * south.F,
        "initial": sea,
        "eps": eps,
        "hyperviscosity": 10 / eps**2,
        "topography": "input",
        "coriolis": "input",
        "tracers": "input",
        "probes": ",".join(f"{x}m:{sign * y}m" for x, y in PROBES),
        "rebalance": "delta-gamma",
        "budgets": True,
        "tolerance": 1e-13,
        "t_end": "12h",
        "outputs": 2,
        **features,
    }
    return {name: value.format(sea=sea) if isinstance(value, str) else value for name, value in parameters.items()}


def answer(path, **parameters):
    glsg_mpi.run(path, **parameters)
    return glsg_mpi.open_results(path, physical="all").load()


def _round_off(name, data):
    """A budget's residual is a small difference of two values of its invariant, and so has their round-off."""
    if not name.endswith("_residual"):
        return 0
    _, invariant, _ = name.split("_")
    return 1e-14 * float(data[f"sw_{invariant}"].max())


def assert_same_values(found, expected, tolerance=1e-7, apart_from=OF_THE_MODEL):
    """In every variable, to within `tolerance` times its largest finite value."""
    names = [name for name in expected.variables if not name.endswith(apart_from)]
    assert len(names) > 40
    for name in names:
        values = expected[name].values
        size = np.abs(values[np.isfinite(values)]).max(initial=0)
        atol = tolerance * size + _round_off(name, expected)
        np.testing.assert_allclose(found[name], values, rtol=0, atol=atol, err_msg=name)
        assert found[name].units == expected[name].units


@pytest.mark.parametrize("features", [UNFORCED, FORCED])
def test_any_eps(features):
    # The large scales end at 2 k0, and k0 follows from ε.
    large_scales = [f"large_scale_error_{name}" for name in ("q", "delta", "gamma")]
    other = answer("other.h5", **problem(features, eps=0.7))
    assert_same_values(other, answer("run.h5", **problem(features)), apart_from=(*OF_THE_MODEL, *large_scales))


@pytest.mark.parametrize("features", [UNFORCED, FORCED])
def test_either_hemisphere(features):
    north = answer("north.h5", **problem(features, is_northern=True))
    odd_fields = [name for name in north if name.endswith(ODD_FIELDS) and "y" in north[name].dims]
    assert_same_values(mirrored_in_y(north, [*odd_fields, "y", "probe_y"]), answer("south.h5", **problem(features)))


def test_one_run_or_two():
    whole = answer("whole.h5", **problem(FORCED)).isel(time=-1, probe_sw_time=-1)
    half = {**problem(FORCED), "t_end": "6h", "outputs": 1}
    first = answer("first.h5", **half).isel(time=-1)
    second = answer("second.h5", **{**half, "initial": "first.h5"}).isel(time=-1, probe_sw_time=-1)
    for name in ("time", *(name for name in whole if name.startswith("budget_"))):
        second[name] = second[name].copy(data=first[name] + second[name])

    since_the_start = ("tau", "q_change", "wave_cutoff", "wave_survival", "probe_sw_time")
    since_the_start += tuple(variable.name for variable in SIGNS.variables)
    of_the_steps = ("residual", *(name for name in whole.variables if "monitor" in name))
    # The second run takes q anew from h, u and v. So it loses the drift of the constant in q, which is 1e-7 of f/H.
    assert_same_values(second, whole, 1e-5, apart_from=(*since_the_start, *of_the_steps))


@pytest.mark.parametrize("ranks", [2, 3])
def test_any_ranks(ranks):
    half = {**problem(FORCED), "t_end": "6h", "outputs": 1}
    glsg_mpi.run("first.h5", **half)
    chained = {**half, "initial": "first.h5"}
    del chained["budgets"]  # which a forced run keeps anyway
    assert_ok(glsg("run", *flags(**chained), "-o", "parallel.h5", ranks=ranks, shared=True))
    assert_same_values(glsg_mpi.open_results("parallel.h5", physical="all"), answer("serial.h5", **chained))
