"""What can go wrong. The messages are those of the program."""

from typing import Any


class Error(Exception):
    """A computation failed. It is also the base of the other exceptions."""


class InputError(Error, ValueError):
    """The input is at fault, as where the program exits with status 2."""


class ConvergenceError(Error):
    """The tolerance was missed. `result` is the best answer that was found."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class AccuracyWarning(UserWarning):
    """Something may spoil a result."""
