"""The one operation on long rows that is written in vector code, which the solvers' compiler does not make itself."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_LANES = 8


@intrinsic
def add_multiple(_: Any, target: Any, factor: Any, source: Any) -> Any:
    """`add_multiple(target, factor, source)` adds factor times the start of one vector to all of another."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        own, other = (context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 2))
        length = builder.extract_value(own.shape, 0)
        whole = builder.and_(length, length.type(-_LANES))
        vector = ir.VectorType(ir.DoubleType(), _LANES)
        first = builder.insert_element(vector(ir.Undefined), args[1], ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))
        for start, stop, step, times in ((length.type(0), whole, _LANES, spread), (whole, length, 1, args[1])):
            with cgutils.for_range_slice(builder, start, stop, length.type(step)) as (index, _):
                y, x = (builder.bitcast(builder.gep(a.data, [index]), times.type.as_pointer()) for a in (own, other))
                term = builder.fmul(times, builder.load(x, align=8), flags=("contract",))
                builder.store(builder.fadd(builder.load(y, align=8), term, flags=("contract",)), y, align=8)
        return context.get_dummy_value()

    return types.none(target, types.float64, source), generate
