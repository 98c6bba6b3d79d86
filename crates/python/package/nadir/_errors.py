"""What nadir raises and warns."""

import os
import sys
import warnings
from types import FrameType


class ProblemError(ValueError):
    """The description of a problem is wrong. The message gives the place, cause and mend."""

    key: str | None
    """The key or table at fault, if it is one."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class NadirWarning(UserWarning):
    """A reason to doubt a result, with what to change."""

    name: str
    """Such as `box-too-small`; `notice` for a remark on the problem as it was given."""

    def __init__(self, message: str, name: str = "notice") -> None:
        super().__init__(message)
        self.name = name


class ConvergenceWarning(NadirWarning):
    """A result is no ground state. Its `name` is the status, such as `max-steps`."""


def warn(warning: NadirWarning) -> None:
    """Issues `warning` at the line that called nadir."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
