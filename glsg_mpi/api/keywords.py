"""Spells out a public function's keywords, from the declarations in `parameters/`.

A function takes the parameters as **keywords, so that it sees only those that were given, and one that is not given
never overrides a config file. `with_keywords` then adds each to the signature and the docstring, which `help` shows.
Editors and mypy do not run that, so `tools/generate` writes the same into glsg_mpi/__init__.pyi.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from ..parameters.declaration import Parameter, Role
from ..parameters.reading import Reading

F = TypeVar("F", bound=Callable[..., Any])

_HEADING = "Parameters\n----------\n"
_WIDTH = 112  # of a docstring's lines, which leaves room for its indent

# The entries of the arguments that several functions have.
_SHARED_ENTRIES = {
    "config": """config : str or Path, optional
    A TOML file of parameters. A keyword that is given overrides it, and one that is not given never does.""",
    "overwrite": """overwrite : bool, default False
    Replace the output if it exists.""",
    "forcing": """forcing : Forcing or list of Forcing, optional
    Your own forcing of shallow water, which needs ``model="sw"``.""",
    "diagnostics": """diagnostics : dict of callable, optional
    Your own results, as ``{name: function}``. ``function(flow, t)`` is called on every rank at each output, with
    shallow water's `Flow`, or the balance model's if that runs alone. It gives a number, a field of the grid or a
    whole array [y, x], which is stored as `name`. Where it fails, or is not given again to a resume, that is NaN.""",
    "comm": """comm : mpi4py.MPI.Intracomm, optional
    The ranks that work together, which must all make this call. The default is all of them.""",
    "progress": """progress : bool or callable, optional
    True shows a bar, and False none. By default a long call shows one in a notebook alone. A function
    ``progress(label, fraction)`` is called often, on every rank, as the work goes on. It must not communicate.""",
    "stop": """stop : callable, optional
    When ``stop()`` is true on any rank, the work ends in a checkpoint. It must not communicate.""",
    "parameters": """**parameters
    The same keywords in their other spellings, such as ``epsilon`` for ``eps``.""",
}


@dataclass(frozen=True)
class Keyword:
    """A keyword as a signature shows it. It may also be given as None, which counts as not given."""

    name: str
    accepts: Any
    default: Any
    doc: str

    @classmethod
    def of(cls, parameter: Parameter) -> "Keyword":
        return cls(parameter.name, parameter.accepts, parameter.spelled_default, parameter.doc)

    def for_signature(self) -> inspect.Parameter:
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(self.name, kind, default=self.default, annotation=self.accepts | None)

    def for_docstring(self) -> str:
        default = "optional" if self.default is None else f"default {self.default!r}"
        heading = f"{self.name} : {type_text(self.accepts)}, {default}"
        return heading + "\n" + textwrap.fill(self.doc, _WIDTH, initial_indent="    ", subsequent_indent="    ")


def keywords_of(parameters: Iterable[Parameter]) -> list[Keyword]:
    """The keywords for these `parameters`. Those that say how to read a file come last, as they do in --help."""
    for_reading = Reading.names_for(Role.READING)
    in_order = sorted(parameters, key=lambda parameter: parameter.name in for_reading)
    return [Keyword.of(parameter) for parameter in in_order]


def type_text(annotation: Any) -> str:
    """A type as code spells it, without the names of modules."""
    return re.sub(r"(\w+\.)+", "", inspect.formatannotation(annotation))


def with_keywords(keywords: Iterable[Keyword] = ()) -> Callable[[F], F]:
    """A decorator that shows these `keywords` in a function's signature and docstring, and leaves its code alone.

    It also adds the docstring's entries for the arguments that several functions share, such as `comm`.
    """
    by_name = {keyword.name: keyword for keyword in keywords}

    def decorate(function: F) -> F:
        own = inspect.signature(function)
        added = [keyword.for_signature() for keyword in by_name.values()]
        in_order = sorted([*own.parameters.values(), *added], key=lambda parameter: parameter.kind)
        signature = own.replace(parameters=in_order)
        vars(function)["__signature__"] = signature
        function.__annotations__.update({parameter.name: parameter.annotation for parameter in added})
        if function.__doc__:  # python -OO strips it
            function.__doc__ = _with_all_entries(inspect.cleandoc(function.__doc__), signature, by_name)
        return function

    return decorate


def _with_all_entries(docstring: str, signature: inspect.Signature, keywords: dict[str, Keyword]) -> str:
    """`docstring`, with an entry under Parameters for each argument in `signature`, and in that order."""
    before, _, rest = docstring.partition(_HEADING)
    own_text, _, after = rest.partition("\n\n")
    entries = {**_SHARED_ENTRIES, **{name: keyword.for_docstring() for name, keyword in keywords.items()}}
    for entry in re.split(r"\n(?=\S)", own_text):  # an entry begins at each line that is not indented
        name = entry.split()[0].lstrip("*")
        entries[name] = entry
    listed = "\n".join(entries[name] for name in signature.parameters)
    return f"{before}{_HEADING}{listed}\n\n{after}"
