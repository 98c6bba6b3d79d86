"""Ground states of Bose–Einstein condensates.

    r = nadir.solve(model=dict(potential="(x^2 + y^2)/2", beta=300))
    d = nadir.scan("problem.toml", scan=dict(beta=[0, 10, 100]))

`solve`, `scan` and `iterate` take a problem file, its tables as keywords, or both. `read` and
`dataset` open the result streams that the command `nadir` writes.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import ConvergenceWarning, NadirWarning, ProblemError
from ._native import VERSION as __version__

if TYPE_CHECKING:
    from ._api import Result, StreamError, dataset, iterate, read, scan, solve

__all__ = [
    "ConvergenceWarning",
    "NadirWarning",
    "ProblemError",
    "Result",
    "StreamError",
    "__version__",
    "dataset",
    "iterate",
    "read",
    "scan",
    "solve",
]

if not TYPE_CHECKING:
    # NumPy is imported on first use, so that the two commands start without it.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'nadir' has no attribute {name!r}")
        globals()[name] = getattr(import_module("._api", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
