"""The layout, the public names, the scripts, and the commands that the docs give."""

import ast
import graphlib
import re
import subprocess
import sys

import pytest
from helpers import ENV, ROOT, assert_ok, glsg_here

import glsg_mpi
from glsg_mpi.parameters.balancing import FileBalancing
from glsg_mpi.parameters.config import Config
from glsg_mpi.parameters.currents import CurrentsOptions

# Imports go down this list, and never up.
LAYERS = [
    "cli", "api", "reporting", "analysis", "decomposition", "ensemble", "simulation", "intake", "storage",
    "diagnostics", "models", "balancing", "equations", "stepping", "spectral", "variables", "parameters", "runtime",
    "errors",
]  # fmt: skip
# The same holds for the rooms, and a few files, inside these folders.
OTHER_FILES = "the folder's other files"
ROOMS = {
    "decomposition": ["currents", "request", "sphere", "windows", "periodic", OTHER_FILES],
    "intake": ["domains", OTHER_FILES, "grids", "meaning", "containers"],
    "storage": ["datasets", "sweeps", "runs", OTHER_FILES, "safe"],
    "spectral": ["factory", "plane", "sphere", OTHER_FILES],
}
LIBRARIES_ONLY_IN = {
    "h5py": ["intake", "storage"],
    "matplotlib": ["reporting"],
    "mpi4py_fft": ["spectral"],
    "tqdm": ["runtime"],
    "IPython": ["runtime"],
    "argparse": ["cli"],
    "pickle": [],
    "glsg_mpi": [],  # the package imports itself by relative names
}
PACKAGE = ROOT / "glsg_mpi"
# Each module by its name within the package, as ("models", "glsg") or ("models", "__init__").
MODULES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
INNER_MODULES = [module for module in MODULES if module not in [("__init__",), ("__main__",)]]


def own_imports(module):
    """The modules of the package that `module` imports anywhere, inside functions and for type checking too."""
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = (*module[: len(module) - node.level], *(node.module.split(".") if node.module else ()))
            for alias in node.names:
                candidates = [(*source, alias.name), (*source, alias.name, "__init__"), source, (*source, "__init__")]
                yield next(candidate for candidate in candidates if candidate in MODULES)


def imported_libraries(module):
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


def depth(module):
    """Its place in the order of the imports."""
    layer, *inside = module
    rooms = ROOMS.get(layer, [OTHER_FILES])
    room = inside[0] if inside and inside[0] in rooms else OTHER_FILES
    return LAYERS.index(layer), rooms.index(room)


def test_imports_go_down():
    assert len(INNER_MODULES) > 200
    upward = [(module, used) for module in INNER_MODULES for used in own_imports(module) if depth(used) < depth(module)]
    assert not upward


def test_no_imports_go_round():
    """The sorter raises an error that names the circle, if there is one."""
    graph = {module: set(own_imports(module)) for module in MODULES}
    assert ("simulation", "from_file") in graph["simulation", "preparation"]  # which is an import inside a function
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_each_library_stays_in_its_folder_and_only_the_command_prints():
    for module in INNER_MODULES:
        layer = module[0]
        for library in imported_libraries(module):
            assert layer in LIBRARIES_ONLY_IN.get(library, LAYERS), f"{module} imports {library}"
        calls = {ast.unparse(node.func) for node in ast.walk(MODULES[module]) if isinstance(node, ast.Call)}
        assert layer == "cli" or not calls & {"print", "sys.exit", "exit"}, f"{module} prints or exits"


def test_only_the_fused_kernels_know_the_plane():
    """Elsewhere a grid is a Space, and mypy refuses `Kx`, `aspect` and the like. This guards the ways round that."""
    fused_kernels = {"equations/waves", "equations/shallow_water", "equations/glsg", "models/pv_form"}
    with_a_hessian = {"equations/glsg_terms", "models/semi_geostrophic"}
    with_components = {"equations/cgrid"}
    for module in INNER_MODULES:
        name, tree = "/".join(module), MODULES[module]
        if module[0] == "spectral" or name in fused_kernels:
            continue
        knows_the_plane = ("spectral", "plane", "grid") in own_imports(module)
        assert knows_the_plane == (name in with_a_hessian | with_components), name
        members = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not members & {"Kx", "Ky", "mode_x", "mode_y", "tops", "has_mean"}, name
        if module[0] in ("diagnostics", "models", "balancing", "equations", "stepping"):
            indices = [ast.unparse(node.slice) for node in ast.walk(tree) if isinstance(node, ast.Subscript)]
            assert "aspect" not in members and not [index for index in indices if index.endswith("0, 0)")], name


