"""The public interface explains itself: to help(), to inspect, and to editors and type checkers."""

import ast
import doctest
import inspect
import pydoc
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest
from helpers import ENV, ROOT, TINY, assert_ok, load, smooth_flow

import glsg_mpi
from glsg_mpi.parameters.balancing import Balancing, FileBalancing
from glsg_mpi.parameters.config import RESUME_PARAMETERS, Config
from glsg_mpi.parameters.currents import CurrentsOptions

PUBLIC = {name: getattr(glsg_mpi, name) for name in glsg_mpi.__all__}
FUNCTIONS = [name for name, public in PUBLIC.items() if inspect.isfunction(public)]
KEYWORDS = {
    "run": Config.names(),
    "sweep": [*Config.names(), "cases"],
    "converge": Config.names(),
    "resume": [*RESUME_PARAMETERS, "ranks_per_run"],
    "make_model": [name for name in Config.names() if name not in ("model", "balance_model")],
    "balance": Balancing.names(),
    "balance_file": FileBalancing.names(),
    "balance_dataset": FileBalancing.names(),
    "currents": CurrentsOptions.names(),
}


def python(*arguments, cwd=None):
    return subprocess.run([sys.executable, *arguments], env=ENV, cwd=cwd, text=True, capture_output=True, timeout=300)


def shown_defaults(function):
    """Every keyword at the default that its signature shows."""
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example_that_runs(name):
    examples = doctest.DocTestFinder().find(PUBLIC[name], name, globs={})
    assert "Examples\n--------\n" in inspect.getdoc(PUBLIC[name])
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for example in examples:
        runner.run(example)
    assert runner.tries >= 2 and runner.failures == 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_describes_each_argument_in_order(name):
    section = re.search(r"Parameters\n-+\n(.*?)\n\nReturns\n-+\n", inspect.getdoc(PUBLIC[name]), re.DOTALL)[1]
    described = re.findall(r"(?m)^\**(\w+).*\n    \S", section)
    assert described == list(inspect.signature(PUBLIC[name]).parameters)


@pytest.mark.parametrize("name", KEYWORDS)
def test_help_and_the_signature_show_every_keyword_with_its_type(name):
    function = PUBLIC[name]
    parameters = inspect.signature(function).parameters
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    for keyword in KEYWORDS[name]:
        assert parameters[keyword].annotation == typing.get_type_hints(function)[keyword] != typing.Any
        assert f"{keyword} : " in shown
    assert list(parameters.values())[-1].kind == inspect.Parameter.VAR_KEYWORD


@pytest.mark.parametrize(
    ("name", "settings"), [("run", Config), ("balance_file", FileBalancing), ("balance", Balancing)]
)
def test_the_defaults_that_are_shown_are_the_true_ones(name, settings):
    defaults = shown_defaults(PUBLIC[name])
    assert settings.build({keyword: defaults[keyword] for keyword in settings.names()}) == settings()


def test_the_defaults_of_transform_are_those_of_a_run():
    defaults = shown_defaults(glsg_mpi.transform)
    model = glsg_mpi.make_model("sw", n=36)
    assert (defaults["lam"], defaults["k0"]) == (model.config.lam, model.grid.k0)


def test_a_keyword_that_is_not_given_leaves_the_config_alone():
    Path("case.toml").write_text("eps = 0.25\nlam = 1\nseed = 7\n")
    glsg_mpi.run("run.h5", "case.toml", **TINY, lam=0.5, seed=None)
    attrs = load("run.h5").attrs
    assert (attrs["eps"], attrs["lam"], attrs["seed"]) == (0.25, 0.5, 7)


def test_other_spellings_still_work():
    assert glsg_mpi.make_model("sw", epsilon=0.25, N=36).eps == 0.25
    assert glsg_mpi.balance(smooth_flow(), "glsg", λ=1).residual < 1e-8


def test_the_results_have_the_exported_types():
    swept = glsg_mpi.sweep("study", **TINY)
    results = {
        glsg_mpi.RunResult: glsg_mpi.run("run.h5", **TINY),
        glsg_mpi.SweepResult: swept,
        glsg_mpi.MemberResult: swept.members[0],
        glsg_mpi.ConvergenceResult: glsg_mpi.converge("check", **{**TINY, "n": [12, 16]}, stop=lambda: True),
        glsg_mpi.Split: glsg_mpi.balance_file("run.h5", "split.h5")[0],
        glsg_mpi.Balanced: glsg_mpi.balance(smooth_flow()),
        glsg_mpi.Model: glsg_mpi.make_model("sw", smooth_flow()),
    }
    for kind, result in results.items():
        assert isinstance(result, kind)


def test_the_type_stub_is_in_step():
    def content(text):
        """Without its layout, and whatever the order of its imports."""
        statements = set()
        for node in ast.parse(text).body:
            if isinstance(node, ast.ImportFrom):
                statements.update((node.module, alias.name) for alias in node.names)
            else:
                statements.add(ast.dump(node))
        return statements

    assert_ok(generated := python(ROOT / "tools/generators/type_stub.py"))
    stub = (ROOT / "glsg_mpi/__init__.pyi").read_text("utf-8")
    assert content(generated.stdout) == content(stub), "run tools/generate"


def test_mypy_knows_the_keywords_and_the_results(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        "import glsg_mpi\n"
        "result: glsg_mpi.RunResult = glsg_mpi.run('a.h5', eps='1/8', n=(64, 32), fields=['sw_q'], epsilon=None)\n"
        "glsg_mpi.sweep('study', eps=[0.25, '1/8']).members[0].tau + 1\n"
        "glsg_mpi.run('a.h5', eps=[0.25, 0.125])\n"
        "result.errros\n"
    )
    done = python("-m", "mypy", program, cwd=ROOT)
    assert re.findall(r"program.py:(\d+): error", done.stdout) == ["4", "5"], done.stdout


def test_opening_results_starts_no_mpi_and_a_run_loads_no_xarray():
    for name, unwanted in {"open_results": ["mpi4py.MPI"], "run": ["xarray", "matplotlib"]}.items():
        code = f"import sys, glsg_mpi; glsg_mpi.{name}; print(sys.modules.keys() & {unwanted})"
        assert python("-c", code).stdout == "set()\n"
