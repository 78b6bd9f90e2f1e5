"""A user's own diagnostics."""

import itertools
import zlib
from pathlib import Path

import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_refused, assert_same_run, flags, glsg_here, load, mesh, messages, script

import glsg_mpi
from glsg_mpi.variables.own import RESERVED_IN_A_RUN, RESERVED_IN_A_SWEEP
from glsg_mpi.variables.run_file import RUN, TIME_BOUNDS

FOUR = {**TINY, "outputs": 4, "topography": "ridge:0.1:1", "reproducible": True}


def mean_square(flow, t):
    """The mean square of the speed."""
    return flow.grid.inner(flow.u, flow.u)


def own_rows(flow, t):
    return flow.grid.to_grid(flow.h) ** 2


def field_from_halfway(flow, t):
    assert 0.4 < t < 0.9, "out of range"
    return flow.h


def spoil(flow, t):
    flow.h[:] = flow.u[:] = flow.q[:] = flow.terrain.b[:] = np.nan
    return t


ALL_KINDS = {"square": mean_square, "modes": lambda flow, t: 2 * flow.h, "rows": own_rows}
ALL_KINDS["whole"] = lambda flow, t: t * flow.array("u") ** 2


def assert_all_kinds(data, side="sw"):
    h, u, v = (data[f"{side}_{name}"] for name in "huv")
    expected = {"square": (u**2 + v**2).mean(["y", "x"]), "modes": 2 * h, "rows": h**2, "whole": data.time * u**2}
    for name, values in expected.items():
        assert data[name].dims == values.dims
        np.testing.assert_allclose(data[name], values, atol=1e-13, equal_nan=False, err_msg=name)


@pytest.mark.parametrize(("model", "side"), [("both", "sw"), ("balance", "balance")])
def test_numbers_and_fields(model, side):
    glsg_mpi.run("run.h5", **TINY, model=model, diagnostics=ALL_KINDS)
    data = load("run.h5")
    assert_all_kinds(data, side)
    assert data.square.long_name == "The mean square of the speed"


def test_a_failure_is_nan_there_and_loses_nothing_else(caplog):
    glsg_mpi.run("plain.h5", **FOUR, diagnostics="none")
    diagnostics = {
        "spoil": spoil,
        "late": field_from_halfway,
        "never": lambda flow, t: "a word",
        "exits": lambda flow, t: __import__("sys").exit(),
        "fickle": lambda flow, t: flow.h if t > 0.6 else 1,
    }
    assert glsg_mpi.run("run.h5", **FOUR, diagnostics=diagnostics).status == "complete"
    assert_same_run("plain.h5", "run.h5", atol=0)
    data = load("run.h5")
    np.testing.assert_allclose(data.late, data.sw_h.where((data.time > 0.4) & (data.time < 0.9)))
    np.testing.assert_array_equal(data.fickle, [1, 1, 1, np.nan, np.nan])
    assert data.never.shape == (5,) and data.never.isnull().all() and data.exits.isnull().all()
    assert len(messages(caplog)) == 4 and "late failed at t = 0" in messages(caplog)[0]
    assert "out of range" in messages(caplog)[0] and "of test_own.py" in messages(caplog)[0]


def test_a_resume_without_one_stores_nan_and_a_new_one_joins(caplog):
    glsg_mpi.run("run.h5", **TINY, diagnostics=ALL_KINDS)
    glsg_mpi.resume("run.h5", t_end=1.5, diagnostics={"square": mean_square, "new": own_rows})
    (warning,) = messages(caplog)
    assert "modes, rows, whole" in warning and "--diagnostics-file" in warning
    glsg_mpi.resume("run.h5", t_end=2, diagnostics=ALL_KINDS)
    data = load("run.h5")
    assert_all_kinds(data.isel(time=[0, 1, 2, 4]))
    assert data.modes[3].isnull().all() and data.square.notnull().all()
    np.testing.assert_allclose(data.new, (data.sw_h**2).where(data.time == 1.5))


def test_on_three_ranks_even_if_only_one_of_them_fails():
    assert_ok(
        done := script(
            """
            import glsg_mpi
            from diagnostics.test_own import ALL_KINDS, TINY

            def fails_on_one(flow, t):
                flow.array("h")
                assert flow.grid.comm.rank != 1 or t != 0.5, "only here"
                return flow.array("u").max() * flow.grid.mean(flow.h)

            def calls_on_one(flow, t):
                return flow.array("h").max() if flow.grid.comm.rank == 0 else 0

            partial_sum = lambda flow, t: flow.grid.to_grid(flow.h).sum()
            own = {"fails": fails_on_one, "calls": calls_on_one, "partial": partial_sum}
            glsg_mpi.run("run.h5", **TINY, diagnostics={**own, **ALL_KINDS})
            """,
            ranks=3,
            shared=True,
        )
    )
    data = load("run.h5")
    assert_all_kinds(data)
    np.testing.assert_allclose(data.fails, data.sw_u.max(["y", "x"]).where(data.time != 0.5))
    assert data.calls.isnull().all() and data.partial.isnull().all()
    assert all(done.stderr.count(cause) == 1 for cause in ("only here", "the same calls", "different values"))


