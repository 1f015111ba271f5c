"""Seeds that ``pytest --seed-shift N`` moves, to show that no test passes by one random stream."""

import os

VARIABLE = "EFFGATES_SEED_SHIFT"
"""The shift travels in the environment, so that workers and subprocesses see it too."""


def shifted(seed):
    """``seed``, moved far enough by each shift that no two shifts share a stream."""
    return seed + 100_003 * int(os.environ.get(VARIABLE, 0))
