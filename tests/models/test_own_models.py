import shutil
from pathlib import Path

import h5py
import pytest
from helpers import ROOT, TINY, assert_ok, assert_refused, flags, glsg, load

MODEL = """
{imports}

class Mine(BalanceModel, name="mine"):
    def invert(self, q):
        anomaly = -self.grid.plus(q, -self.grid.mean(q)) / (1 + self.eps * self.grid.K2)
        return self.grid.plus(anomaly, 1), self.grid.perp_grad(anomaly)
"""


@pytest.mark.parametrize("imports", ["from glsg_mpi import BalanceModel, make_model", "from ... import BalanceModel"])
def test_a_file_in_the_forecasts_folder_is_found(imports):
    shutil.copytree(ROOT / "glsg_mpi", "glsg_mpi")  # python -m takes this copy, from the working folder
    Path("glsg_mpi/balancing/forecasts/mine.py").write_text(MODEL.format(imports=imports))
    assert_ok(glsg("run", *flags(**TINY, balance_model="mine"), "-o", "run.h5"))
    assert load("run.h5").balance_model == "mine"


IMPORTS = "from glsg_mpi import BalanceModel"


def test_a_file_on_the_command_line_runs_sweeps_and_resumes():
    Path("mine.py").write_text(MODEL.format(imports=IMPORTS))
    own = ["--model-file", "mine.py"]
    assert_ok(glsg("sweep", *flags(**TINY, balance_model="glsg,mine"), *own, "-o", "study", ranks=2, shared=True))
    (path,) = Path("study").glob("*mine.h5")
    assert load(path).balance_model_origin == "model_file_mine.Mine"
    assert_refused(glsg("resume", path, "--t-end=2"), "--model-file")  # the file's word imports nothing
    assert_ok(glsg("resume", path, "--t-end=1.5", *own))
    Path("mine.py").write_text("import nothing_of_the_kind")
    assert_refused(glsg("resume", path, *own, ranks=2, shared=True), "ModuleNotFoundError")
    Path("own.toml").write_text("model_file = 'mine.py'")
    assert_refused(glsg("run", "own.toml", "-o", "run.h5"), "unknown parameter")


def test_an_installed_class_wins_and_an_old_file_needs_it():
    Path("site/rival-1.dist-info").mkdir(parents=True)
    Path("site/rival.py").write_text(MODEL.format(imports=IMPORTS).replace(', name="mine"', ""))
    Path("site/rival-1.dist-info/METADATA").write_text("Name: rival\nVersion: 1\n")
    points = "[glsg_mpi.balance_models]\nquasi-geostrophic = rival:Mine\nbroken = absent:Model\n"
    Path("site/rival-1.dist-info/entry_points.txt").write_text(points)
    installed = {"PYTHONPATH": "site"}
    assert_ok(glsg("run", *flags(**TINY, balance_model="quasi-geostrophic"), "-o", "run.h5", env=installed))
    with h5py.File("run.h5", "r+") as file:  # as the first release wrote it
        assert file.attrs.pop("balance_model_origin") == "rival.Mine"
    assert_refused(glsg("resume", "run.h5", "--t-end=2"), "own class")
    assert_ok(glsg("resume", "run.h5", "--t-end=2", env=installed))


def test_a_folder_never_mixes_two_classes_of_one_name():
    Path("mine.py").write_text(MODEL.format(imports=IMPORTS).replace('"mine"', '"quasi-geostrophic"'))
    words = ["sweep", *flags(**TINY, balance_model="quasi-geostrophic"), "-o", "study"]
    assert_ok(glsg(*words, "--model-file=mine.py"))
    assert_refused(glsg(*words, "--seed=2"), "another class")
