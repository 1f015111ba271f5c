"""Calls to C and reads of its memory, from kernels that stay cacheable, as ctypes would not."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def call(typing_context: Any, address: Any, arguments: Any = None, result: Any = None) -> Any:
    """Call the C function at an address. ``result`` is a NumPy type, or ``None`` for ``void``."""
    returned = types.none if result == types.none else result.instance_type

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        void = returned == types.none
        output = ir.VoidType() if void else context.get_value_type(returned)
        kind = ir.FunctionType(output, [value.type for value in unpacked])
        bytes_ = {index: ("zeroext",) for index, t in enumerate(arguments) if t == types.uint8}
        value = builder.call(
            builder.inttoptr(values[0], kind.as_pointer()), unpacked, arg_attrs=bytes_
        )
        return context.get_dummy_value() if void else value

    return returned(address, arguments, result), generate


@intrinsic
def load(typing_context: Any, address: Any, kind: Any = None) -> Any:
    """The value of a NumPy type that lies at an address."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.get_value_type(kind.instance_type).as_pointer()
        return builder.load(builder.inttoptr(values[0], pointer))

    return kind.instance_type(address, kind), generate
