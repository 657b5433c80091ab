"""Faults in what the caller gave us. Each message names the cause and the place."""


class InputError(ValueError):
    """The problem, file or settings are not valid."""


class LimitError(InputError):
    """The input is valid but needs more than a stated limit allows."""
