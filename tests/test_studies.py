"""The studies of docs/how-to/studies.md and the notebook, as they are written but for their sizes."""

import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from helpers import ENV, ROOT, assert_ok, script
from nbclient import NotebookClient

import glsg_mpi

STUDIES = ("seamount", "stirred_turbulence", "zonal_jets", "own_model", "baroclinic_jet")


def smaller(code, changes):
    for old, new in changes.items():
        assert old in code
        code = code.replace(old, new)
    return code


def study(name, changes):
    return smaller((ROOT / "examples" / f"{name}.py").read_text("utf-8"), changes)


def test_the_manual_shows_them_as_they_are():
    shown = re.findall(r"```python\n(.*?)```", (ROOT / "docs/how-to/studies.md").read_text("utf-8"), re.DOTALL)
    assert shown == [study(name, {}) for name in STUDIES]
    assert max(len(code.splitlines()) for code in shown) <= 25


def test_the_seamount_on_two_ranks():
    assert_ok(script(study("seamount", {"800e3, 96": "800e3, 36", '"400d"': '"40d"'}), ranks=2, shared=True))
    last = glsg_mpi.open_results("seamount", physical="all").squeeze().isel(time=-1)
    assert last.sw_energy.diff("drag").max() < 0
    assert (last.mean_sw_vorticity.sel(x=400e3, y=400e3, method="nearest") > 0).all()  # an anticyclone, in the south
    assert Path("seamount-report/mean-flow.png").exists()


def test_the_stirred_turbulence(capsys, monkeypatch):
    monkeypatch.setattr("glsg_mpi.reporting.movies.Film.write", lambda film, path, progress: path.touch() or [])
    sizes = {
        "n=96, t_end=200, outputs=100": "n=24, t_end=2, outputs=2",
        "[64, 96], t_end=400": "[18, 24], t_end=8, outputs=8",
    }
    exec(study("stirred_turbulence", sizes), {})
    assert re.search(r"rossby_number: 0\.0\d+, not converged: the hyperviscosity", capsys.readouterr().out)
    assert len(list(Path("stirred-report").glob("movie-sw_vorticity.*"))) == 1


def test_the_zonal_jets(capsys):
    sizes = {
        '"n": 160, "t_end": "1500d", "outputs": 60': '"n": 120, "t_end": "20d", "outputs": 2',
        "slice(30, None)": "slice(2, None)",
        "[2e-11, 4e-11, 8e-11]": "[2e-11, 8e-11]",
        "jets.members]": "jets.members[:1]]",
    }
    exec(study("zonal_jets", sizes), {})
    # The stirring has given the speed √(2Pt), less 2.5 % for the drag.
    speed = 0.975 * np.sqrt(2 * 1e-9 * 20 * 86400)
    rhines = [float(km) for km in re.findall(r"Rhines scale is (\d+) km", capsys.readouterr().out)]
    assert rhines == pytest.approx([2e-3 * np.pi * np.sqrt(2 * speed / beta) for beta in (2e-11, 8e-11)], rel=0.05)
    assert Path("jets-report/zonal-mean.png").exists()


def test_a_model_of_ones_own(monkeypatch):
    monkeypatch.setattr(glsg_mpi.BalanceModel, "registry", {})
    exec(study("own_model", {'"n": 192, "tau_end": 0.1': '"n": 128, "tau_end": 0.01', ', "2^-4", "2^-5"': ""}), {})
    page = Path("ranking-report/index.html").read_text("utf-8")
    assert re.search(r"to the most is glsg with λ = ½ .* and mine", page)
    assert "our own model “mine”" in page  # with a capital Y where it starts a sentence
    assert "he mine model" not in page


def test_the_baroclinic_jet(capsys):
    exec(
        study("baroclinic_jet", {'"n": 256, "t_end": "30d", "outputs": 6': '"n": 64, "t_end": "10d", "outputs": 1'}), {}
    )
    assert re.search(r"day 10: converted 0.1[12], barotropic 0.1[01]", capsys.readouterr().out)
    assert Path("cycle-report/index.html").exists()


def test_the_notebook(request):
    if request.config.getoption("--quick"):
        pytest.skip("it starts another process")
    notebook = nbformat.read(ROOT / "examples/seamount.ipynb", as_version=4)
    first, *cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    first.source = smaller(first.source, {'96, "400d"': '36, "10d"'})
    first.source += "\nimport glsg_mpi.runtime.notebook\nglsg_mpi.runtime.notebook._SECONDS_BEFORE_A_BAR = 0"
    NotebookClient(notebook, timeout=120).execute(env=ENV)

    outputs = [output for cell in cells for output in cell.outputs]
    printed = [line for output in outputs if output.output_type == "stream" for line in output.text.splitlines()]
    assert not [line for line in printed if "no velocities" not in line and "does not resolve" not in line]  # on 36²
    shown = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert re.search(
        r"glsg_mpi.Flow.*<progress.*glsg_mpi.SweepResult.*3 complete.*<iframe.*data:image/png", shown, re.DOTALL
    )
