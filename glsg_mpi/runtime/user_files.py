"""Runs a Python file that the user names on the command line, and knows which files a job's code is from."""

import inspect
import sys
from pathlib import Path
from types import ModuleType

from ..errors import InputError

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
