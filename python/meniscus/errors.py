"""The exceptions and the warning. Their text names the place and the remedy, as the command's does."""


class Error(Exception):
    """Any failure that Meniscus reports."""


class InputError(Error, ValueError):
    """The case, an argument or a path is wrong."""


class ComputationError(Error, RuntimeError):
    """A run broke down. If it has a folder, that holds the report, the fields and a checkpoint of its last good state."""


class OutputError(Error, OSError):
    """A result could not be written."""


class CaseWarning(UserWarning):
    """Something in a case or its run is likely to give a wrong answer."""
