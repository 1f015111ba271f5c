"""A simulator's stream of shots, which can be saved and taken up again."""

import json

import numpy as np

from effgates.errors import InputError


class ShotStream:
    """Gives an executor that draws from ``_rng`` the members of ``Replayable``."""

    _rng: np.random.Generator

    def shots_position(self) -> str:
        """Where the stream of shots stands, as text."""
        return json.dumps(self._rng.bit_generator.state)

    def resume_shots(self, position: str) -> None:
        """Draw the next shots from an earlier point of a stream.

        Args:
            position: What :meth:`shots_position` gave, in any process.

        Raises:
            InputError: It is something else.
        """
        try:
            self._rng.bit_generator.state = json.loads(position)
        except (ValueError, TypeError, KeyError, OverflowError):
            raise InputError(f"{position!r:.60} is no position in a stream of shots") from None
