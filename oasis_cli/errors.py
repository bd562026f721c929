"""The mistakes that a user can mend. Each message is one line that names the cause."""

import re


def printable(text: str) -> str:
    """Text from outside, with nothing left in it that breaks a line or steers a terminal."""
    return re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", "?", text)


class OasisError(Exception):
    """The base of every error that is not a bug."""


class DataError(OasisError):
    """A file or a sequence cannot be used."""


class UsageError(OasisError):
    """The options are out of range or contradict each other."""


class OasisWarning(UserWarning):
    """Part of the input was skipped, or the results need a word of caution."""
