"""The exceptions, which the native module raises too."""


class Error(ValueError):
    """Bad input: damaged data, a missing model, a malformed sheet, a level out of range."""

    __module__ = "squeeze"


class TruncatedError(Error, EOFError):
    """The data ends too early."""

    __module__ = "squeeze"
