"""Instructions that numba does not emit by itself, for kernels that jump through memory."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_PAIR, _INT = ir.VectorType(ir.DoubleType(), 2), ir.IntType(32)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of `array[index]`. That never faults, even past the end."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, _INT(0), _INT(2), _INT(1)])

    return types.void(array, types.int64), build


def _butterfly(mix: Any) -> Any:
    @intrinsic
    def butterfly(_: Any, target: Any, i: Any, j: Any, source: Any, k: Any, m: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
            def place(array: int, index: int) -> Any:
                return _address(context, builder, signature.args[array], values[array], values[index], _PAIR)

            def turn(a: Any) -> Any:
                return builder.shuffle_vector(a, a, ir.VectorType(_INT, 2)([1, 0]))

            def conj(a: Any) -> Any:
                return builder.fmul(a, _PAIR([1.0, -1.0]))

            a, b = (builder.load(place(3, index), align=8) for index in (4, 5))
            for index, result in enumerate(mix(a, b, builder.fadd, builder.fsub, turn, conj), 1):
                builder.store(result, place(0, index), align=8)

        return types.void(target, types.int64, types.int64, source, types.int64, types.int64), build

    return butterfly


# Each sets target[i] and target[j] from a = source[k] and b = source[m], a complex number to a register.
# `turn` swaps the real and the imaginary part, so that ib = turn(conj b).
# a + ib and conj(a − ib)
join = _butterfly(lambda a, b, add, sub, turn, conj: (add(a, ib := turn(conj(b))), conj(sub(a, ib))))
# a + conj b and (a − conj b)/i
separate = _butterfly(lambda a, b, add, sub, turn, conj: (add(a, conj(b)), conj(turn(sub(a, conj(b))))))
