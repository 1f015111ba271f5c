"""Margins for fitted gates that follow from their sampling error."""

from tests.support.characterizing import infidelity

TAIL = 8
"""An infidelity is a weighted sum of squared normal errors, and a fit's uncertainty is its mean.
Even if only three of them carry weight, it exceeds this many times that once in 40,000 fits."""


def assert_agrees(gate, truth, uncertainty):
    """The gate claims at most ``uncertainty``, and is as near to ``truth`` as it claims."""
    assert gate.fit.uncertainty < uncertainty
    assert infidelity(gate.unitary, truth) < TAIL * gate.fit.uncertainty
