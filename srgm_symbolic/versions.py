"""The version that every stored format carries."""

from srgm_symbolic.errors import InputError


def require_version(found: object, newest: int, what: str) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"A {what} needs a whole-number version, such as {newest}.")
    if found > newest:
        raise InputError(
            f"This {what} has version {found}, and this release reads up to {newest}. Upgrade srgm-symbolic."
        )
