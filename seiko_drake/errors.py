"""The package's exceptions."""


class SeikoError(Exception):
    """The root of every error that this package raises on purpose."""


class InputError(SeikoError, ValueError):
    """A file, flag or argument is wrong. The message says where, and how to mend it."""
