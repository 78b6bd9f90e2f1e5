import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ENV, TINY, assert_ok, assert_refused, flags, glsg, glsg_here, load, mesh

from glsg_mpi.cli.arguments import _build, parse
from glsg_mpi.cli.display import Display
from glsg_mpi.cli.help_text import COMMANDS


def test_negative_values_aliases_and_a_bare_c_grid():
    assert (
        parse(["sweep", "--Lambda", "-0.25,0", "--t_end=2", "-o", "d"])[1].items()
        >= {"lam": "-0.25,0", "t_end": "2"}.items()
    )
    found = parse(["balance", "--c-grid", "a.nc", "--f", "-1e-4", "-o", "b.h5"])[1]
    assert found.items() >= {"f": "-1e-4", "c_grid": "auto", "path": ["a.nc"]}.items()


@pytest.mark.parametrize("command", ["run", "resume", "sweep", "converge", "report", "balance", "info"])
def test_help_has_an_example_and_loads_nothing_heavy(command):
    line = [sys.executable, "-X", "importtime", "-m", "glsg_mpi", command, "--help"]
    done = subprocess.run(line, env=ENV, text=True, capture_output=True)
    assert_ok(done)
    assert "example:" in done.stdout and ("default:" in done.stdout or command in ("report", "info"))
    assert "numpy" not in done.stderr and "mpi4py" not in done.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_each_flag_once_with_the_usual_ones_first_and_examples_that_parse(command):
    parser = _build()[1][command]
    shown = re.findall(r"(?m)^  (?:-\w(?: \w+)?, )?--([\w-]+)", parser.format_help())
    declared = [action.option_strings[-1].removeprefix("--") for action in parser._actions if action.option_strings]
    usual = [name.replace("_", "-") for name in COMMANDS[command].usual_flags]
    assert sorted(shown) == sorted(declared) and shown[: len(usual)] == usual
    for example in COMMANDS[command].examples.values():
        assert parse(example.partition("glsg ")[2].split())[0] == command


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--lam -0.5", "lam: must be greater than -0.5"),
        ("--eps 0", "eps: must be greater than 0"),
        ("--eps nan", "eps: 'nan'"),
        ("--eps 0,125", "comma"),
        ("--eps 1e-9", "steps"),
        ("--eps 1 --eps 2", "twice"),
        ("--n 32", "n/3 >= 2 k0"),
        ("--n 48 --amplitude 1.5", "height h must be positive"),
        ("--n 48 --eps 4", "potential vorticity q must be positive"),
        ("--n 32768", "of memory"),
        ("--n 99999", "n: must be"),
        ("--n 4096 --outputs 10000", "needs about"),
        ("--initial nowhere.npz", "no file nowhere.npz"),
        ("--initial randon", "Did you mean random"),
        ("--initial empty.npz", "not an .npz"),
        ("--initial pickled.npz", "real numbers"),
        ("--initial tall.npz", "mean of h must be 1"),
        ("--balance-model l1", "not one of"),
        ("--fields sw_qq", "Did you mean sw_q"),
        ("--f 1e-4", "needs f, g, depth and length"),
        ("--tau-ed 1", "Did you mean --tau-end"),
        ("nowhere.toml", "cannot read nowhere.toml"),
        ("unknown.toml", "unknown parameter 'colour'"),
    ],
)
def test_bad_input_gets_one_message_and_costs_nothing(words, cause):
    Path("run.h5").write_text("precious")
    Path("empty.npz").touch()
    Path("unknown.toml").write_text("colour = 1")
    np.savez("pickled.npz", h=np.full((8, 8), None))
    np.savez("tall.npz", h=2 + 0 * mesh(8)[0])
    before = sorted(Path().iterdir())
    assert_refused(glsg_here("run", *words.split(), "-o", "run.h5", "--overwrite"), cause)
    assert Path("run.h5").read_text() == "precious" and sorted(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("output", "cause"), [("old.h5", "--overwrite"), ("no/run.h5", "cannot write"), (".", "regular")]
)
def test_bad_outputs(output, cause):
    Path("old.h5").write_text("precious")
    assert_refused(glsg_here("run", *flags(**TINY), "-o", output), cause)
    assert Path("old.h5").read_text() == "precious"


def test_flags_override_the_file_and_the_errors_are_tabled():
    Path("a.toml").write_text("n = 16\nk0 = 2\nlam = 1\ntau_end = 5\noutputs = 1\n")
    Path("run.h5").write_text("old")
    done = glsg_here("run", "a.toml", "--t-end", "1", "-o", "run.h5", "--overwrite")
    assert_ok(done)
    data = load("run.h5")
    assert data.lam == 1 and data.time[-1] == 1 and f"{float(data.error_gamma[-1]):.4e}" in done.stdout


def test_a_batch_log_gets_plain_occasional_lines(monkeypatch, capsys):
    clock = iter(np.arange(0, 4000, 0.1))
    monkeypatch.setattr("time.monotonic", lambda: next(clock))
    display = Display(True)
    for step in range(36000):
        display.progress("tau = 0.5", step / 36000)
    out = capsys.readouterr().out
    assert 5 < out.count("\n") < 40 and "\r" not in out


def test_a_memory_cap_is_met_with_a_message():
    line = f"ulimit -v 3000000 -t 60; exec '{sys.executable}' -m glsg_mpi run --n 3000 -o run.h5"
    assert_refused(subprocess.run(["bash", "-c", line], env=ENV, text=True, capture_output=True), "GB of memory")


def test_a_launcher_of_another_mpi_is_refused():
    assert_refused(
        glsg("run", *flags(**TINY), "-o", "run.h5", env={"PMI_SIZE": "4", "PMI_RANK": "0"}), "4 one-rank copies"
    )
    assert not Path("run.h5").exists()


def test_a_plain_run_loads_none_of_the_intake():
    line = [sys.executable, "-X", "importtime", "-m", "glsg_mpi", "run", *flags(**TINY), "-o", "run.h5"]
    done = subprocess.run(line, env=ENV, text=True, capture_output=True)
    assert_ok(done)
    assert "h5py" in done.stderr and not [name for name in ("xarray", "intake", "matplotlib") if name in done.stderr]


def test_info():
    done = glsg("info", ranks=2)
    assert_ok(done)
    assert done.stdout.count("fit together") == 1 and "fftw-3" in done.stdout and not list(Path().iterdir())


@pytest.mark.parametrize(
    ("words", "mend"),
    [("sweep --lam 0 0.5 -o study", "--lam 0,0.5"), ("report run.h5", "An example is: glsg report study -o report")],
)
def test_a_newcomers_slip_gets_an_example(words, mend):
    assert_refused(glsg_here(*words.split()), mend)
