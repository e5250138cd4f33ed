"""Long lists of cases, of which the README's test command takes a sample and .ci/run takes all."""

import pytest


def sweep(cases, every):
    """The cases, with all but one in `every` marked as slow. A tuple fills several arguments."""
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]), marks=[pytest.mark.slow] if place % every else []
        )
        for place, case in enumerate(cases)
    ]
