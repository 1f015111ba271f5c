"""A comparison's result in one sentence."""

from effgates.benchmarks.results import Comparison, Gain

_SUBJECTS = ("compensated", "efficient", "scaled", "echo_free", "squeeze", "gokhale")
"""The arm that the sentence is about is the first of these that ran, whichever did best."""


def headline(result: Comparison) -> str:
    """The product's arm against ``default``, at the greatest width."""
    arms, width = result.settings.arms, result.settings.qubits[-1]
    others = [arm for arm in arms if arm != "default"]
    arm = next((name for name in _SUBJECTS if name in arms), (others or arms)[0])
    place = f"On {width} qubits of {result.machine}"
    metrics = result.workload.metrics
    if "default" not in arms or not others:
        values = (f"a {m.title} of {result.row(arm, name).estimate}" for name, m in metrics.items())
        return f"{place}, {arm} has {' and '.join(values)}."
    clauses = [
        _clause(result.gain(arm, name), metric.title, metric.higher_is_better)
        for name, metric in metrics.items()
    ]
    ours, theirs = (result.row(name, next(iter(metrics))).duration for name in (arm, "default"))
    return (
        f"{place}, against Qiskit at level 3, {arm} has {' and '.join(clauses)}, "
        f"with circuits {change_in_length(ours, theirs)}."
    )


def change_in_length(ours: float, theirs: float) -> str:
    """Such as ``22% shorter``."""
    percent = round(100 * (1 - ours / theirs)) if theirs else 0
    return f"{abs(percent)}% {'shorter' if percent > 0 else 'longer'}" if percent else "as long"


def factor_in_words(gain: Gain, better: str, worse: str) -> str | None:
    """Such as ``2.5x`` and the word for that way; ``None`` if the interval holds 1."""
    if gain.low > 1:
        factor = f"at least {gain.low:.3g}" if gain.high is None else f"{gain.ratio:.3g}"
        return f"{factor}x {better}"
    if gain.high is not None and gain.high < 1:
        factor = f"{1 / gain.ratio:.3g}" if gain.ratio else f"at least {1 / gain.high:.3g}"
        return f"{factor}x {worse}"
    return None


def _clause(gain: Gain, title: str, higher_is_better: bool) -> str:
    better, worse = ("higher", "lower") if higher_is_better else ("lower", "higher")
    factor = factor_in_words(gain, better, worse)
    return f"a {title} {factor}" if factor else f"no clear difference in {title}"
