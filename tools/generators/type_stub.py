"""Print glsg_mpi/__init__.pyi, from which editors and type checkers learn the public names and their keywords."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from typing import Any

import glsg_mpi
from glsg_mpi.api.keywords import type_text

HEADER = """\
# tools/generate writes this file, from glsg_mpi/api/ and glsg_mpi/parameters/. Change those instead.

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from .diagnostics.own import Diagnostics
from .parameters.parsing import AnyFlow, ArrayOrDataset
from .runtime.feedback import Progress, Stop
from .runtime.parallel import Comm"""


def written_types(function: Callable[..., Any]) -> dict[str, str]:
    """The types of a function's own arguments and of what it returns, as its source spells them."""
    (definition,) = ast.parse(inspect.getsource(function)).body
    arguments = [node for node in ast.walk(definition.args) if isinstance(node, ast.arg)]
    annotations = {argument.arg: argument.annotation for argument in arguments} | {"return": definition.returns}
    return {name: ast.unparse(annotation).strip("'") for name, annotation in annotations.items()}


def argument_text(parameter: inspect.Parameter, written: dict[str, str]) -> str:
    """One argument, with its type and its default."""
    text = f"{parameter.name}: {written.get(parameter.name) or type_text(parameter.annotation)}"
    if parameter.kind == parameter.VAR_KEYWORD:
        return f"**{text}"
    if parameter.default is parameter.empty:
        return text
    return f"{text} = {'...' if callable(parameter.default) else repr(parameter.default)}"


def function_text(function: Callable[..., Any]) -> str:
    """A function's whole signature and its docstring."""
    written = written_types(function)
    arguments = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.KEYWORD_ONLY and "*" not in arguments:
            arguments.append("*")
        arguments.append(argument_text(parameter, written))
    docstring = textwrap.indent(f'"""{inspect.getdoc(function)}\n"""', "    ")
    return f"def {function.__name__}({', '.join(arguments)}) -> {written['return']}:\n{docstring}"


def main() -> None:
    public = [getattr(glsg_mpi, name) for name in glsg_mpi.__all__]
    print(HEADER)
    for kind in filter(inspect.isclass, public):
        print(f"from {kind.__module__.removeprefix('glsg_mpi')} import {kind.__name__}")
    print(f"\n__version__: str\n__all__ = {sorted(glsg_mpi.__all__)}")
    for function in filter(inspect.isfunction, public):
        print(f"\n{function_text(function)}")


if __name__ == "__main__":
    main()
