"""Load a user's function from "file.py:function" or "module:function"."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import InputError, unknown_name
from ..files.text import existing_file
from .stdout_redirect import stdout_to_stderr


def load_function(text: str) -> Callable[..., Any]:
    """Raises InputError if the file or module cannot be run, or lacks the function."""
    place, _, name = text.rpartition(":")
    module = _load_module(place)
    try:
        function = reduce(getattr, name.split("."), module)
    except AttributeError:
        raise unknown_name(f"function in {place}:", name, _own_names(module)) from None
    if not callable(function):
        raise InputError(f"{place}:{name} is not a function.")
    return function


def file_of(function: Callable[..., Any]) -> str | None:
    """The file that defines a function, if there is one."""
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    return getattr(module, "__file__", None)


def _load_module(place: str) -> ModuleType:
    is_file = place.endswith(".py")
    # As for a script, the heuristic's neighbours can be imported.
    folder = existing_file(Path(place)).resolve().parent if is_file else Path.cwd()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        with stdout_to_stderr():
            return _run_file(Path(place)) if is_file else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load {place}: {type(error).__name__}: {error}") from None


def _run_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"zfpa_heuristic_{path.stem}", path)
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    spec.loader.exec_module(module)
    return module


def _own_names(module: ModuleType) -> list[str]:
    """What the module defines, without what it imports."""
    members = vars(module).items()
    return [name for name, value in members if getattr(value, "__module__", "") == module.__name__]
