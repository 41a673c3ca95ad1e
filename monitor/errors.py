"""The two kinds of failure that reach a user as a message rather than a traceback."""


class InputError(Exception):
    """Bad usage, config or input. The message names the file, key or row and the fix. Exit status 2."""


class OperationError(Exception):
    """A sound request that could not be carried out, such as a write to a full disk. Exit status 1."""
