"""A pytest plugin that runs tests on any executor, and the suite that every executor must pass.

Opt in with ``pytest -p effgates.testing``, or ``pytest_plugins = ["effgates.testing"]`` in a
conftest.py.
"""

import pytest

pytest.register_assert_rewrite("effgates.testing.conformance", "effgates.testing.plugin")

from effgates.testing.conformance import ExecutorConformance  # noqa: E402
from effgates.testing.needs import require  # noqa: E402

pytest_plugins = ["effgates.testing.plugin"]

__all__ = ["ExecutorConformance", "require"]
