"""A report blames a file, the disk or our own code, each only when it is to blame."""

import errno
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import TINY, assert_refused, glsg_here

from glsg_mpi import StorageError, balance_file, report, run, sweep
from glsg_mpi.reporting.text_blocks import Table


@pytest.mark.parametrize("kind", [KeyError, TypeError, RuntimeError, ValueError])
def test_a_mistake_in_our_code_comes_out_as_itself(monkeypatch, kind):
    def mistake(*_, **__):
        raise kind("our own")

    run("run.h5", **TINY)
    for place in ("runs.section.run_summary", "drawing.maps.MapPanels.draw_map", "page.csv_text"):
        with monkeypatch.context() as patch, pytest.raises(kind, match="our own") as caught:
            patch.setattr(f"glsg_mpi.reporting.{place}", mistake)
            report("run.h5", "report")
        assert type(caught.value) is kind
    assert not list(Path("report").iterdir())


def test_a_full_disk_is_not_blamed_on_the_input(monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run("run.h5", **TINY)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", full_disk)
    with pytest.raises(StorageError, match=r"^cannot write report: No space left on device\.$"):
        report("run.h5", "report")


@pytest.mark.parametrize("lost", ["imbalance_h", "imbalance_u", "iterations"])
def test_a_balance_file_that_lacks_a_part(lost):
    run("run.h5", **TINY)
    balance_file("run.h5", "split.h5", method="geostrophic")
    with h5py.File("split.h5", "r+") as file:
        del file[lost]
    assert_refused(glsg_here("report", "split.h5", "-o", "report"), "split.h5 is damaged: it lacks")


def test_a_rival_that_lacks_its_cost():
    result = sweep("study", balance_model=["glsg", "quasi-geostrophic"], fields="none", **TINY)
    with h5py.File(result.members[0].path, "r+") as file:
        del file.attrs["seconds_balance"]
    assert_refused(glsg_here("report", "study", "-o", "report"), "is damaged: it lacks 'seconds_balance'")


def test_open_edges_with_no_answer_in_any_record():
    run("run.h5", n=48, k0=4, t_end=0.05, outputs=1, model="sw")
    balance_file("run.h5", "split.h5", region="1,5,1,5", method="geostrophic", time_index="all")
    with h5py.File("split.h5", "r+") as file:
        file["iterations"][...] = np.nan
    assert "No method found a balanced flow in record 1." in report("split.h5", "report").read_text("utf-8")


def test_no_animation_of_a_field_that_was_lost_at_the_start():
    run("run.h5", **TINY)
    with h5py.File("run.h5", "r+") as file:
        file["sw_q"][0] = np.nan
    assert "no animation, because sw_q has no values" in report("run.h5", "report", animate=True).read_text("utf-8")


@pytest.mark.parametrize("name", ["index.html", "spectra.csv"])
def test_an_input_that_has_the_name_of_one_of_the_reports_files_is_not_replaced(name, monkeypatch):
    def one_table(page, *_, **__):
        page.add_table(Table("a table", ["k"], [["1"]]), "spectra")

    monkeypatch.setattr("glsg_mpi.reporting.report.fill_page", one_table)
    (member,) = sweep("study", **TINY).members
    Path("report").mkdir()
    precious = member.path.rename(Path("report", name))
    member.path.symlink_to(precious.resolve())
    before = precious.read_bytes()

    for given in (precious, member.path, "study"):  # the file itself, a link to it, and a sweep with such a link
        done = glsg_here("report", given, "-o", "report", "--overwrite")
        assert_refused(done, f"report/{name} is an input of this job")
        assert list(Path("report").iterdir()) == [precious] and precious.read_bytes() == before
    assert report("study", "study/report").exists()  # the folder of a sweep may still hold its report