def test_no_error_loses_its_cause():
    for module, tree in MODULES.items():
        causes = [ast.unparse(node.cause) for node in ast.walk(tree) if isinstance(node, ast.Raise) and node.cause]
        assert "None" not in causes, module


def test_every_job_has_one_folder_and_the_tests_mirror_them():
    assert {module[0] for module in INNER_MODULES} == set(LAYERS)
    assert {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")} <= set(LAYERS)
    assert not set(LAYERS) & set(glsg_mpi.__all__)


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs/reference/python.md").read_text("utf-8")
    for name in glsg_mpi.__all__:
        assert getattr(glsg_mpi, name).__doc__ and f"`{name}" in manual, name


def test_every_parameter_is_documented():
    manual = (ROOT / "docs/reference/parameters.md").read_text("utf-8")
    assert not [
        name
        for name in {*Config.names(), *FileBalancing.names(), *CurrentsOptions.names()}
        if f"`{name}`" not in manual
    ]


def test_the_table_of_equations_names_functions_that_exist():
    rows = re.findall(
        r"(?m)^\|.*\| `(\S+\.py)` \| (.*) \|$", (ROOT / "docs/explanation/architecture.md").read_text("utf-8")
    )
    assert len(rows) > 15
    for file, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"(def|class) {name}\b", (ROOT / "glsg_mpi" / file).read_text("utf-8")), (file, name)


PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors_of(page):
    """As GitHub and the site make them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)$", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_in_the_docs_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors_of(target)), f"{page.name}: {path}#{anchor}"


def test_the_index_lists_every_page():
    listed = re.findall(r"(?m)^- \[.*?\]\((\S+\.md)\)", (ROOT / "docs/index.md").read_text("utf-8"))
    assert sorted(ROOT / "docs" / page for page in [*listed, "index.md"]) == PAGES[2:]


def test_the_files_that_the_docs_name_exist():
    for page in PAGES:
        prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))  # a recipe's code may name a file that it makes
        for name in re.findall(r"`((?:[a-z_]+/)+[a-z_0-9]*(?:\.pyi?)?)`", prose):
            assert (ROOT / name).exists() or (PACKAGE / name).exists(), f"{page.name}: {name}"


def run(*line):
    return subprocess.run(line, env=ENV, text=True, capture_output=True, timeout=400, stdin=subprocess.DEVNULL)


def test_shellcheck():
    scripts = [path for folder in ("jobs", "tools", ".ci") for path in (ROOT / folder).iterdir() if path.is_file()]
    assert_ok(run("shellcheck", "--external-sources", f"--source-path={ROOT}:{ROOT}/tools", *scripts))


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("adjustment", r"t = 0: .* vortex (0.\d+|1.0\d\d)(.*\n){3}t = 3: .* vortex \1"),
        ("balance_file", r"the wave is (0.99|1.00|1.01) m high"),
        ("sea_level", r"geostrophic: up to 0.7\d m/s\nbalanced: up to 0.6\d m/s"),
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
    """As written, but for the tools, one of which calls this suite, and with the runs cut down."""
    commands = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL))
    commands = re.sub(r"(?m)^(tools/|source ).*", "", commands)
    commands = commands.replace("sweep paper ", "sweep paper --n 36 --tau-end 0.002 --outputs 1 --eps 1/8 --lam 0,0.5 ")
    commands = commands.replace("--n 128", "--n 36").replace(",192", ",40")
    assert commands.count("glsg ") >= 2
    assert_ok(run("bash", "-euo", "pipefail", "-c", commands))


def test_the_tutorials_first_run_prints_its_table():
    tutorial = (ROOT / "docs/tutorial.md").read_text("utf-8")
    done = glsg_here(*re.search(r"glsg (run .*first\.h5)", tutorial)[1].split())
    _header, _round_off, *rows = re.search(r"(?s)```text\n(.*?)```", tutorial)[1].splitlines()
    assert rows and all(row in done.stdout for row in rows) and "not reliable" not in done.stdout
