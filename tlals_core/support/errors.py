"""The errors a caller can cause. Each message is one sentence that names the cause."""


class InputError(ValueError):
    """An argument or a file cannot be used."""


class DiagramError(InputError):
    """A diagram is malformed, does not fit the tensor, or is too large to run."""
