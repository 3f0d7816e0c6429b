"""A numba type for eight doubles that are computed together, so that kernels need no luck with the vectoriser.

A `Vec` takes +, −, *, / and comparisons, also with scalars. Comparisons give a mask, which takes &, | and ~.
LLVM maps both onto whatever vector registers the processor has.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Vec: TypeAlias = Any
Mask: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class _VecType(types.Type):
    pass


class _MaskType(types.Type):
    pass


vec, mask = _VecType("natalis_vec"), _MaskType("natalis_mask")
register_model(_VecType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind in (vec, mask):
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_DOUBLES, None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation for an operation whose scalar arguments stand for all lanes."""
    return lambda context, builder, signature, args: emit(
        builder, *(_widen(context, builder, arg, kind) for arg, kind in zip(args, signature.args, strict=True))
    )


def _define(function: Any, operands: list[tuple[Any, ...]], result: Any, emit: Callable[..., Any]) -> None:
    def admits(*given: Any) -> Any:
        return result if any(all(map(isinstance, given, kinds)) for kinds in operands) else None

    type_callable(function)(lambda _: (lambda a: admits(a)) if len(operands[0]) == 1 else (lambda a, b: admits(a, b)))
    for kinds in operands:
        lower_builtin(function, *kinds)(_lanewise(emit))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), [x])

    return emit


_MIXED = [(_VecType, _VecType), (_VecType, types.Number), (types.Number, _VecType)]
# "contract" allows fused multiply-adds and nothing else: infinities and NaN keep their meaning.
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(
            getattr(operator, _prefix + _name),
            _MIXED,
            vec,
            lambda builder, a, b, code=_code: getattr(builder, code)(a, b, flags=("contract",)),
        )
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _MIXED, mask, lambda builder, a, b, code=_code: builder.fcmp_ordered(code, a, b))
_define(operator.and_, [(_MaskType, _MaskType)], mask, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, [(_MaskType, _MaskType)], mask, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, [(_MaskType,)], mask, lambda builder, a: builder.not_(a))
_define(operator.neg, [(_VecType,)], vec, lambda builder, a: builder.fneg(a))
_define(abs, [(_VecType,)], vec, _llvm("fabs"))


def _align_the_stack(builder: Any) -> None:
    """Or LLVM spills vectors to wherever the stack happens to be, and across cache lines they take twice as long."""
    function = builder.function
    if "alwaysinline" not in function.attributes and not function.scope.is_used("aligned"):
        slot = cgutils.alloca_once(builder, ir.IntType(8), name="aligned")
        slot.align = 8 * LANES
        with builder.goto_entry_block():
            builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    _align_the_stack(builder)
    parts = [
        context.cast(builder, part, kind, types.intp)
        for part, kind in zip(cgutils.unpack_tuple(builder, index), kinds[1], strict=True)
    ]
    held = context.make_array(kinds[0])(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kinds[0], held, [*parts, context.get_constant(types.intp, 0)])


def _holds_lanes(array: Any, index: Any) -> bool:
    return array.dtype == types.float64 and array.layout == "C" and array.ndim == len(index) + 1


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[*index, :], from a contiguous array whose last axis holds the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature.args, *args)
        return builder.load(builder.bitcast(address, _DOUBLES.as_pointer()), align=8)

    return (vec(array, index), emit) if _holds_lanes(array, index) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[*index, :] = value."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature.args, *args[:2]), _DOUBLES.as_pointer())
        builder.store(_widen(context, builder, args[2], signature.args[2]), address, align=8)

    return (types.none(array, index, value), emit) if _holds_lanes(array, index) else None


@intrinsic
def gather(_: Any, array: Any, index: Any, offsets: Any) -> Any:
    """For each lane, the element that lies offsets[lane] places after array[*index, 0]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = _address(context, builder, signature.args, *args[:2])
        result = ir.Constant(_DOUBLES, None)
        for lane, offset in enumerate(cgutils.unpack_tuple(builder, args[2])):
            result = builder.insert_element(result, builder.load(builder.gep(start, [offset])), ir.IntType(32)(lane))
        return result

    return (vec(array, index, offsets), emit) if _holds_lanes(array, index) and len(offsets) == LANES else None


@intrinsic
def spread(_: Any, x: Any) -> Any:
    """A scalar in every lane."""
    return vec(x), _lanewise(lambda builder, x: x)


@intrinsic
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    return vec(mask, a, b), _lanewise(lambda builder, *args: builder.select(*args))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger, or `b` if either is NaN. Put the bound first, so that NaN is passed on."""
    return vec(a, b), _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller, or `b` if either is NaN."""
    return vec(a, b), _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return vec(vec), _lanewise(_llvm("sqrt"))


@intrinsic
def any_lane(_: Any, condition: Any) -> Any:
    bits = ir.IntType(LANES)
    return types.boolean(mask), _lanewise(
        lambda builder, m: builder.icmp_unsigned("!=", builder.bitcast(m, bits), bits(0))
    )


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of the lanes."""

    def emit(builder: Any, x: Any) -> Any:
        terms = [builder.extract_element(x, ir.IntType(32)(lane)) for lane in range(LANES)]
        while len(terms) > 1:
            terms = [builder.fadd(a, b) for a, b in zip(terms[::2], terms[1::2], strict=True)]
        return terms[0]

    return types.float64(vec), _lanewise(emit)


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[i]·x^i for a tuple of scalars, by Estrin's scheme, whose chain of dependence is short."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        power = args[0]
        terms = [_widen(context, builder, c, types.float64) for c in cgutils.unpack_tuple(builder, args[1])]
        while len(terms) > 1:
            products = [builder.fmul(high, power, flags=("contract",)) for high in terms[1::2]]
            pairs = [builder.fadd(low, p, flags=("contract",)) for low, p in zip(terms[::2], products, strict=False)]
            terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
        return terms[0]

    return vec(vec, coefficients), emit


def _each(integer: int) -> Any:
    return ir.Constant(_INTEGERS, [integer] * LANES)


@intrinsic
def low_bits_as_exponent(_: Any, x: Any) -> Any:
    """The double whose exponent field is the low bits of x."""
    return vec(vec), _lanewise(lambda b, x: b.bitcast(b.shl(b.bitcast(x, _INTEGERS), _each(52)), _DOUBLES))


@intrinsic
def split_exponent(_: Any, x: Any) -> Any:
    """(m, k) with x = m·2^k and √½ ≤ m < √2, for positive normal x."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], _INTEGERS)
        exponent = builder.ashr(builder.sub(bits, _each(0x3FE6A09E667F3BCD)), _each(52))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, _each(52))), _DOUBLES)
        narrow = builder.trunc(exponent, ir.VectorType(ir.IntType(32), LANES))
        return context.make_tuple(builder, signature.return_type, [mantissa, builder.sitofp(narrow, _DOUBLES)])

    return types.UniTuple(vec, 2)(vec), emit
