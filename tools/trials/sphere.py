"""Prints the sphere's figures in the manual. Name the parts to run, or none for all of them."""

import itertools
import logging
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from ducc0 import sht
from mpi4py import MPI

import glsg_mpi
from glsg_mpi.spectral.engine import Source
from glsg_mpi.spectral.factory import make_space
from glsg_mpi.spectral.sphere.globe import Globe
from glsg_mpi.spectral.sphere.triangle import Triangle

DAY = 86400
MEAN_OF_THE_CONE = 17.42  # in metres. The published surface counts from its foot, and our ground from its mean
UNDAMPED = {"hyperviscosity": 0}


def after(model: glsg_mpi.Model, seconds: float) -> xr.Dataset:
    scales = model.grid.frame.scales
    model.advance(seconds * scales.speed / scales.length)
    return model.flow().to_dataset(physical=True)


def case(name: str, seconds: float, **parameters: Any) -> xr.Dataset:
    return after(glsg_mpi.make_model("sw", initial=name, n="T85", **parameters), seconds)


def mean(data: xr.Dataset, field: xr.DataArray) -> float:
    return field.weighted(data.area_weight).mean().item()


def extent(field: xr.DataArray, digits: int) -> str:
    return f"{field.min().item():.{digits}g} to {field.max().item():.{digits}g}"


def table() -> None:
    """The standard cases at T85, for comparison with their published values."""
    early = case("galewsky", 4 * 3600, **UNDAMPED)
    print("galewsky, 4 h: δ", extent(early.delta, 3), "and h", extent(early.h, 6))
    print("galewsky, 6 d: ζ", extent(case("galewsky", 6 * DAY, viscosity="1e5m2/s", **UNDAMPED).vorticity, 3))
    first, last = (case("williamson-2", seconds, **UNDAMPED) for seconds in (0, 5 * DAY))
    print(f"williamson-2, 5 d: h has moved by {abs(last.h / first.h - 1).max().item():.0e} of itself")
    mountain = case("williamson-5", 15 * DAY)
    print(f"williamson-5: mean depth {mean(mountain, mountain.h):.3f}")
    print("williamson-5, 15 d: surface", extent(mountain.h + mountain.topography + MEAN_OF_THE_CONE, 5))
    wave = case("williamson-6", 0)
    print(f"williamson-6: mean depth {mean(wave, wave.h):.3f}")


def steps() -> None:
    """The relative errors of the default step and of half of it, against an eighth of it."""
    for name, days in {"galewsky": 6, "williamson-5": 15, "williamson-6": 14}.items():
        exact = case(name, days * DAY, dt_factor=1 / 8)
        for dt_factor in (1, 0.5):
            data = case(name, days * DAY, dt_factor=dt_factor)
            errors = [
                np.sqrt(mean(data, (data[field] - exact[field]) ** 2) / mean(data, exact[field] ** 2))
                for field in ("vorticity", "delta")
            ]
            print(f"{name}, dt_factor {dt_factor}: {errors[0]:.1e} in ζ and {errors[1]:.1e} in δ")


def waves() -> None:
    """The size of small undamped waves of every mode, over their first, beside a fluid at rest and a strong flow."""
    at_rest = {"geometry": "sphere", "depth": "10km", "amplitude": 0}
    for start, n in itertools.product((at_rest, {"initial": "williamson-2"}), ("T42", "T85")):
        model = glsg_mpi.make_model("sw", n=n, **start, **UNDAMPED)
        grid = model.grid
        steady = model.state.copy()
        noise = 1e-11 * grid.without_mean(np.exp(1j * grid.random_phases(1)) * grid.keep)
        model.restore(steady + np.stack([noise, *grid.zeros(2)]), t=0.0, steps=0)
        sizes = []
        for days in (25, 50, 100):
            after(model, days * DAY)
            sizes.append(grid.rms(model.operators.dimensionless(model.state - steady)) / grid.rms(noise))
        print(start, n, "after 25, 50 and 100 days:", np.round(sizes, 4))


def balance() -> None:
    """The busiest of 32 ranks' share over the mean, at T341."""
    triangle = Triangle(341)
    edges = triangle.column_edges(512, 32)
    _, _, keep = triangle.modes(slice(0, triangle.column_count))
    for what, of_columns in {"work": triangle.work_of_columns(512), "modes": keep.sum(axis=1)}.items():
        of_ranks = np.add.reduceat(of_columns, edges[:-1])
        print(f"{what} in the columns: {of_ranks.max() / of_ranks.mean():.3f}")


def legendre() -> None:
    """The milliseconds of one tendency's Legendre transforms, four out and five back, by our tables and by ducc0."""
    for nx in (256, 512, 1024, 2048):
        grid = make_space(Globe(nx, 1.0), MPI.COMM_SELF)
        ways = {
            "double": _by_tables(grid),
            "single": _by_tables(grid.with_precision("mixed")),
            "ducc0": _by_ducc0(grid),
        }
        rounds = [[_seconds(way) for way in ways.values()] for _ in range(15)]
        print(
            f"T{grid.geometry.truncation}:",
            dict(zip(ways, (1e3 * np.median(rounds, 0)).round(2).tolist(), strict=True)),
        )


def _seconds(work: Callable[[], None]) -> float:
    work()  # brings its data back into the cache
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _by_tables(grid: Any) -> Callable[[], None]:
    columns = grid._engine._columns

    def work() -> None:
        columns.to_values([Source(4, lambda *_: None, vectors=(0,))])
        columns.to_modes([Source(5, lambda *_: None, vectors=(0, 2))])

    return work


def _by_ducc0(grid: Any) -> Callable[[], None]:
    """All as scalars, which is its quickest way."""
    top = grid.geometry.truncation
    where = {"lmax": top, "theta": np.radians(90 - grid.geometry.axes()[1].values[::-1])}
    modes = np.ones((1, (top + 1) * (top + 2) // 2), complex)
    values = sht.alm2leg(alm=modes, **where)
    results = modes.copy()

    def work() -> None:
        for _ in range(4):
            sht.alm2leg(alm=modes, leg=values, **where)
        for _ in range(5):
            sht.leg2alm(leg=values, alm=results, **where)

    return work


if __name__ == "__main__":
    logging.disable(logging.INFO)
    parts = {part.__name__: part for part in (table, steps, waves, balance, legendre)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
