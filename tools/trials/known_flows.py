"""Runs the flows of tests/known_flows.py on four times the tests' points, and prints their errors against theory."""

import os
import runpy
import sys
import tempfile
from functools import partial
from pathlib import Path

known = runpy.run_path(str(Path(__file__).parents[2] / "tests/known_flows.py"))
size = int(sys.argv[1]) if len(sys.argv) > 1 else 4
CASES = {
    "Gill's adjustment": partial(known["gills_adjustment"], size),
    **{f"{kind.title()} wave": partial(known["equatorial_wave"], kind, size) for kind in ("kelvin", "yanai", "rossby")},
    "Rossby packet": partial(known["rossby_packet"], size),
    "dam break": partial(known["dam_break"], size),
    "inertial instability": partial(known["inertial_instability"], size),
    "the paper's benchmark in both forms": known["both_forms"],
}

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for name, case in CASES.items():
        errors = ", ".join(f"{what} {100 * share:.2g} %" for what, share in case().items())
        print(f"{name}: {errors}", flush=True)
