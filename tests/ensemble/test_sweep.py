import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, TINY, assert_ok, assert_refused, finish, flags, glsg, glsg_here, launch, mesh, smooth_height

import glsg_mpi
from glsg_mpi import InputError, run, sweep

QUICK = {**TINY, "outputs": 1, "fields": "none"}


def summary(folder="study"):
    with open(f"{folder}/summary.csv", newline="") as file:
        return list(csv.DictReader(file))


def stamps():
    return {path.name: path.stat().st_mtime_ns for path in Path("study").glob("*.h5")}


def test_a_second_sweep_skips_resumes_and_adds():
    calls = iter(range(10**6))
    assert sweep("study", lam=[0.5, 0.5001], stop=lambda: next(calls) > 2, **QUICK).status == "stopped"
    assert "1 stopped, 1 pending" in glsg_here("sweep", "--status", "-o", "study").stdout
    assert sweep("study", lam=[0.5, 0.5001], **QUICK).status == "complete"
    before = stamps()
    sweep("study", lam="1/2,1", **QUICK)
    assert len(before) == 2 and stamps().items() > before.items()
    rows = summary()
    assert [row["lam"] for row in rows] == ["0.5", "0.5", "0.5001", "0.5001", "1.0", "1.0"]
    assert float(rows[-1]["error_gamma"]) == pytest.approx(run("one.h5", lam=1, **QUICK).errors["gamma"][-1], rel=1e-9)


@pytest.mark.parametrize("change", [{"scheme": "slow"}, {"t_end": 2}, {"fields": "all"}, {"amplitude": 0.1, "lam": 0}])
def test_other_settings_are_refused(change):
    sweep("study", **QUICK)
    before = stamps(), summary()
    with pytest.raises(InputError, match=next(iter(change))):
        sweep("study", **{**QUICK, **change})
    assert (stamps(), summary()) == before


def test_a_changed_initial_file_is_refused():
    np.savez("h.npz", h=smooth_height(*mesh(16)))
    sweep("study", initial="h.npz", **QUICK)
    assert sweep("study", initial=Path("h.npz").absolute(), **QUICK).status == "complete"
    np.savez("h.npz", h=smooth_height(*mesh(16)).T)
    with pytest.raises(InputError, match="another initial file"):
        sweep("study", initial="h.npz", lam=1, **QUICK)


def test_cases_from_a_file_with_failures_on_two_groups():
    Path("cases.toml").write_text(
        "n = 16\nk0 = 2\nt_end = 30\noutputs = 1\n"
        "[[case]]\nlam = [0, 80]\n[[case]]\ndt_factor = 2\n[[case]]\nscheme = 'slow'\n[[case]]\nn = 24\n"
    )
    done = glsg("sweep", "cases.toml", "-o", "study", ranks=2, shared=True)
    assert done.returncode == 1 and "3 complete" in done.stdout and "2 failed" in done.stdout
    failed = {row["lam"]: row["reason"] for row in summary() if row["status"] == "failed"}
    assert "must be positive" in failed["80.0"] and "failed at t" in failed["0.5"]
    assert {row["scheme"] for row in summary()} == {"rk4", "slow"}
    before = stamps()
    assert glsg_here("sweep", "cases.toml", "-o", "study").returncode == 1 and stamps() == before
    assert glsg_here("sweep", "cases.toml", "-o", "study", "--retry-failed").stderr.count(" failed: ") == 2


def test_many_jobs_on_one_folder_do_each_run_once():
    line = ["sweep", *flags(**QUICK), "--seed", ",".join(map(str, range(24))), "-o", "study"]
    jobs = [launch(*line), launch(*line), launch(*line, "--ranks-per-run", "2", ranks=2)]
    done = [finish(job) for job in jobs]
    for job in done:
        assert_ok(job)
    assert sum(job.stdout.count("finished after") for job in done) == 24
    assert [row["status"] for row in summary()] == ["complete"] * 48


def test_the_preset_and_a_dry_run():
    done = glsg_here("sweep", "paper", "--dry-run", "-o", "study")
    rows = [line.split() for line in done.stdout.splitlines()[1:-2]]
    assert len(rows) == 9 * 3 + 13 and rows[0][0] == "2^-5" and rows[-1][0] == "2^-1" and not Path("study").exists()
    assert "80 runs" in glsg_here("sweep", "paper", "--dry-run", "--n", "128", "--seed", "1,2").stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--eps", "0,125"], "decimals with a point"),
        (["--lam", "0,,1"], "lam"),
        (["--n", "64,16"], "n/3"),
        (["--ranks-per-run", "2"], "does not divide"),
        (["--status"], "holds no sweep"),
        (flags(**dict.fromkeys(("eps", "lam", "seed"), ",".join(map(str, range(1, 60))))), "at most 100000"),
    ],
)
def test_bad_sweeps_start_nothing(words, cause):
    assert_refused(glsg_here("sweep", *words, "-o", "study"), cause)
    assert not Path("study").exists()


