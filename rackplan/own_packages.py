"""Keeps a user's own `templates` or `planner` from standing in for the packages of those names."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent
_PACKAGES = ("device_profiles", "templates", "planner", "writers", "simulator")


def import_own_packages() -> None:
    """Import the packages installed beside this one, whatever comes first on sys.path."""
    for name in _PACKAGES:
        if name in sys.modules:
            _require_own(name)
            continue
        spec = PathFinder.find_spec(name, [str(_ROOT)])
        if spec is None or spec.loader is None:
            continue  # not a plain folder of files, such as a frozen program
        sys.modules[name] = module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise


def _require_own(name: str) -> None:
    module = sys.modules[name]
    file = getattr(module, "__file__", None)
    if file is None or Path(file).resolve().parent != (_ROOT / name).resolve():
        raise ImportError(
            f"rackplan needs its own package {name!r}, but this program has already imported "
            f"{module!r}. Rename that module, or use the rackplan command."
        )
