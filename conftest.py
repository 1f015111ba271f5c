"""Settings for the whole suite: the executor plugin and the Hypothesis profiles."""

from hypothesis import HealthCheck, settings

pytest_plugins = ["effgates.testing"]

# Compiled kernels make the first example slow, so neither profile judges time.
_UNTIMED = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("quick", _UNTIMED, derandomize=True, max_examples=50)
settings.register_profile("thorough", _UNTIMED, derandomize=False, max_examples=2000)
settings.load_profile("quick")