@pytest.mark.parametrize(
    ("diagnostics", "cause"),
    [
        ({"sw_energy": mean_square}, "in use"),
        ({"time": mean_square}, "in use"),
        ({"restart_sw_0": mean_square}, "in use"),
        ({"a/b": mean_square}, "cannot name"),
        ({"short": lambda flow: 1}, "two arguments"),
        ({"number": 1}, "two arguments"),
        ([mean_square], "takes a dict"),
    ],
)
def test_bad_diagnostics_start_nothing(diagnostics, cause):
    for start in (glsg_mpi.run, glsg_mpi.sweep):
        with pytest.raises(glsg_mpi.InputError, match=cause):
            start("output", **TINY, diagnostics=diagnostics)
    assert not list(Path().iterdir())


def test_their_names_are_not_taken_for_a_flow_or_a_terrain(caplog):
    fields = dict.fromkeys(["eta", "h", "u", "v", "b", "f", "mask"], lambda flow, t: flow.q)
    glsg_mpi.run("first.h5", **TINY, diagnostics=fields)
    glsg_mpi.run("plain.h5", **TINY)
    model = glsg_mpi.make_model("sw", initial="first.h5", tracers="first.h5:eta")
    np.testing.assert_allclose(model.state, glsg_mpi.make_model("sw", initial="plain.h5").state, atol=1e-12)
    np.testing.assert_allclose(model.grid.gather(model.attachments[0].values[0]), load("first.h5").sw_q[-1])
    assert not messages(caplog)


def test_from_a_file_for_a_sweep_that_is_resumed(caplog):
    Path("mine.py").write_text("diagnostics = {'peak': lambda flow, t: flow.array('h').max()}\n")
    Path("empty.py").write_text("")
    words = ["sweep", *flags(**TINY, lam="0,1"), "-o", "study"]
    assert_refused(glsg_here(*words, "--diagnostics-file", "empty.py"), "must define a dict")
    assert glsg_here(*words, "--diagnostics-file", "mine.py", "--wall-time", "1e-9").returncode == 75
    calls = itertools.count()
    glsg_mpi.resume("study", stop=lambda: next(calls) > 0)
    assert "NaN from here on: peak" in caplog.text
    assert_ok(glsg_here("resume", "study", "--diagnostics-file", "mine.py"))
    last = glsg_mpi.open_results("study").isel(time=-1)
    np.testing.assert_allclose(last.peak, last.sw_h.max(["y", "x"]), equal_nan=False)


def test_the_reserved_names_never_change():
    """They are those that users' programs have had to avoid. Any other may be in use in one."""
    names = " ".join(sorted(RESERVED_IN_A_RUN) + sorted(RESERVED_IN_A_SWEEP))
    assert zlib.crc32(names.encode()) == 0x4C3A2CEB


def test_a_later_variable_of_ours_gives_way_to_a_diagnostic_of_its_name(caplog):
    later = [name for name in [*RUN, *TIME_BOUNDS.dims] if name not in RESERVED_IN_A_RUN]
    assert {"sw_rossby_number", "wave_error", "time_bounds", "bnds"} < set(later)
    diagnostics = {name: own_rows if number % 2 else lambda flow, t: 7.0 for number, name in enumerate(later)}
    x, _ = mesh(16)
    np.savez("sea.npz", eta=np.cos(x), u=0 * x, v=0 * x)
    sea = {"initial": "sea.npz", "f": 1e-4, "g": 0.02, "depth": 500, "length": 8e5, "scheme": "exponential"}
    options = {**sea, "model": "sw", "t_end": "1h", "outputs": 1, "averages": "u", "fields": "none"}
    (member,) = glsg_mpi.sweep("study", diagnostics=diagnostics, **options).members
    result = glsg_mpi.resume(member.path, t_end="2h", diagnostics=diagnostics)
    assert not result.warnings and not caplog.messages and result.rossby_number.size == 0
    for path in (member.path, "study"):
        data = glsg_mpi.open_results(path, physical="all")
        assert all((data[name] == 7).all() for name in later[::2]) and all(
            "x" in data[name].dims for name in later[1::2]
        )
        assert "bounds" not in data.time.attrs


def test_a_name_is_refused_where_it_truly_collides(monkeypatch):
    glsg_mpi.run("run.h5", **TINY)
    with pytest.raises(glsg_mpi.InputError, match="in use"):  # the file has ours already
        glsg_mpi.resume("run.h5", t_end=2, diagnostics={"sw_rossby_number": mean_square})

    monkeypatch.setattr("glsg_mpi.ensemble.sweep.RESERVED_IN_A_SWEEP", ())  # as if drag were a later parameter
    options = {**TINY, "model": "sw", "diagnostics": {"drag": mean_square}}
    glsg_mpi.sweep("study", drag=0.1, **options)
    with pytest.raises(glsg_mpi.InputError, match="in use"):
        glsg_mpi.sweep("study", drag=[0.1, 0.2], **options)
