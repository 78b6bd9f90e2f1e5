"""Damage anywhere in one of our files gives one message, and in a sweep stops that member alone."""

import contextlib
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_refused, flags, glsg_here

import glsg_mpi
from glsg_mpi import GlsgError, InputError
from glsg_mpi.storage.results import read_results

QUICK = {**TINY, "fields": "sw_h,sw_u,sw_v"}
COMMANDS_ON_A_SWEEP = (["sweep", *flags(**QUICK), "-o"], ["sweep", "--status", "-o"], ["report", "-o", "report"])


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    calls = iter(range(10**6))
    glsg_mpi.run(folder / "good.h5", stop=lambda: next(calls) > 3, **QUICK)
    glsg_mpi.run(folder / "whole.h5", **QUICK)
    return folder


@pytest.fixture
def stopped(originals):
    """This test's own copies of a run that was stopped, good.h5, and of the same run to its end, whole.h5."""
    shutil.copytree(originals, ".", dirs_exist_ok=True)


@contextlib.contextmanager
def spoiling(source="good.h5"):
    Path("bad.h5").unlink(missing_ok=True)  # xarray may still hold a file that it failed to open
    shutil.copy(source, "bad.h5")
    with h5py.File("bad.h5", "r+") as file:
        yield file


def assert_resumes_right(what):
    errors = glsg_mpi.resume("bad.h5").errors["q"]
    with h5py.File("whole.h5") as whole:
        np.testing.assert_allclose(errors, whole["error_q"][:], atol=1e-9, err_msg=what)


def assert_right_or_refused(what):
    with contextlib.suppress(GlsgError):
        glsg_mpi.open_results("bad.h5").close()
    with contextlib.suppress(GlsgError):
        assert_resumes_right(what)


def test_an_undamaged_copy_is_opened_resumed_and_reported(stopped):
    """The control: to refuse every file would pass most of the tests below."""
    with spoiling():
        pass
    with glsg_mpi.open_results("bad.h5") as data:
        assert data.status == "stopped"
    assert_resumes_right("no damage")
    assert_ok(glsg_here("report", "bad.h5", "-o", "report"))


