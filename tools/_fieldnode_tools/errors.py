"""What ends a command, and with which exit code."""


class Failure(Exception):
    """A file is wrong, or something on this computer went wrong."""

    exit_code = 1


class UsageError(Failure):
    """The command line is wrong. Nothing was sent."""

    exit_code = 2
