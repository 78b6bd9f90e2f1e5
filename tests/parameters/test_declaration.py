"""A parameter is declared once, and all that the package knows of it follows from there."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, assert_ok, load, mesh, script

import glsg_mpi
from glsg_mpi.parameters.config import Config
from glsg_mpi.storage.versions import format_of_run, format_of_sweep

# The newest format that has been released, and the parameters that its release knows. Only a release changes these.
RELEASED_FORMAT = 10
RELEASED_PARAMETERS = """
    f g depth length h_var u_var v_var axes c_grid time_index time select topography coriolis eps lam n k0 aspect
    initial q_var seed amplitude spectrum_exponent spectrum_power initial_balance ramp_time slow_ramp tau_end t_end
    outputs monitor_every rebalance probes model balance_model scheme dt_factor step_n hyperviscosity tolerance
    precision drag relaxation relax_to stirring stirring_k stirring_width stir tracers budgets fields averages
    reproducible checkpoint_every wall_time form beta sponge sponge_edges froude viscosity diffusivity damping_time
    damping_order damping_factor geometry radius omega belt layers gravities abyss stirred_layers tracer_layers
"""


def test_no_older_release_resumes_a_run_without_a_new_parameter():
    known = {*RELEASED_PARAMETERS.split(), *Config.controls()}  # the controls change no result
    dropped = [
        each.name for each in Config.parameters() if each.name not in known and each.since_format <= RELEASED_FORMAT
    ]
    assert not dropped, f"declare {dropped} with since_format={RELEASED_FORMAT + 1}"


def test_the_released_parameters_are_those_of_the_newest_sample():
    samples = (ROOT / "tests/data").glob("format-*")
    assert max(int(re.findall(r"\d+", path.name)[0]) for path in samples) == RELEASED_FORMAT


@pytest.mark.parametrize(
    ("given", "of_an_old_run", "of_a_sweep"),
    [
        ({}, 1, 1),
        ({"drag": 0.1}, 2, 1),
        ({"precision": "mixed"}, 4, 1),
        ({"fields": "q"}, 1, 1),
        ({"fields": "vorticity"}, 5, 5),
        ({"averages": "h"}, 5, 5),
    ],
)
def test_the_formats_that_the_released_parameters_need(given, of_an_old_run, of_a_sweep):
    values = Config.build(given).values()
    assert format_of_run(values, earlier_version=None) == 6
    assert format_of_run(values, earlier_version=1) == of_an_old_run
    assert format_of_sweep([Config().values(), values], earlier_version=1) == of_a_sweep


# It plays the next release, whose parameters/config.py has one more declaration, and in which nothing else differs.
NEXT_RELEASE = '''
import importlib.util, sys
from pathlib import Path

DECLARATION = """
    friction: float | None = declare(
        Role.PHYSICS, None, positive, "a made-up rate", quantity=RATE, in_report="made-up friction", since_format=NEXT
    )
"""
spec = importlib.util.find_spec("glsg_mpi.parameters.config")
before, mark, after = Path(spec.origin).read_text("utf-8").partition("    # This is no parameter.")
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
exec(before + DECLARATION + mark + after, vars(sys.modules[spec.name]))

import glsg_mpi
from glsg_mpi.cli.arguments import _build
from glsg_mpi.reporting.experiment import what_was_run
from glsg_mpi.storage.results import read_results

Path("help.txt").write_text(_build()[1]["run"].format_help(), "utf-8")
sea = {"initial": "sea.nc", "f": 1e-4, "g": 0.02, "depth": 400, "model": "sw", "t_end": 0.1, "outputs": 1}
glsg_mpi.run("without.h5", **sea)
glsg_mpi.run("with.h5", friction="1/(10d)", **sea)
glsg_mpi.resume("with.h5", t_end=0.2)
glsg_mpi.sweep("study", friction=[0.1, 0.2], stop=lambda: True, **sea)
Path("report.txt").write_text(" ".join(what_was_run([read_results(Path("with.h5"))])), "utf-8")
flow = glsg_mpi.make_model("sw", n=16, k0=2).flow()
assert glsg_mpi.make_model("sw", flow, friction=0.5).config.friction == 0.5
'''


def test_a_made_up_parameter_needs_its_declaration_alone():
    x, y = mesh(16)
    coords = {"x": ("x", 1e5 * x[0], {"units": "m"}), "y": ("y", 1e5 * y[:, 0], {"units": "m"})}
    xr.Dataset({"eta": (("y", "x"), np.cos(x + y), {"units": "m"})}, coords).to_netcdf("sea.nc")
    next_format = 99
    assert_ok(script(NEXT_RELEASE.replace("=NEXT", f"={next_format}"), ranks=0))

    topics = Path("help.txt").read_text("utf-8").split("\n\n")
    assert [topic.splitlines()[0] for topic in topics if "--friction" in topic] == ["more physics:"]
    assert "The physics includes made-up friction." in Path("report.txt").read_text("utf-8")
    with xr.open_dataset("with.h5") as run:
        unit_of_time = run.length_scale / run.velocity_scale
        assert run.friction == pytest.approx(unit_of_time / (10 * 86400), rel=1e-12)
        assert run.format_version == next_format
    assert json.loads(Path("study/sweep.json").read_text())["format_version"] == next_format

    # This process is the older release.
    for path in ("with.h5", "study"):
        with pytest.raises(glsg_mpi.InputError, match="needs a newer glsg-mpi"):
            glsg_mpi.resume(path)
    assert load("without.h5").format_version == 6
    assert glsg_mpi.resume("without.h5", t_end=0.2).status == "complete"
