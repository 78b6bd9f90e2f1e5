import shutil
from pathlib import Path

import pytest
from helpers import ROOT, TINY, assert_ok, flags, glsg, load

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
