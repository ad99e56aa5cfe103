"""The ways in which the command ends early."""


class CommandError(Exception):
    """A failure whose message is complete as it stands."""


class UsageError(CommandError):
    """The command line itself is wrong."""


class ReaderGone(Exception):
    """The reader closed the pipe, as ``head`` does when it has had enough."""
