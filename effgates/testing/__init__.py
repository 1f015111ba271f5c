"""A pytest plugin that runs tests on any executor.

Opt in with ``pytest -p effgates.testing``, or ``pytest_plugins = ["effgates.testing"]`` in a
conftest.py.
"""

import pytest

pytest.register_assert_rewrite("effgates.testing.conformance", "effgates.testing.plugin")

from effgates.testing.needs import require  # noqa: E402

pytest_plugins = ["effgates.testing.plugin"]

__all__ = ["require"]
