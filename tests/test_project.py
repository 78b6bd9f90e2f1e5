"""The layout, the public names, the scripts, and the commands that the docs give."""

import ast
import re
import subprocess
import sys

import pytest
from helpers import ENV, ROOT, assert_ok

import glsg_mpi
from glsg_mpi.parameters.config import Config, FileBalancing

LAYERS = [
    "cli", "api", "reporting", "analysis", "decomposition", "ensemble", "simulation",
    "intake", "storage", "diagnostics", "models", "balancing", "equations",
    "stepping", "spectral", "variables", "parameters", "runtime",
]  # fmt: skip
ONLY_IN = {
    "h5py": "intake storage",
    "matplotlib": "reporting",
    "mpi4py_fft": "spectral",
    "tqdm": "cli",
    "argparse": "cli",
}
MODULES = sorted(path.relative_to(ROOT / "glsg_mpi") for path in (ROOT / "glsg_mpi").rglob("*.py"))


def depth(name):
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def offences(path):
    layer = path.parts[0]
    for node in ast.walk(ast.parse((ROOT / "glsg_mpi" / path).read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            for alias in node.names:
                target = [*path.parts[: len(path.parts) - node.level], *(node.module or alias.name).split(".")]
                if depth(target[0]) < depth(layer):
                    yield f"{path} imports {target[0]}"
        elif isinstance(node, ast.Import | ast.ImportFrom):
            for name in [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]:
                if layer not in ONLY_IN.get(name.split(".")[0], layer).split() or name.startswith(
                    ("glsg_mpi", "pickle")
                ):
                    yield f"{path} imports {name}"
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("print", "sys.exit", "exit") and layer != "cli":
            yield f"{path} prints or exits"


def test_imports_go_down_and_only_the_command_prints():
    assert len(MODULES) > 50
    assert not [
        found for path in MODULES if str(path) not in ("__init__.py", "__main__.py") for found in offences(path)
    ]


def test_every_job_has_one_folder_and_the_tests_mirror_them():
    assert {path.parts[0] for path in MODULES} == {*LAYERS, "__init__.py", "__main__.py", "errors.py"}
    assert {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")} <= set(LAYERS)


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    for name in glsg_mpi.__all__:
        assert getattr(glsg_mpi, name).__doc__ and f"`{name}" in manual, name


def test_every_parameter_is_documented():
    manual = (ROOT / "docs/parameters.md").read_text("utf-8")
    assert not [name for name in {*Config.names(), *FileBalancing.names()} if f"`{name}`" not in manual]


def test_the_table_of_equations_names_functions_that_exist():
    rows = re.findall(r"(?m)^\|.*\| `(\S+\.py)` \| (.*) \|$", (ROOT / "docs/architecture.md").read_text("utf-8"))
    assert len(rows) > 15
    for file, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"(def|class) {name}\b", (ROOT / "glsg_mpi" / file).read_text("utf-8")), (file, name)


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def run(*line):
    return subprocess.run(line, env=ENV, text=True, capture_output=True, timeout=400, stdin=subprocess.DEVNULL)


def test_shellcheck():
    scripts = [path for folder in ("jobs", "tools", ".ci") for path in (ROOT / folder).iterdir() if path.is_file()]
    assert_ok(run("shellcheck", "--external-sources", f"--source-path={ROOT}:{ROOT}/tools", *scripts))


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("benchmark", r"lam = 0: E_q = \S+e-04.*\nlam = 0.5: E_q = \S+e-0[56]"),
        ("adjustment", r"t = 0: .* vortex (0.\d+|1.0\d\d)(.*\n){3}t = 3: .* vortex \1"),
        ("balance_file", r"the wave is (0.99|1.00|1.01) m high"),
        ("forced_turbulence", r"input: 1.20e-03\ndrag: -\S+e-04\n.*\nresidual: \S+e-0[6-9]"),
        ("seamount", r"lam = 0: E_q = \S+e-04\nlam = 0.5: E_q = \S+e-06"),
        ("sea_level", r"geostrophic: up to 0.7\d m/s\nbalanced: up to 0.6\d m/s"),
        ("own_model", r"qg: E_q = \S+e-0[34]\nglsg: E_q = \S+e-0[56]"),
    ],
)
def test_examples(name, says):
    path = ROOT / "examples" / f"{name}.py"
    done = run(sys.executable, path)
    assert_ok(done)
    assert re.search(says, done.stdout), done.stdout
    assert len(path.read_text("utf-8").splitlines()) < 60


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_in_the_docs(page):
    """As written, but for the two that call this suite, and with the full-size runs cut short."""
    commands = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL))
    commands = re.sub(r"(?m)^(tools/|source ).*", "", commands)
    commands = re.sub(
        r"(glsg run (?!.*(--n |\.toml))|glsg sweep paper )", r"\1--n 36 --tau-end 0.002 --outputs 1 ", commands
    )
    assert commands.count("glsg ") >= 3
    assert_ok(run("bash", "-euo", "pipefail", "-c", commands))
