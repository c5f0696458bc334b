"""The costs of a whole run of neighbouring places at once, by LLVM's portable vector operations."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Places in a run, and probes that are summed between two looks at whether any place has hope.
RUN, BATCH = 64, 16
# Probes that are summed in one byte. With more, all poor places cost the same, and none leads on.
GROUP = 4

_INDEX = ir.IntType(64)
_BYTES, _WORDS = ir.VectorType(ir.IntType(8), RUN), ir.VectorType(ir.IntType(16), RUN)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def add_batch(
    _: Any, costs: Any, base: Any, offsets: Any, first: Any, sums: Any, start: Any
) -> Any:
    """Set `sums[:RUN]` to `sums[start:]` plus the costs at a batch of probes; return the least.

    The probes of place k are at `costs[base + k + offsets[first:]]`. Sums stop at 65,535.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def at(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            return builder.gep(array.data, [index])

        def vector_at(argument: int, index: Any, kind: Any) -> Any:
            return builder.bitcast(at(argument, index), kind.as_pointer())

        def run_at(probe: int) -> Any:
            offset = builder.load(at(2, builder.add(values[3], _INDEX(probe))))
            cell = builder.add(values[1], builder.sext(offset, _INDEX))
            return builder.load(vector_at(0, cell, _BYTES), align=1)

        total = builder.load(vector_at(4, values[5], _WORDS), align=2)
        for probe in range(0, BATCH, GROUP):
            group = run_at(probe)
            for k in range(1, GROUP):
                group = _call(builder, f"llvm.uadd.sat.v{RUN}i8", _BYTES, group, run_at(probe + k))
            group = builder.zext(group, _WORDS)
            total = _call(builder, f"llvm.uadd.sat.v{RUN}i16", _WORDS, total, group)
        builder.store(total, vector_at(4, _INDEX(0), _WORDS), align=2)
        least = _call(builder, f"llvm.vector.reduce.umin.v{RUN}i16", _WORDS.element, total)
        return builder.zext(least, _INDEX)

    return types.int64(costs, types.int64, offsets, types.int64, sums, types.int64), generate
