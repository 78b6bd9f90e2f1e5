"""Runs a Python file that the user names on the command line."""

import sys
from pathlib import Path
from types import ModuleType

from ..errors import InputError


def run_python_file(path: Path, module_name: str) -> ModuleType:
    """Run the file `path` as a module of this name.

    Call this only for a file that the user names on the command line, and never for one that another file names.
    """
    module = ModuleType(module_name)
    module.__file__ = str(path)
    sys.modules[module_name] = module
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except OSError as error:
        raise InputError(f"cannot load {path}: {error.strerror}.") from error
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        raise InputError(f"cannot load {path}: {type(error).__name__}: {error}.") from error
    return module
