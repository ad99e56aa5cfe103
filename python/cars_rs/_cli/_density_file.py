"""The user's own density, from ``--density FILE.py:NAME``."""

import sys
from argparse import ArgumentTypeError, Namespace
from importlib.util import find_spec
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

import cars_rs
from cars_rs._cli import _numbers
from cars_rs._cli._errors import CommandError, UsageError
from cars_rs._objects import is_distribution
from cars_rs._scipy import is_from_scipy
from cars_rs._targets import Target

# A second name for the file's module, and its only one if no import could reach the file.
_ALIAS = "_cars_rs_density"


def load_density(options: Namespace) -> Any:
    """Run the file and make a target from the object that it names."""
    file, _, name = options.density.rpartition(":")
    if not file or not name.isidentifier():
        raise UsageError(f"--density must look like FILE.py:NAME, got {options.density!r}")
    module = _run_file(Path(file))
    found = _look_up(module, name)
    settings = density_settings(options)
    if options.domain is not None:
        settings["domain"] = tuple(options.domain)
    if options.words:
        settings["params"] = _params(options.words)

    if isinstance(found, Target):
        _refuse(settings, f"{name} is already a complete target")
        return found
    shape: dict[str, Any] = {"log_concave": False} if settings.pop("any-shape", None) else {}
    if is_distribution(found):
        allowed = _taken(settings, "domain", "transform", "points")
        kind = "a SciPy distribution" if is_from_scipy(found) else "a distribution object"
        _refuse(settings, f"{name} is {kind}")
        return cars_rs.Density.from_scipy(found, **allowed, **shape)
    if settings.pop("pdf", None):
        _refuse(_taken(settings, "derivative", "transform"), "--pdf implies --any-shape")
        return cars_rs.Density.from_pdf(found, **settings)
    derivative = _look_up(module, settings.pop("derivative")) if "derivative" in settings else None
    return cars_rs.Density(found, derivative, **settings, **shape)


def density_settings(options: Namespace) -> dict[str, Any]:
    """Those options given that have a meaning only beside ``--density``."""
    settings = {
        "derivative": options.derivative,
        "transform": options.transform,
        "x0": options.x0,
        "vectorized": options.vectorized or None,
        "any-shape": options.any_shape or None,
        "pdf": options.pdf or None,
        "points": options.points,
    }
    return {key: value for key, value in settings.items() if value is not None}


def _taken(settings: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: settings.pop(key) for key in keys if key in settings}


def _refuse(settings: dict[str, Any], reason: str) -> None:
    if settings:
        given = ", ".join("parameters" if key == "params" else f"--{key}" for key in settings)
        raise UsageError(f"{reason}, so it cannot take {given}")


def _params(words: list[str]) -> tuple[float, ...]:
    try:
        # A function may use a parameter as a count or an index, so 3 stays an int.
        return tuple(int(word) if word.isdecimal() else _numbers.real(word) for word in words)
    except ArgumentTypeError as error:
        raise UsageError(f"--density takes parameters but no family: {error}") from None


def _run_file(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise CommandError(f"cannot read {path}: {error.strerror}") from None
    real = path.resolve()
    sys.path.insert(0, str(real.parent))  # as Python does for a script
    # Not "__main__", so that a script's own main block does not run.
    name = _name_for_import(real) or _ALIAS
    module = sys.modules[name] = sys.modules[_ALIAS] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(source, path, "exec"), vars(module))
    except SystemExit:
        raise CommandError(
            f"{path} exited while it was loaded; put its script under if __name__ == '__main__'"
        ) from None
    return module


def _name_for_import(file: Path) -> str | None:
    """The name under which the file is imported. numba's cache and pickles record it."""
    names, top, root = [file.stem], file, file.parent
    while (root / "__init__.py").is_file() and root != root.parent and not root.samefile("."):
        names.insert(0, root.name)
        top, root = root / "__init__.py", root.parent
    if file.suffix != ".py" or any("." in name or name == "__main__" for name in names):
        return None
    if str(root) not in sys.path:
        sys.path.append(str(root))
    try:
        found = find_spec(names[0])
    except ValueError:  # The name is that of a module that was made by hand.
        return None
    # A file named like another module, say random.py, must not take its place.
    if found is None or found.origin is None or Path(found.origin).resolve() != top.resolve():
        return None
    return ".".join(names)


def is_in_density_file(frame: FrameType) -> bool:
    """Whether the frame runs code of the user's file."""
    return _ALIAS in sys.modules and frame.f_globals is vars(sys.modules[_ALIAS])


def _look_up(module: ModuleType, name: str) -> Any:
    if not hasattr(module, name):
        raise CommandError(f"{module.__file__} does not define {name!r}")
    return getattr(module, name)