def test_an_undamaged_balance_file_and_sweep_are_reported(stopped):
    """The control for those two kinds."""
    glsg_mpi.balance_file("whole.h5", "split.h5")
    with spoiling("split.h5"):
        pass
    assert_ok(glsg_here("report", "bad.h5", "-o", "split-report"))

    glsg_mpi.sweep("study", stop=lambda: True, **QUICK)
    manifest = Path("study/sweep.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text())))
    for line in COMMANDS_ON_A_SWEEP:
        assert_ok(done := glsg_here(*line, "study"))
        assert "damaged" not in done.stdout


@pytest.mark.parametrize("value", [None, "nonsense"])
def test_any_attribute_lost_or_spoiled(stopped, value):
    with h5py.File("good.h5") as file:
        names = [name for name in file.attrs if not name.endswith("_version") or name == "format_version"]
    for name in names:
        with spoiling() as file:
            del file.attrs[name]
            if value:
                file.attrs[name] = value
        assert_right_or_refused(name)


@pytest.mark.parametrize(
    "name", ["time", "tau", "x", "k", "error_q", "sw_h", "sw_energy", "restart_sw_1", "restart_kx"]
)
def test_a_variable_lost_or_of_another_shape(stopped, name):
    for values in (None, np.zeros(5)):
        with spoiling() as file:
            del file[name]
            if values is not None:
                file[name] = values
        assert_right_or_refused(name)


def test_records_from_before_a_variable_was_lost_are_not_zeros(stopped):
    with spoiling() as file:
        del file["sw_energy"], file["sw_h"]
    glsg_mpi.resume("bad.h5")
    with h5py.File("bad.h5") as file:
        assert "sw_energy" not in file and np.isnan(file["sw_h"][0]).all() and np.isfinite(file["sw_h"][-1]).all()


@pytest.mark.parametrize("lost", ["method", "imbalance", "spectrum_balanced_h", "balanced_u"])
def test_a_damaged_balance_file_in_a_report(stopped, lost):
    glsg_mpi.balance_file("whole.h5", "split.h5")
    with spoiling("split.h5") as file:
        del (file.attrs if lost == "method" else file)[lost]
    assert_refused(glsg_here("report", "bad.h5", "-o", "report"), "bad.h5 is damaged")


@pytest.mark.parametrize("lost", ["status", "failure", "eps", "output_interval"])
def test_a_damaged_member_fails_alone(lost):
    member = glsg_mpi.sweep("study", **QUICK).members[0]
    with h5py.File(member.path, "r+") as file:
        del file.attrs[lost]
    done = glsg_here("sweep", *flags(**QUICK), "--lam", "0.5,1", "-o", "study")
    assert done.returncode == 1 and "1 complete" in done.stdout and f"lacks '{lost}'" in done.stdout
    assert "damaged" in glsg_here("sweep", "--status", "-o", "study").stdout
    assert "damaged" in Path("study/summary.csv").read_text()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: content.pop("members"),
        lambda content: content.update(shared=3),
        lambda content: content.update(members={}),
        lambda content: next(iter(content["members"].values())).pop("eps"),
        lambda content: next(iter(content["members"].values())).update(lam="x"),
    ],
)
def test_a_damaged_manifest(spoil):
    glsg_mpi.sweep("study", stop=lambda: True, **QUICK)
    spoil(content := json.loads(Path("study/sweep.json").read_text()))
    Path("study/sweep.json").write_text(json.dumps(content))
    for line in COMMANDS_ON_A_SWEEP:
        assert_refused(glsg_here(*line, "study"), "sweep.json is damaged")


def test_a_damaged_journal_or_verdict():
    glsg_mpi.sweep("study", **QUICK)
    before, journal = Path("study/summary.csv").read_text(), Path("study/sweep.journal")
    journal.write_bytes(journal.read_bytes().replace(b"0.5", b"0.7") + b"\xff half a li")
    assert glsg_mpi.sweep("study", **QUICK).status == "complete" and Path("study/summary.csv").read_text() == before
    Path("study/convergence.json").write_text('{"format_version": 1, "errors": []}')
    assert_refused(glsg_here("report", "study", "-o", "report"), "damaged")


def test_a_mistake_in_our_code_is_not_blamed_on_the_file(stopped, monkeypatch):
    stored = read_results(Path("good.h5"))
    with pytest.raises(KeyError):
        stored.series["eror_q"]
    with pytest.raises(InputError, match="damaged: it lacks 'flux_energy'"):
        stored.series["flux_energy"]

    def mistake(*_, **__):
        raise TypeError("our own")

    for place, call in [
        ("storage.validation.check_shape", glsg_mpi.open_results),
        ("storage.datasets.round_off", glsg_mpi.open_results),
        ("simulation.recorder.Accounts", glsg_mpi.resume),
        ("models.model.Model.restore", glsg_mpi.resume),
    ]:
        with monkeypatch.context() as patch, pytest.raises(TypeError, match="our own"):
            patch.setattr(f"glsg_mpi.{place}", mistake)
            call("good.h5")


def test_the_librarys_error_stays_as_the_cause(stopped):
    with spoiling() as file:
        del file["restart_sw_1"]
    with pytest.raises(InputError, match="checkpoint") as caught:
        glsg_mpi.resume("bad.h5")
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize("name", ["eps", "lam", "k0", "hyperviscosity"])
def test_a_number_that_has_become_a_text(stopped, name):
    with spoiling("whole.h5") as file:
        file.attrs[name] = str(file.attrs[name])
    assert_refused(glsg_here("report", "bad.h5", "-o", "report"), f"damaged: its {name} is")
