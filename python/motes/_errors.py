"""The exceptions of Motes."""


class DeviceError(RuntimeError):
    """The chosen device is absent or cannot do the job. Motes never falls back to another."""

    __module__ = "motes"


class TooLargeError(MemoryError, ValueError):
    """The result would not fit in memory. Raised before any work starts."""

    __module__ = "motes"
