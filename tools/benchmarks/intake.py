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


def write(path: Path, n: int, records: int) -> None:
    x, y = np.meshgrid(*[2 * np.pi * np.arange(n) / n] * 2)
    wave = 3 * x + 4 * y
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (("time", None), ("y", n), ("x", n)):
            file.createDimension(name, size)
        eddies = 0.05 * np.sin(5 * x - 2 * y)
        fields = {"h": 1 + 0.1 * np.cos(wave) + eddies, "u": 0.07 * np.sin(wave), "v": -0.05 * np.sin(wave)}
        for name, values in fields.items():
            variable = file.createVariable(name, "f8", ("time", "y", "x"))
            for record in range(records):
                variable[record] = np.roll(values, record, axis=1)


def main() -> None:
    print("| Grid | Records in the file | Balanced | Ranks | Seconds | MB a rank |\n" + "|---" * 6 + "|")
    cases = [(256, 1, "-1", 1), (256, 100, "-1", 1), (256, 10, "all", 1), (256, 100, "all", 1)]
    with tempfile.TemporaryDirectory() as folder:
        for n, records, index, ranks in [*cases, (810, 1, "-1", 1), (810, 1, "-1", 2)]:
            write(path := Path(folder, "in.nc"), n, records)
            line = ["balance", path, "--eps=1/8", f"--time-index={index}", "-o", Path(folder, "out.h5"), "--overwrite"]
            began = time.perf_counter()
            launch = ["mpirun", "-n", str(ranks), sys.executable, "-c", MEASURED]
            said = subprocess.run([*launch, *line], capture_output=True, text=True, check=True, env=dict(os.environ))
            peak = max(int(row.split()[1]) for row in said.stdout.splitlines() if row.startswith("peak"))
            done = records if index == "all" else 1
            print(f"| {n}² | {records} | {done} | {ranks} | {time.perf_counter() - began:.1f} | {peak / 1e3:.0f} |")


if __name__ == "__main__":
    main()
