"""The compiler: whole circuits into each pair's own gates."""

from effgates.device.target import build_target
from effgates.transpiler.compiler import compile
from effgates.transpiler.efficient_synthesis import EfficientSynthesis

__all__ = ["EfficientSynthesis", "build_target", "compile"]
