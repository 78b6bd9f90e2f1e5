"""Balance with open edges, here and by jaxparrow, on flows that obey our own equations.

    python tools/benchmarks/open_edges.py JAXPARROW_PYTHON

jaxparrow runs in its own environment, in double precision, and its row is the best of all its methods and a range of
settings, chosen against the truth. It takes only longitude and latitude, so its Earth is made 1,000 times larger, which
gives it the same f-plane. Times are of a second call, so they leave out compiling.
"""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

F, G, INWARD = 1e-4, 9.81, 8


def measured(solve, exact):
    """The rms error over the rms speed, from `INWARD` cells in; and the seconds."""
    solve()
    began = time.perf_counter()
    found = np.array(solve())
    seconds, inside = time.perf_counter() - began, np.s_[:, INWARD:-INWARD, INWARD:-INWARD]
    return float(np.nan_to_num(np.linalg.norm((found - exact)[inside]) / np.linalg.norm(exact[inside]), nan=9)), seconds


def theirs(path):
    import jax

    jax.config.update("jax_enable_x64", True)
    import jaxparrow
    from jaxparrow.utils import geometry

    geometry.EARTH_RADIUS *= 1000
    case = np.load(path)
    latitude, angle = np.arcsin(F / (2 * geometry.EARTH_ANG_SPEED)), case["step"] / geometry.EARTH_RADIUS
    rows, columns = (angle * (np.arange(size) - size / 2) for size in case["eta"].shape)
    lon, lat = np.degrees(np.meshgrid(columns / np.cos(latitude), latitude + rows))
    settings = [("gradient_wind", {})]
    settings += [("fixed_point", {"n_it": n, "res_eps": stop}) for n in (3, 20, 100) for stop in (1e-2, 1e-6)]
    settings += [
        ("minimization_based", {"n_it": n, "optim": optim, "optim_kwargs": {"learning_rate": rate}})
        for n in (200, 2000)
        for optim, rate in (("sgd", 5e-3), ("sgd", 5e-2), ("adam", 1e-4), ("adam", 1e-3))
    ]

    def solve(name, options):
        found = getattr(jaxparrow, name)(lat, lon, case["eta"], is_grid_rectilinear=True, **options)
        return np.array(found.ucg), np.array(found.vcg)

    rows = [(*measured(partial(solve, *each), case["exact"]), *each) for each in settings]
    Path(path).with_suffix(".json").write_text(json.dumps(min(rows, key=lambda row: row[0])))


def cases():
    sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
    from charts import eddy

    import glsg_mpi

    for name, height in (("cyclone", -0.3), ("anticyclone", 0.25)):
        data, exact = eddy(height)
        yield name, data.ssh.values, exact, 1e4, 2.0
    # A window of a turbulent run, with the waves that it has, 2 m deep.
    model = glsg_mpi.make_model("sw", n=256, eps=0.5, amplitude=0.3, scheme="exponential", initial_balance="nnmd-3")
    model.advance(20)
    length, window = np.sqrt(G * 2 / 0.5) / F, np.s_[..., 40:168, 60:188]
    exact = 0.5 * F * length * np.stack([model.flow().array(name) for name in "uv"])
    yield "run", 2 * (model.flow().array("h")[window] - 1), exact[window], 2 * np.pi * 6 * length / 256, 2.0


def ours(eta, step, depth, method):
    import xarray as xr

    import glsg_mpi

    coords = {name: (name, step * np.arange(size), {"units": "m"}) for name, size in zip("yx", eta.shape, strict=True)}
    data = xr.Dataset({"ssh": (("y", "x"), eta, {"units": "m"})}, coords)
    out = glsg_mpi.balance_dataset(data, f=F, g=G, depth=depth, edges="open", keep="h", method=method)
    return out.balanced_u, out.balanced_v


if sys.argv[1].endswith(".npz"):
    theirs(sys.argv[1])
else:
    for name, eta, exact, step, depth in cases():
        with tempfile.TemporaryDirectory() as folder:
            np.savez(path := Path(folder, "case.npz"), eta=eta, exact=exact, step=step)
            subprocess.run([sys.argv[1], __file__, path], check=True)
            print(name, "jaxparrow", *json.loads(path.with_suffix(".json").read_text()))
        for method in ("geostrophic", "delta-gamma-2"):
            print(name, method, *measured(partial(ours, eta, step, depth, method), exact), flush=True)
