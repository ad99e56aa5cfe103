"""Compiled callbacks: numba, ctypes, cffi and SciPy's LowLevelCallable.

None of these packages is imported: a user who has such a function has imported its package.
"""

import sys
from collections.abc import Callable
from types import FunctionType, MethodType
from typing import Any

from cars_rs import _core
from cars_rs._arguments import must_be

# The function's address, that of its user data if it takes any, and what keeps them alive.
Native = tuple[int, int | None, object]

_WITH_USER_DATA = "double (double, void *)"


def as_function(function: Any, name: str, params: int) -> Callable[..., Any] | Native:
    """The function as the extension takes it: a Python callable, or a checked `Native`."""
    if type(function) is FunctionType or type(function) is MethodType:
        return function
    # Native forms come first, as most of them are callable too.
    found = _inspect(function)
    if found is None:
        if not callable(function):
            raise TypeError(must_be(name, "a function", function))
        return function  # type: ignore[no-any-return]

    signature, address, user_data = found
    wanted = _signature("double", ["double"] * (1 + params))
    takes_data = user_data is not None and signature == _WITH_USER_DATA and params == 0
    if signature != wanted and not takes_data:
        allowed = f"{wanted!r}, for x and {params} params"
        raise TypeError(must_be(f"the signature of a native {name}", allowed, signature))
    if address == 0:
        raise ValueError(f"{name} must be a function, got a null pointer")
    if params > _core.MOST_NATIVE_PARAMS:
        allowed = f"at most {_core.MOST_NATIVE_PARAMS} values for a native {name}"
        raise ValueError(must_be("params", allowed, params))
    if _needs_gil(function):
        return function  # type: ignore[no-any-return]
    return address, user_data if takes_data else None, function


def is_native(function: object) -> bool:
    """Whether it is of one of the native kinds, whatever its signature."""
    return _inspect(function) is not None


def _is_instance(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _inspect(function: Any) -> tuple[str, int, int | None] | None:
    """The C signature, the address and any user data of a native function."""
    if _is_instance(function, "scipy._lib._ccallback", "LowLevelCallable"):
        capsule = tuple.__getitem__(function, 0)
        return function.signature, *_core.open_capsule(capsule, function.signature)
    if _is_instance(function, "numba.core.ccallback", "CFunc"):
        signature = function._sig
        return _signature_of_numba(signature.return_type, signature.args), function.address, None
    if _is_instance(function, "_ctypes", "CFuncPtr"):
        return *_inspect_ctypes(function), None
    if _is_instance(function, "_cffi_backend", "_CDataBase"):
        return *_inspect_cffi(function), None
    return None


def _signature(result: str, arguments: list[str]) -> str:
    return f"{result} ({', '.join(arguments)})"


def _signature_of_numba(result: object, arguments: list[object]) -> str:
    first, *rest = ("double" if str(t) == "float64" else str(t) for t in (result, *arguments))
    return _signature(first, rest)


def _inspect_ctypes(function: Any) -> tuple[str, int]:
    import ctypes

    def c_name(kind: Any) -> str:
        return "void" if kind is None else getattr(kind, "__name__", "?").removeprefix("c_")

    declared = function.argtypes
    arguments = ["argtypes not set"] if declared is None else list(map(c_name, declared))
    address = ctypes.c_void_p.from_address(ctypes.addressof(function)).value
    return _signature(c_name(function.restype), arguments), address or 0


def _inspect_cffi(function: Any) -> tuple[str, int]:
    ffi = sys.modules["_cffi_backend"].FFI()
    kind = ffi.typeof(function)
    if kind.kind != "function":
        return kind.cname, 0
    arguments = [each.cname for each in kind.args] + ["..."] * kind.ellipsis
    return _signature(kind.result.cname, arguments), int(ffi.cast("uintptr_t", function))


def _needs_gil(function: Any) -> bool:
    """Whether it is a ctypes function that is declared to use Python's C API."""
    return _is_instance(function, "_ctypes", "CFuncPtr") and bool(
        function._flags_ & sys.modules["_ctypes"].FUNCFLAG_PYTHONAPI
    )
