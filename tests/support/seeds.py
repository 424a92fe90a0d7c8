"""Seeds of which `make test` takes the first few, and `make test-all` all."""

import pytest


def seeds(values, quick):
    return [pytest.param(own, marks=[pytest.mark.thorough] * (at >= quick)) for at, own in enumerate(values)]
