"""Vectors of eight doubles, for loops that are too short for the compiler's own SIMD.

That spends its time, when it compiles and when it runs, on tests for overlap and on the last few
entries. These vectors take +, - and *, among themselves and with a float on the left. They become
whatever registers the processor has, and slices of arrays when the kernels run as plain Python.
"""

import operator
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..._base import Complexes, Reals

WIDTH = 8
Vector: TypeAlias = Reals

_MACHINE = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    """How numba knows a vector."""


_VECTOR = _VectorType("qutip_sch.vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _MACHINE))


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(first, second, indices)


def _define(operation: Any, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return _VECTOR if right == _VECTOR and left in (_VECTOR, types.float64) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        if left.type != _MACHINE:
            left = builder.insert_element(right, left, _INDEX(0))
            left = _shuffle(builder, left, left, [0] * WIDTH)
        return getattr(builder, instruction)(left, right)

    type_callable(operation)(lambda context: result_type)
    for left in (_VectorType, types.Float):
        lower_builtin(operation, left, _VectorType)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _address(context: Any, builder: Any, kind: Any, value: Any, at: Any, count: int = WIDTH) -> Any:
    """Return a pointer to ``count`` entries of an array of this kind, as one vector of doubles."""
    array = context.make_array(kind)(context, builder, value)
    machine = ir.VectorType(ir.DoubleType(), count * kind.dtype.bitwidth // 64)
    if context.enable_boundscheck:
        for index in (at, builder.add(at, at.type(count - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [at]), machine.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _load(_: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature.args[0], *arguments), align=8)

    return _VECTOR(array, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def _store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature.args[0], *arguments[:2])
        builder.store(arguments[2], address, align=8)

    return types.void(array, types.intp, vector), generate


@intrinsic  # type: ignore[untyped-decorator]
def _scatter(_: Any, array: Any, at: Any, step: Any, x: Any, y: Any, low: Any, high: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value, at, step, x, y, low, high = arguments

        def put(lane: int) -> None:
            index = builder.add(at, builder.mul(step, step.type(lane)))
            address = _address(context, builder, signature.args[0], value, index, 1)
            builder.store(_shuffle(builder, x, y, [lane, lane + WIDTH]), address, align=8)

        def wanted(lane: int) -> Any:
            has_begun = builder.icmp_signed("<=", low, low.type(lane))
            return builder.and_(has_begun, builder.icmp_signed("<", low.type(lane), high))

        with builder.if_else(builder.and_(wanted(0), wanted(WIDTH - 1))) as (every, some):
            with every:
                for lane in range(WIDTH):
                    put(lane)
            with some, builder.if_then(builder.icmp_signed("<", low, high)):
                for lane in range(WIDTH):
                    with builder.if_then(wanted(lane)):
                        put(lane)

    return types.void(array, types.intp, types.intp, x, y, types.intp, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer, flag = ir.IntType(8).as_pointer(), _INDEX
        address = builder.bitcast(builder.gep(start, [arguments[1]]), pointer)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(function, [address, flag(1), flag(3), flag(1)])  # to write, soon, as data

    return types.void(array, types.intp), generate


def load(array: Reals, at: int) -> Vector:
    """Return the entries from ``at`` on."""
    return array[at : at + WIDTH].copy()


def store(array: Reals, at: int, vector: Vector) -> None:
    """Overwrite the entries from ``at`` on."""
    array[at : at + WIDTH] = vector


def scatter(
    array: Complexes, at: int, step: int, x: Vector, y: Vector, low: int, high: int
) -> None:
    """Write x + i y, ``step`` apart, in the lanes from ``low`` to ``high - 1``."""
    for lane in range(max(low, 0), min(high, WIDTH)):
        array[at + lane * step] = complex(x[lane], y[lane])


def prefetch(array: Complexes, at: int) -> None:
    """Hint that an entry will be written soon. This never faults, at any index."""


if not numba.config.DISABLE_JIT:
    load, store, scatter, prefetch = _load, _store, _scatter, _prefetch
