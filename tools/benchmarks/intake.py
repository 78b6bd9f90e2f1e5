"""Time and memory of `glsg balance` against the length of the file and the size of the grid."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np

MEASURED = """
import resource, sys
from glsg_mpi.cli import main
status = main(sys.argv[1:])
print("peak", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
sys.exit(status)
"""


def write(path: Path, fields: dict[str, np.ndarray], records: int, degrees: dict[str, np.ndarray]) -> None:
    with netCDF4.Dataset(path, "w") as file:
        for name, size in zip(("time", "y", "x"), (None, *fields["h"].shape), strict=True):
            file.createDimension(name, size)
        for name, values in degrees.items():
            coordinate = file.createVariable(name, "f8", (name,))
            coordinate.units = "degrees_east" if name == "x" else "degrees_north"
            coordinate[:] = values
        for name, values in fields.items():
            variable = file.createVariable(name, "f8", ("time", "y", "x"))
            for record in range(records):
                variable[record] = np.roll(values, record, axis=1)


def write_box(path: Path, n: int, records: int) -> None:
    x, y = np.meshgrid(*[2 * np.pi * np.arange(n) / n] * 2)
    wave = 3 * x + 4 * y
    eddies = 0.05 * np.sin(5 * x - 2 * y)
    fields = {"h": 1 + 0.1 * np.cos(wave) + eddies, "u": 0.07 * np.sin(wave), "v": -0.05 * np.sin(wave)}
    write(path, fields, records, degrees={})


def write_globe(path: Path, records: int) -> None:
    """At 1°, with the poles."""
    degrees = {"x": np.arange(360), "y": np.arange(-90, 91)}
    lon, lat = np.radians(np.meshgrid(*degrees.values()))
    wave = np.cos(lat) ** 4 * np.cos(4 * lon)
    fields = {"h": 1 + 0.1 * np.sin(lat) ** 2 * wave, "u": 0.1 * np.cos(lat), "v": 0.1 * wave}
    write(path, fields, records, degrees)


def measure(path: Path, ranks: int, *flags: str) -> str:
    """The last three cells of a row."""
    line = ["balance", path, "--eps=1/8", *flags, "-o", path.with_name("out.h5"), "--overwrite"]
    began = time.perf_counter()
    launch = ["mpirun", "-n", str(ranks), sys.executable, "-c", MEASURED]
    said = subprocess.run([*launch, *line], capture_output=True, text=True, check=True, env=dict(os.environ))
    peak = max(int(row.split()[1]) for row in said.stdout.splitlines() if row.startswith("peak"))
    return f"{ranks} | {time.perf_counter() - began:.1f} | {peak / 1e3:.0f}"


def main() -> None:
    print("| Grid | Records in the file | Balanced | Ranks | Seconds | MB a rank |\n" + "|---" * 6 + "|")
    cases = [(256, 1, "-1", 1), (256, 100, "-1", 1), (256, 10, "all", 1), (256, 100, "all", 1)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "in.nc")
        for n, records, index, ranks in [*cases, (810, 1, "-1", 1), (810, 1, "-1", 2)]:
            write_box(path, n, records)
            done = records if index == "all" else 1
            print(f"| {n}² | {records} | {done} | {measure(path, ranks, f'--time-index={index}')} |")
        for truncation, records in [("T85", 10), ("T85", 100), ("T170", 10)]:
            write_globe(path, records)
            cells = measure(path, 1, "--geometry=sphere", "--k0=2", f"--n={truncation}")
            print(f"| the globe at 1°, {truncation} | {records} | {records} | {cells} |")


if __name__ == "__main__":
    main()
