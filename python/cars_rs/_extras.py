"""Imports of optional dependencies."""

import importlib
from types import ModuleType

_REQUIREMENTS = {"dask": "dask[array]", "plot": "matplotlib"}


def require(module_name: str, extra: str) -> ModuleType:
    """Import a module that the named extra provides, or say how to install it."""
    try:
        return importlib.import_module(module_name)
    except ImportError as error:
        # The dependency is named directly, as that works however cars_rs itself was installed.
        raise ImportError(
            f'this needs the "{extra}" extra of cars_rs ({error}); '
            f'install it with: pip install "{_REQUIREMENTS[extra]}"',
            name=module_name,
        ) from error
