"""What the package raises and warns with."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and its place."""


class DataWarning(UserWarning):
    """Data that were read, but hold something the user should look at."""
