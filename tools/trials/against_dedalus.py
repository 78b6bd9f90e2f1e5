"""A forced run and one over a terrain, here and in Dedalus 3, which steps (η, u) and knows nothing of q.

python tools/trials/against_dedalus.py DEDALUS_PYTHON
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

N, K0, EPS, END, DRAG, RELAXATION = 96, 3, 0.25, 2.0, 0.1, 0.2
X, Y = np.meshgrid(*[2 * np.pi * np.arange(N) / N] * 2)
ETA = 0.08 * np.cos(X + 2 * Y) + 0.06 * np.sin(3 * X - Y + 1)
U, V = (0.16 * np.sin(X + 2 * Y) + 0.06 * np.cos(3 * X - Y + 1)) / K0, 0.06 * np.cos(3 * X - Y + 1)
PUSH = 0.05 * np.stack([np.sin(2 * Y) + 0.3, np.cos(X - Y)])  # times cos t
TERRAIN = {"topography": 0.15 * np.cos(2 * X - Y + 0.5), "coriolis": 1 + 0.2 * np.sin(Y)}


def theirs(case, path):
    import dedalus.public as d3

    plane = d3.CartesianCoordinates("x", "y")
    ranks = d3.Distributor(plane, dtype=float)
    bases = [d3.RealFourier(plane[name], N, (0, 2 * np.pi * K0), dealias=1.5) for name in "xy"]

    def field(values):
        made = ranks.VectorField(plane, bases=bases) if values.ndim == 3 else ranks.Field(bases=bases)
        made["g"] = values.swapaxes(-1, -2)
        return made

    forced, t = float(case == "forced"), ranks.Field()
    eta, u = field(ETA), field(np.stack([U, V]))
    names = {"eta": eta, "u": u, "t": t, "eps": EPS, "r": DRAG * forced, "k": RELAXATION * forced, "cos": np.cos}
    names |= {"b": field(TERRAIN["topography"] * (1 - forced)), "df": field((TERRAIN["coriolis"] - 1) * (1 - forced))}
    problem = d3.IVP([eta, u], time=t, namespace=names | {"push": field(PUSH * forced), "target": field(ETA)})
    problem.add_equation("dt(eta) + div(u) + k*eta = k*target - div((eta - b)*u)")
    problem.add_equation("dt(u) + (skew(u) + grad(eta))/eps + r*u = cos(t)*push - u@grad(u) - df*skew(u)/eps")
    solver = problem.build_solver(d3.RK443)
    for _ in range(2000):
        solver.step(END / 2000)
    for each in (eta, u):
        each.change_scales(1)
    np.save(path, np.stack([eta["g"], *u["g"]]).swapaxes(1, 2))


def ours(case):
    import glsg_mpi

    class Push(glsg_mpi.Forcing):
        def force(self, flow, t):
            return np.cos(t) * flow.grid.to_spectral(PUSH)

    forced = case == "forced"
    b, terrain = (0, {}) if forced else (TERRAIN["topography"], TERRAIN)
    more = {"drag": DRAG, "relaxation": RELAXATION, "relax_to": "start", "forcing": Push()} if forced else {}
    flow = glsg_mpi.Flow.from_arrays(1 + ETA - b, U, V, eps=EPS, k0=K0, **terrain)
    model = glsg_mpi.make_model("sw", flow, hyperviscosity=0, dt_factor=0.05, tolerance=1e-12, **more)
    model.advance(END)
    return np.stack([model.flow().array("h") + b - 1, model.flow().array("u"), model.flow().array("v")])


if len(sys.argv) == 3:
    theirs(*sys.argv[1:])
else:
    with tempfile.TemporaryDirectory() as folder:
        for case in ("forced", "terrain"):
            subprocess.run([sys.argv[1], __file__, case, Path(folder, case)], check=True, stdout=subprocess.DEVNULL)
        for case in ("forced", "terrain"):  # MPI starts only now, since a child would inherit its variables
            peer = np.load(Path(folder, f"{case}.npy"))
            share = np.linalg.norm(ours(case) - peer) / np.linalg.norm(peer - [ETA, U, V])
            print(f"{case}: off by {share:.1e} of the change")
