"""The compiler: whole circuits into each pair's own gates."""

from effgates.transpiler.compiler import compile
from effgates.transpiler.efficient_synthesis import EfficientSynthesis
from effgates.transpiler.target import build_target

__all__ = ["EfficientSynthesis", "build_target", "compile"]
