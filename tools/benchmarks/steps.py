"""The time of one step: beside fluidsim's, beside an earlier commit's, on each engine and with each option."""

import math
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from bursts import Flow, Program, alternate, milliseconds, papers_start, ratio, show

EPS = 0.125
# Of the change over the steps. The paper's form damps and steps other variables than fluidsim, and the other the same.
AGREEMENT = {("pv", "double"): 1e-4, ("pv", "mixed"): 1e-4, ("momentum", "double"): 1e-10, ("momentum", "mixed"): 1e-5}
_MOST_STEPS = 10_000

_SW = {"name": "sw"}
_GLSG = {"name": "glsg"}
_MOMENTUM = _SW | {"form": "momentum"}
_STIRRED = _SW | {"stirring": 1e-6, "drag": 0.01}
OPTIONS = {
    "shallow water, `rk4`": _SW,
    "`exponential`": _SW | {"scheme": "exponential"},
    "`slow`": _SW | {"scheme": "slow"},
    "over a seamount": _SW | {"topography": "seamount"},
    "over rough ground, with a varying f": _SW | {"topography": "rough", "coriolis": "sin"},
    "with a tracer": _SW | {"tracers": "blob"},
    "with stirring and drag": _STIRRED,
    "with their budgets too": _STIRRED | {"budgets": True},
    "the momentum form, `rk4`": _MOMENTUM | {"scheme": "rk4"},
    "its `exponential`": _MOMENTUM,
    "that on a β-plane, with its sponge": _MOMENTUM | {"beta": 0.01},
    "that with a viscosity": _MOMENTUM | {"viscosity": 1e-4},
    "that with stirring and drag": _STIRRED | _MOMENTUM,
    "GLSG": _GLSG,
    "GLSG with the momentum form's damping": _GLSG | {"form": "momentum"},
    "GLSG over a seamount": _GLSG | {"topography": "seamount"},
    "GLSG with a varying f": _GLSG | {"coriolis": "sin"},
    **{
        f"`{name}`": {"name": name}
        for name in ("quasi-geostrophic", "semi-geostrophic", "delta-gamma", "delta-gamma-2")
    },
}


def _check_agreement(start: dict[str, np.ndarray], ours: Flow, peer: Flow, allowed: float) -> None:
    our_fields = ours.fields()
    peers_fields = peer.fields()
    for name in "huv":
        difference = np.std(our_fields[name] - peers_fields[name]) / np.std(our_fields[name] - start[name])
        if not difference < allowed:
            sys.exit(f"the two codes differ by {difference:.1e} of the change in {name}, so their times mean nothing")


def _beside_fluidsim(n: int, ranks: int, rounds: int, folder: Path) -> dict[str, list[str]]:
    """The cells of each form's row."""
    initial = folder / "start.npz"
    start = papers_start(n, EPS, initial)
    dt = 2 * math.pi * 6 / n * math.sqrt(EPS)  # which our rule takes too
    shared = {"initial": str(initial), "eps": EPS}
    like_the_peer = {"name": "sw", "end": _MOST_STEPS * dt, "scheme": "rk4", "hyperviscosity": 10, **shared}
    with ExitStack() as stack:
        flows = {
            (form, precision): stack.enter_context(Program("ours", ranks)).start(
                form=form, precision=precision, **like_the_peer
            )
            for form, precision in AGREEMENT
        }
        peer = stack.enter_context(Program("fluidsim", ranks)).start(solver="sw1l", dt=dt, **shared)
        for flow in (*flows.values(), peer):
            flow.warm_up()
        for kind, allowed in AGREEMENT.items():
            _check_agreement(start, flows[kind], peer, allowed)
        seconds = alternate({**flows, "peer": peer}, n, rounds)
    rows = {}
    for form in ("pv", "momentum"):
        ours = [seconds[form, "double"], seconds[form, "mixed"]]
        ratios = [*(ratio(each, seconds["peer"]) for each in ours), ratio(ours[0], seconds["pv", "double"])]
        rows[form] = [*map(milliseconds, [*ours, seconds["peer"]]), *ratios]
    return rows


def show_beside_fluidsim(sizes: list[int], rank_counts: list[int], rounds: int, folder: Path) -> None:
    times = ["Double, ms", "Mixed, ms", "fluidsim, ms"]
    show(["Grid", "Ranks", "Form", *times, "Double/fluidsim", "Mixed/fluidsim", "Double/`pv`"], header=True)
    for n in sizes:
        for ranks in rank_counts:
            for form, cells in _beside_fluidsim(n, ranks, rounds, folder).items():
                show([f"{n}²", str(ranks), f"`{form}`", *cells])


def show_beside_commit(sizes: list[int], rank_counts: list[int], rounds: int, source: Path) -> None:
    """`source` is the folder that holds the earlier commit's package."""
    show(["Model", "Grid", "Ranks", "That commit, ms", "Double/that", "Mixed/that"], header=True)
    for name in ("sw", "glsg"):
        for n in sizes:
            for ranks in rank_counts:
                with Program("ours", ranks, source) as earlier, Program("ours", ranks) as now:
                    flows = {"earlier": earlier.start(name=name, n=n)}
                    for precision in ("double", "mixed"):
                        flows[precision] = now.start(name=name, n=n, precision=precision)
                    for flow in flows.values():
                        flow.warm_up()
                    before, *after = alternate(flows, n, rounds).values()
                show([name, f"{n}²", str(ranks), milliseconds(before), *(ratio(each, before) for each in after)])


def show_engines(sizes: list[int], rank_counts: list[int], rounds: int) -> None:
    """A step of shallow water on each engine of the transforms."""
    show(["Grid", "Ranks", "`fused`, ms", "`pfft`, ms", "`pfft`/`fused`", "MB a rank, each"], header=True)
    for n in sizes:
        for ranks in rank_counts:
            with Program("ours", ranks) as fused, Program("ours", ranks) as pfft:
                flows = {"fused": fused.start(n=n, **_SW), "pfft": pfft.start(n=n, transforms="pfft", **_SW)}
                for flow in flows.values():
                    flow.warm_up()
                seconds = alternate(flows, n, rounds)
                megabytes = " and ".join(f"{program.ask('peak_bytes') / 1e6:.0f}" for program in (fused, pfft))
            times = map(milliseconds, seconds.values())
            show([f"{n}²", str(ranks), *times, ratio(seconds["pfft"], seconds["fused"]), megabytes])


def show_options(n: int, rounds: int) -> None:
    """Each in plain `rk4` steps in double, on one rank."""
    show([f"Step at {n}²", "Transforms", "In double", "In mixed"], header=True)
    with Program("ours") as ours:
        plain = ours.start(n=n, **_SW)
        plain.warm_up()
        for label, options in OPTIONS.items():
            show([label, *_cost(options | {"n": n}, plain, rounds)])


def _cost(options: dict[str, Any], plain: Flow, rounds: int) -> list[str]:
    with Program("ours") as ours:
        flows = {precision: ours.start(precision=precision, **options) for precision in ("double", "mixed")}
        for flow in flows.values():
            flow.warm_up()
        *seconds, plain_seconds = alternate({**flows, "plain": plain}, options["n"], rounds).values()
        return [f"{flows['double'].ask('transforms'):.0f}", *(ratio(each, plain_seconds) for each in seconds)]
