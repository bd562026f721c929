"""The mistakes that a user can mend. Each message is one line that names the cause."""


class OasisError(Exception):
    """The base of every error that is not a bug."""


class DataError(OasisError):
    """A file or a sequence cannot be used."""


class UsageError(OasisError):
    """The options are out of range or contradict each other."""


class OasisWarning(UserWarning):
    """Part of the input was skipped."""