def test_a_member_that_cannot_resume_is_a_failure():
    calls = iter(range(10**6))
    (member,) = sweep("study", stop=lambda: next(calls) > 0, **QUICK).members
    with h5py.File(member.path, "r+") as file:
        del file["restart_sw_0"]
    result = sweep("study", **QUICK)
    assert result.status == "failed" and "checkpoint" in result.members[0].reason


def test_no_communicator_leaks():
    from mpi4py import MPI

    def next_handle():
        comms = [MPI.COMM_WORLD.Dup() for _ in range(8)]
        handles = [comm.py2f() for comm in comms]
        for comm in comms:
            comm.Free()
        return handles

    sweep("study", **QUICK)
    before = next_handle()
    sweep("study", seed=[2, 3, 4], **QUICK)
    assert next_handle() == before


def test_a_name_that_looks_like_a_formula_stays_text():
    np.savez("=1+1.npz", h=smooth_height(*mesh(16)))
    np.savez("b.npz", h=smooth_height(*mesh(16)).T)
    sweep("study", cases=[{"initial": "=1+1.npz"}, {"initial": "b.npz"}], **QUICK)
    assert {row["initial"] for row in summary()} == {"'=1+1.npz", "b.npz"}


def test_a_folder_of_format_1_is_taken_up():
    Path("study").mkdir()
    shutil.copy(ROOT / "tests/data/format-1-sweep.json", "study/sweep.json")
    (name,) = json.loads(Path("study/sweep.json").read_text())["members"]
    shutil.copy(ROOT / "tests/data/format-1.h5", f"study/{name}.h5")
    done = glsg_here(
        "sweep", *flags(n="16x14", k0=2, t_end=3, outputs=3, fields="sw_q,balance_h", monitor_every=1), "-o", "study"
    )
    assert "resumed and finished" in done.stdout and len(summary()) == 4


def test_resume_finishes_a_sweep_and_its_progress_counts_the_runs():
    calls, seen = iter(range(10**6)), []
    options = {**TINY, "eps": "2^-4.5,0.3", "lam": [0, 1], "fields": "none"}
    assert sweep("study", stop=lambda: next(calls) > 3, **options).status == "stopped"
    assert "2^-4.5" in glsg_here("sweep", "--status", "study").stdout
    assert_refused(glsg_here("resume", "study", "--tau-end", 1), "keeps its end")
    result = glsg_mpi.resume("study", progress=lambda *told: seen.append(told))
    assert result.status == "complete" and len(list(Path("study").glob("*.h5"))) == 4
    labels, fractions = zip(*seen, strict=True)
    assert "0 of 4 runs done; eps=2^-4.5_lam" in labels[0] and "3 of 4 runs done" in labels[-1]
    assert list(fractions) == sorted(fractions) and fractions[-1] == pytest.approx(1)
    assert sweep("study", **options).status == "complete"


def test_a_sweep_opens_as_one_dataset():
    cases = [{"eps": [0.5, 0.25], "lam": [0, 1], "seed": [1, 2]}, {"eps": 0.5, "lam": 0.5, "fields": "none"}]
    result = sweep("study", cases=cases, n=12, k0=2, tau_end=0.04, outputs=4, fields="sw_q")
    data = glsg_mpi.open_results("study")
    assert data.error_q.dims == ("eps", "lam", "seed", "tau") and data.sw_q.shape == (2, 3, 2, 5, 12, 12)
    for member in result.members:
        place = {name: member.parameters[name] for name in ("eps", "lam", "seed")}
        with glsg_mpi.open_results(member.path) as run:
            for name in {"error_q", "spectrum_sw_q", "time", "sw_q"} & set(run.variables):
                assert np.array_equal(data[name].sel(**place, tau=0.03), run[name].sel(tau=0.03)), name
    assert data.status.sel(eps=0.25, lam=0.5, seed=1) == "absent"
    assert data.sw_q.sel(lam=0.5).isel(x=3).isnull().all() and data.error_q.sel(eps=0.25, lam=0.5).isnull().all()
