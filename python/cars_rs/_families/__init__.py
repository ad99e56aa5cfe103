"""The built-in families. The extension holds their mathematics and checks their values."""

from __future__ import annotations

from typing import Any, ClassVar

from cars_rs import _core
from cars_rs._arguments import as_domain, as_real
from cars_rs._targets import Target, Values, domain_keyword


class Family(Target):
    """A family that the extension knows as `_name`, with the parameters `_names`."""

    __slots__ = ()

    # A family has few parameters, and each block of locations and scales builds a table.
    _BLOCK = 2**18

    _name: ClassVar[str]
    _names: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls, parameters: str | None = None, **others: Any) -> None:
        super().__init_subclass__(**others)
        if parameters is not None:
            cls._name, cls._names = cls.__name__, tuple(parameters.split())

    def _set(self, domain: object, *params: object) -> None:
        self._hold(tuple(map(as_real, params, self._names)), as_domain(domain))

    def _normalise(self, params: Values, frame: Values) -> tuple[Values, Values]:
        return tuple(map(as_real, params, self._names)), as_domain(frame)

    def _compile(self, params: Values, frame: Values) -> _core.Densities:
        return _core.Densities.family(self._name, params, frame)

    def _keywords(self, params: Values, frame: Values) -> dict[str, Any]:
        return dict(zip(self._names, params, strict=True)) | domain_keyword(frame)
