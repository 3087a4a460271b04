"""Sixteen floats as one Numba value.

The sweep works on vectors of a few dozen numbers, too short for the compiler's loop vectoriser to pay. ``Lanes`` is an
LLVM vector instead, which becomes one AVX-512 register, two AVX2 or four NEON ones. Arithmetic mixes it freely with
scalars. The functions here exist only inside compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
Lanes: TypeAlias = Any

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)

# Kernels allocate nothing, so they run without Numba's reference counts, which would cost more than the arithmetic.
kernel: Callable[[Callable[..., Any]], Any] = njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True)
inline: Callable[[Callable[..., Any]], Any] = njit(
    _nrt=False, error_model="numpy", no_cpython_wrapper=True, forceinline=True
)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _FLOATS)


def _shuffle(builder: Any, first: Any, second: Any, indices: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_INTEGERS, indices))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    single = context.cast(builder, value, kind, types.float32)
    vector = builder.insert_element(ir.Constant(_FLOATS, ir.Undefined), single, ir.IntType(32)(0))
    return _shuffle(builder, vector, vector, [0] * WIDTH)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    signature = ir.FunctionType(_FLOATS, [_FLOATS] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"{name}.v{WIDTH}f32"), arguments)


def _operation(emit: Callable[..., Any], result: Any = _lanes) -> Any:
    """Turn ``emit(builder, *vectors)``, of one to four vectors, into a function for compiled code."""

    def typed(*kinds: Any) -> tuple[Any, Any]:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *(_as_lanes(context, builder, *pair) for pair in zip(values, kinds, strict=True)))

        return result(*kinds), generate

    by_arity = (
        lambda context, a: typed(a),
        lambda context, a, b: typed(a, b),
        lambda context, a, b, c: typed(a, b, c),
        lambda context, a, b, c, d: typed(a, b, c, d),
    )
    return intrinsic(by_arity[emit.__code__.co_argcount - 2])


def _overload_operator(symbols: tuple[Any, ...], instruction: str) -> None:
    apply = _operation(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    for symbol in symbols:

        @overload(symbol, jit_options={"forceinline": True, "_nrt": False})
        def implementation(a: Any, b: Any) -> Any:
            def on_lanes(a: Any, b: Any) -> Any:
                return apply(a, b)

            return on_lanes if _lanes in (a, b) else None


_overload_operator((operator.add, operator.iadd), "fadd")
_overload_operator((operator.sub, operator.isub), "fsub")
_overload_operator((operator.mul, operator.imul), "fmul")
_overload_operator((operator.truediv,), "fdiv")


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _FLOATS.as_pointer())


def _is_buffer(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.ndim, kind.layout, kind.dtype) == (1, "C", types.float32)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Return ``array[index : index + 16]`` of a contiguous float32 vector, with no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=_FLOATS)

    return (_lanes(array, types.intp), generate) if _is_buffer(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Set ``array[index : index + 16]`` of a contiguous float32 vector, with no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_lanes(context, builder, values[2], value)
        builder.store(vector, _address(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, value), generate) if _is_buffer(array) else None


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _reduce(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for distance in (8, 4, 2, 1):
        vector = combine(vector, _shuffle(builder, vector, vector, [lane ^ distance for lane in range(WIDTH)]))
    return builder.extract_element(vector, ir.IntType(32)(0))


def _running_sum(builder: Any, vector: Any) -> Any:
    zeros = ir.Constant(_FLOATS, [0.0] * WIDTH)
    for distance in (1, 2, 4, 8):
        earlier = [lane - distance if lane >= distance else WIDTH for lane in range(WIDTH)]
        vector = builder.fadd(vector, _shuffle(builder, vector, zeros, earlier))
    return vector


def _count_at_most(builder: Any, vector: Any, limit: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered("<=", vector, limit), ir.IntType(WIDTH))
    return builder.ctpop(builder.zext(mask, ir.IntType(64)))


def _power_of_two(builder: Any, exponent: Any) -> Any:
    biased = builder.add(builder.fptosi(exponent, _INTEGERS), ir.Constant(_INTEGERS, [127] * WIDTH))
    return builder.bitcast(builder.shl(biased, ir.Constant(_INTEGERS, [23] * WIDTH)), _FLOATS)


broadcast = _operation(lambda builder, a: a)
nearest = _operation(lambda builder, a: _call(builder, "llvm.rint", a))
magnitude = _operation(lambda builder, a: _call(builder, "llvm.fabs", a))
larger = _operation(_larger)
smaller = _operation(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
if_less = _operation(lambda builder, a, b, then, other: builder.select(builder.fcmp_ordered("<", a, b), then, other))
power_of_two = _operation(_power_of_two)
running_sum = _operation(_running_sum)
last_lane = _operation(lambda builder, a: _shuffle(builder, a, a, [WIDTH - 1] * WIDTH))
total = _operation(lambda builder, a: _reduce(builder, a, builder.fadd), types.float32)
largest = _operation(lambda builder, a: _reduce(builder, a, lambda x, y: _larger(builder, x, y)), types.float32)
count_at_most = _operation(_count_at_most, types.int64)
