"""Values that name a shape, with its numbers, or else a file."""

import os
import re
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import parsing as p

MAX_TRACERS = 8
_SIZE, _WIDTH = p.within(-1e3, 1e3), p.within(1e-3, 10)
# Each number's parser and default.
_Shapes = dict[str, tuple[tuple[p.Parser, float], ...]]
GROUNDS: _Shapes = {
    "seamount": ((_SIZE, 0.2), (_WIDTH, 0.5)),
    "ridge": ((_SIZE, 0.2), (_WIDTH, 0.5)),
    "rough": ((_SIZE, 0.05), (p.whole(0, 2**53 - 1), 1)),
}
ROTATIONS: _Shapes = {"sin": ((_SIZE, 0.2),)}
TRACERS: _Shapes = {"sin-x": (), "sin-y": (), "blob": (), "q": ()}
TARGETS: _Shapes = dict.fromkeys(("rest", "start", "random", "jet", "vortex-pair"), ())
_WORDS = {*GROUNDS, *ROTATIONS, *TRACERS, *TARGETS, "input"}


def shape_or_file(shapes: _Shapes) -> p.Parser:
    """Gives a shape as name:size:width, and `input` for a field of the data itself."""

    def parse(value: Any) -> str:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{p.shown(value)} is not one of {', '.join(shapes)}, or a file.")
        name, *numbers = re.split(r"\s*[:=]\s*|\s+", (text := p.text(value)).strip())
        if p.word(name or text) == "input" and not numbers:
            return "input"
        if (known := shapes.get(p.word(name or text))) is None:
            if is_shape(text):
                raise InputError(f"{p.shown(text)} is not one of {', '.join(shapes)}. For a file, write ./{name}.")
            return text
        if len(numbers) > len(known):
            raise InputError(f"{p.word(name)} takes {len(known)} numbers at most.")
        given = [read(number) for (read, _), number in zip(known, numbers, strict=False)]
        return ":".join([p.word(name), *map(repr, [*given, *(default for _, default in known[len(given) :])])])

    return parse


def ground(value: Any) -> str:
    return str(shape_or_file(GROUNDS)(value))


def rotation(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"(beta|β)(.?plane)?([:= ].*)?", value.strip().lower()):
        raise InputError(
            "a beta-plane breaks across the edge of a periodic box. The periodic shape is sin, as sin:0.2."
        )
    return str(shape_or_file(ROTATIONS)(value))


def tracer_list(value: Any) -> tuple[str, ...]:
    listed = [item for entry in p.items(value) for item in p.items(p.text(entry))]
    if len(listed) > MAX_TRACERS:
        raise InputError(f"there can be {MAX_TRACERS} at most, not {len(listed)}.")
    return tuple(map(shape_or_file(TRACERS), listed))


def is_shape(text: str) -> bool:
    return text.split(":")[0] in _WORDS


def file_and_variable(text: str) -> tuple[list[Path], str | None]:
    """From FILE or FILE:VARIABLE."""
    name, _, variable = text.rpartition(":")
    return (p.named_files(text), None) if os.path.lexists(text) or not name else (p.named_files(name), variable)
