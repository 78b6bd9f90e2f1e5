"""Runs a user's own Python: loads the file that they name, and keeps the ranks in step through their function.

Such a function may communicate, and may fail on only some of the ranks.
"""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

from ..errors import InputError, on_one_line
from .parallel import Comm

# What a rank tells the others when they meet. Anything else says why it has failed.
_GOING_ON = None
_FINISHED = ""
_OUT_OF_STEP = "the ranks did not all make the same calls"
_PACKAGE = Path(__file__).parents[1]

_files_run: list[Path] = []  # two of them may have one name, and so only one place in sys.modules


def python_files() -> list[str | Path]:
    """The files of the code in this process: the script, all that is imported, and those that the user has named."""
    of_modules = [inspect.getattr_static(module, "__file__", None) for module in list(sys.modules.values())]
    return [*sys.argv[:1], *_files_run, *(name for name in of_modules if isinstance(name, str))]


def run_python_file(path: Path, module_name: str) -> ModuleType:
    """Run the file `path` as a module of this name.

    Call this only for a file that the user names on the command line, and never for one that another file names.
    """
    module = ModuleType(module_name)
    module.__file__ = str(path)
    sys.modules[module_name] = module
    _files_run.append(path.absolute())
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except OSError as error:
        raise InputError(f"cannot load {path}: {error.strerror}.") from error
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        raise InputError(f"cannot load {path}: {type(error).__name__}: {error}.") from error
    return module


class _Abandoned(BaseException):
    """Ends the function on this rank, since it has ended on another. A user's `except Exception` lets it pass."""


@dataclass(frozen=True)
class Attempt:
    """What the function gave on this rank, or else why it failed. `failure` is the same on every rank."""

    result: Any = None
    failure: str = ""


class Lockstep:
    """For one call. The function must call `meet` before each time that it communicates."""

    def __init__(self, comm: Comm) -> None:
        self._comm = comm
        self._failure = ""
        self._is_over = False

    def meet(self) -> None:
        """Go on only if all the ranks are about to communicate too. After the call, it does nothing."""
        if self._is_over:  # the user may keep what they were given
            return
        self._exchange(_GOING_ON)
        if self._failure:
            raise _Abandoned

    def attempt(self, function: Callable[[], Any]) -> Attempt:
        """Call `function` on all the ranks. Nothing that it raises comes out, but for Ctrl-C."""
        result = None
        try:
            result = function()
            self._exchange(_FINISHED)
        except _Abandoned:
            pass
        except (Exception, SystemExit) as error:  # the user's code may raise anything
            self._exchange(_in_words(error))
        self._is_over = True
        return Attempt(failure=self._failure) if self._failure else Attempt(result)

    def _exchange(self, own_state: str | None) -> None:
        if self._failure:  # the others have left already
            return
        states = self._comm.allgather(own_state)
        if len(set(states)) > 1 or own_state:
            self._failure = next(filter(None, states), _OUT_OF_STEP)


def _in_words(error: BaseException) -> str:
    """The error, with the line of the user's function that it came through."""
    frames = [frame for frame in extract_tb(error.__traceback__) if _PACKAGE not in Path(frame.filename).parents]
    place = f" (line {frames[0].lineno} of {Path(frames[0].filename).name})" if frames else ""
    return f"{type(error).__name__}: {on_one_line(error).rstrip('.')}{place}"
