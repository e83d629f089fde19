"""The two failures that a user is told about. Each message is one line: the cause, then the fix."""


class InputError(Exception):
    """A file, setting or argument is wrong. Trying again will not help."""


class DeviceError(Exception):
    """A device gave nothing usable this time. The next attempt may succeed."""
