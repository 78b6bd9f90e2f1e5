"""A cached kernel is never taken for one that was compiled from other code."""

import ast
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

from glsg_mpi.runtime.kernels import enable_single_precision


@pytest.mark.parametrize("changed", ["kernels.py", "simd.py", "model.py"])
def test_the_tag_changes_with_each_file_that_a_kernel_is_made_of(changed):
    for name in ("kernels.py", "simd.py"):
        shutil.copy(ROOT / "glsg_mpi/runtime" / name, name)
    Path("model.py").write_text("SIZE = 1\n")

    def tag():
        return runpy.run_path("kernels.py")["_build_tag"]("model.py")

    before = tag()
    assert tag() == before
    with open(changed, "a") as file:
        file.write("SIZE = 2\n")
    assert tag() != before


def test_no_kernel_uses_a_name_from_a_file_that_the_tag_leaves_out():
    """numba freezes a global's value in the compiled code."""
    kernel_count = 0
    for path in (ROOT / "glsg_mpi").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        imports = [node for node in tree.body if isinstance(node, ast.ImportFrom) and node.level]
        untagged = [node for node in imports if node.module not in ("runtime.kernels", "runtime.simd")]
        foreign_names = {alias.asname or alias.name for node in untagged for alias in node.names}
        for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
            if {"kernel", "register_jitable"} & {ast.unparse(decorator) for decorator in function.decorator_list}:
                kernel_count += 1
                used = {node.id for line in function.body for node in ast.walk(line) if isinstance(node, ast.Name)}
                assert not used & foreign_names, f"{path.name}: {function.name}"
    assert kernel_count > 20


def test_a_cache_that_a_crash_has_emptied_costs_only_time(monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")  # beside the file, whatever NUMBA_CACHE_DIR says
    Path("mine.py").write_text(
        "from glsg_mpi.runtime.kernels import kernel\n\n@kernel\ndef twice(x: float) -> float:\n    return 2 * x\n"
    )
    assert runpy.run_path("mine.py", run_name="runpy")["twice"](2.0) == 4
    cached = list(Path("__pycache__").glob("*.nb[ic]"))
    assert cached
    for file in cached:
        file.write_bytes(b"")
    assert runpy.run_path("mine.py", run_name="runpy")["twice"](2.0) == 4


def test_a_kernel_is_written_once_and_keeps_the_precision_of_its_arrays():
    Path("mine.py").write_text(
        "from glsg_mpi.runtime.kernels import ONE, P0, P1, kernel\n\n@kernel\n"
        "def above_one(values: P1, factor: P0) -> bool:\n    return ONE + factor * values[0] > values[1]\n"
    )
    above_one = runpy.run_path("mine.py", run_name="runpy")["above_one"]
    enable_single_precision()
    assert above_one(np.array([1e-9, 1]), 0.5)
    assert not above_one(np.array([1e-9, 1], np.float32), 0.5)
