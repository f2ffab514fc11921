"""The type that stands for an R list."""

from typing import Any, Self

import numpy as np

from scvx._mirror._origin import Origin

_LONGEST_SHOWN = 12


class RList(dict[str, Any]):
    """An R list: its fields keep R's names and order, and ``res$U`` is ``res.U`` or ``res["U"]``.

    The result of a solver also remembers its problem, outside the fields, for ``scvx.as_path``.

    Examples
    --------
    >>> import scvx
    >>> result = scvx.cvxclust([[0.0, 1.0, 5.0]], w=[1, 1, 1], gamma=[0.1, 0.5], nu=0.3)
    >>> list(result)
    ['U', 'V', 'Lambda', 'nGamma', 'iters', 'call']
    >>> result.U is result["U"]
    True
    """

    _origin: Origin | None = None

    def _solving(self, origin: Origin | None) -> Self:
        vars(self)["_origin"] = origin
        return self

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"no field {name!r}; the fields are {', '.join(self)}")
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        lines = (f"  {name:<{width}}  {describe(value)}" for name, value in self.items())
        return "\n".join([f"RList of {len(self)}", *lines])


def describe(value: Any) -> str:
    """One line for a field: small values in full, large ones by their shape."""
    if isinstance(value, list):
        return f"list of {len(value)}" + (f": {describe(value[0])}, ..." if value else "")
    shape = getattr(value, "shape", ())
    if len(shape) > 1:
        return f"{' x '.join(map(str, shape))} matrix"
    if len(shape) == 1:
        shown = " ".join(map(describe, np.asarray(value)[:_LONGEST_SHOWN]))
        return f"[{shown}]" if len(value) <= _LONGEST_SHOWN else f"[{shown} ...] ({len(value)} values)"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
