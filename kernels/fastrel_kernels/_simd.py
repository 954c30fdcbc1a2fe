"""Vector operations that LLVM does not find in plain loops. They lower on any processor."""

from typing import Any

from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, register_model

ir = cgutils.ir

#: Doubles in one vector. Narrower processors split it. The cache is keyed on the same features.
LANES = 8 if "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features()) else 4

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float64x{LANES}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


_VECTOR = _Vector()


def _repeat(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(None)
    first = builder.insert_element(empty, value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(cgutils.int32_t, LANES)(None))


def _load(context: Any, builder: Any, signature: Any, args: Any, vector: Any, align: int) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    address = builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())
    return builder.load(address, align=align)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A vector with one value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeat(builder, args[0])

    return _VECTOR(types.float64), emit


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """LANES doubles of a contiguous array, which must reach that far."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _load(context, builder, signature, args, _DOUBLES, 8)

    return _VECTOR(array, types.int64), emit


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.fmul(args[0], args[1], flags=["contract"])
        return builder.fadd(product, args[2], flags=["contract"])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), emit


@intrinsic
def lesser(typing: Any, a: Any, b: Any) -> Any:
    """The smaller value in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _lesser(builder, *args)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def first_lanes(typing: Any, vector: Any, count: Any) -> Any:
    """The vector with infinity in every lane from `count` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(64), LANES)(list(range(LANES)))
        keep = builder.icmp_signed("<", lanes, _repeat(builder, args[1]))
        return builder.select(keep, args[0], _DOUBLES([float("inf")] * LANES))

    return _VECTOR(_VECTOR, types.int64), emit


@intrinsic
def smallest(typing: Any, vector: Any) -> Any:
    """The smallest lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], LANES // 2
        while half:
            swap = ir.VectorType(cgutils.int32_t, LANES)([lane ^ half for lane in range(LANES)])
            value = _lesser(builder, value, builder.shuffle_vector(value, value, swap))
            half //= 2
        return builder.extract_element(value, cgutils.int32_t(0))

    return types.float64(_VECTOR), emit


@intrinsic
def nonzero_bits(typing: Any, array: Any, start: Any) -> Any:
    """A uint64 whose bit i tells whether byte `start + i` of a contiguous array is set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), 64)
        data = _load(context, builder, signature, args, vector, 1)
        return builder.bitcast(builder.icmp_unsigned("!=", data, vector(None)), ir.IntType(64))

    return types.uint64(array, types.int64), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The index of the lowest set bit, or 64 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.int64(types.uint64), emit


@intrinsic
def bit_count(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit
