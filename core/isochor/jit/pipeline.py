"""numba's compiler, cut down to the dialect of `jit`: fewer passes, and direct code for elements and fields.

This, `linking` and `array_arguments` are all that depends on numba's internals.
"""

import operator
from functools import partial
from typing import Any, ClassVar

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import (
    cgutils,
    codegen,
    compiler,
    ir as statements,
    ir_utils,
    lowering,
    ssa,
    typed_passes,
    types,
    untyped_passes,
)
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.runtime.context import NRTContext

from isochor.jit.array_arguments import Unpacker

_ELEMENTS = (types.float64, types.int64)
_WORD = ir.IntType(64)
_PARENT, _COUNT, _WIDTH, _DATA, _SHAPE, _STRIDES = range(1, 7)  # places in an array's structure


def abridged(builder: Any, array: Any) -> Any:
    """As an argument: without what follows from its shape, which would be four of the seven words to copy."""
    for place in (_PARENT, _COUNT, _WIDTH, _STRIDES):
        array = builder.insert_value(array, array.type.elements[place](ir.Undefined), place)
    return array


def _completed(builder: Any, array: Any, dimensions: int) -> Any:
    count = _WORD(1)
    for axis in reversed(range(dimensions)):
        array = builder.insert_value(array, builder.mul(count, count.type(8)), [_STRIDES, axis])
        count = builder.mul(count, builder.extract_value(array, [_SHAPE, axis]))
    for place, value in ((_PARENT, array.type.elements[_PARENT](None)), (_COUNT, count), (_WIDTH, count.type(8))):
        array = builder.insert_value(array, value, place)
    return array


def _is_extreme(function: Any, kinds: Any) -> bool:
    """numba would compile a function for each such call's types."""
    return function in (min, max) and len(kinds) > 1 and all(types.unliteral(kind) in _ELEMENTS for kind in kinds)


class _Lowering(lowering.Lower):
    """Only a literal index counts from the end. No store to an element makes a loop load a field again."""

    _operators: ClassVar[dict[Any, Any]] = {}

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """numba would look up three forms with literal operands first, which only a power has."""
        signature = self.fndesc.calltypes[expr]
        if op in (operator.pow, operator.ipow) or not all(kind in _ELEMENTS for kind in signature.args):
            return super().lower_binop(resty, expr, op)
        if (key := (op, *signature.args)) not in self._operators:
            function = self.context.typing_context.resolve_value_type(op)
            self._operators[key] = function, function.get_call_type(self.context.typing_context, signature.args, {})
        operands = [self._cast_var(*pair) for pair in zip((expr.lhs, expr.rhs), signature.args, strict=True)]
        result = self.context.get_function(*self._operators[key])(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        """Without its size for a debugger."""
        return cgutils.alloca_once(self.builder, lltype, name=name)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        place = self._element(value, index)
        if place is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        element = self._marked(self.builder.load(place), "element")
        return self.context.cast(self.builder, element, signature.return_type, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        place = self._element(target_var, index_var)
        if place is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        value = self._cast_var(value_var, self.typeof(target_var.name).dtype)
        return self._marked(self.builder.store(value, place), "element")

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op == "binop" and expr.fn is operator.pow and self._is_two(expr.rhs) and resty in _ELEMENTS:
            base = self._cast_var(expr.lhs, resty)
            return (self.builder.fmul if resty == types.float64 else self.builder.mul)(base, base)
        if expr.op == "getattr" and isinstance(record := self.typeof(expr.value.name), types.StructRef):
            return self._field(record, self.loadvar(expr.value.name), expr.attr, resty)
        if expr.op in ("pair_first", "pair_second") and resty in (types.int64, types.boolean):
            return self.builder.extract_value(self.loadvar(expr.value.name), int(expr.op == "pair_second"))
        if expr.op == "getiter" and self._is_plain_range(self._definition(expr.value)):
            return self._counter(resty, self.loadvar(expr.value.name))
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            return self._next(resty, self.loadvar(expr.value.name))
        return super().lower_expr(resty, expr)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        function, signature = self._function(expr), self.fndesc.calltypes[expr]
        if function is len and isinstance(signature.args[0], types.Array):
            result = self.builder.extract_value(self.loadvar(expr.args[0].name), [_SHAPE, 0])
        elif self._is_plain_range(expr):
            ends = [_WORD(0), *(self._cast_var(end, types.int64) for end in expr.args)][-2:]
            result = self._assembled(signature.return_type, *ends, _WORD(1))
        elif _is_extreme(function, signature.args):
            result, *others = (self._cast_var(own, signature.return_type) for own in expr.args)
            compare = self.builder.icmp_signed if signature.return_type == types.int64 else self.builder.fcmp_ordered
            for other in others:  # as Python does, also with NaN
                result = self.builder.select(compare(">" if function is max else "<", other, result), other, result)
        else:
            return super().lower_call(resty, expr)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def _function(self, call: Any) -> Any:
        return getattr(self.typeof(call.func.name), "typing_key", None)

    def _is_plain_range(self, made: Any) -> bool:
        """With a step of one. numba's code for any step is a quarter of all that it writes."""
        if not (isinstance(made, statements.Expr) and made.op == "call" and self._function(made) is range):
            return False
        return self.fndesc.calltypes[made].return_type == types.range_state64_type and 0 < len(made.args) < 3

    def _counter(self, kind: Any, ends: Any) -> Any:
        start, stop = (self.builder.extract_value(ends, place) for place in range(2))
        index, left = (cgutils.alloca_once_value(self.builder, own) for own in (start, self.builder.sub(stop, start)))
        return self._assembled(kind, index, stop, _WORD(1), left)

    def _next(self, kind: Any, counter: Any) -> Any:
        builder = self.builder
        index_at, step, left_at = (builder.extract_value(counter, place) for place in (0, 2, 3))
        index, left = builder.load(index_at), builder.load(left_at)
        builder.store(builder.add(index, step, flags=["nsw"]), index_at)
        builder.store(builder.sub(left, _WORD(1), flags=["nsw"]), left_at)
        return self._assembled(kind, index, builder.icmp_signed(">", left, _WORD(0)))

    def _assembled(self, kind: Any, *fields: Any) -> Any:
        value = self.context.get_value_type(kind)(None)
        for place, field in enumerate(fields):
            value = self.builder.insert_value(value, field, place)
        return value

    def lower_assign(self, ty: Any, inst: Any) -> Any:
        value = super().lower_assign(ty, inst)
        if isinstance(inst.value, statements.Arg) and isinstance(ty, types.Array):
            return _completed(self.builder, value, ty.ndim)
        return value

    def _element(self, array: Any, index: Any) -> Any:
        """Its address, or None unless the index picks one number."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        is_tuple = isinstance(index_kind, types.BaseTuple)
        parts = list(index_kind) if is_tuple else [index_kind]
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype in _ELEMENTS
        if not (is_plain and len(parts) == kind.ndim and all(types.unliteral(p) == types.int64 for p in parts)):
            return None
        value, indices, offset = self.loadvar(array.name), self.loadvar(index.name), None
        for axis, is_from_end in enumerate(self._negative_literals(index, len(parts))):
            own = builder.extract_value(indices, axis) if is_tuple else indices
            length = builder.extract_value(value, [_SHAPE, axis])
            own = builder.add(own, length) if is_from_end else own
            offset = own if offset is None else builder.add(builder.mul(offset, length), own)
        return builder.gep(builder.extract_value(value, _DATA), [offset], inbounds=True)

    def _definition(self, variable: Any) -> Any:
        """None unless it has just one."""
        first, *others = self.func_ir._definitions[variable.name]
        return None if others else first

    def _is_two(self, variable: Any) -> bool:
        return isinstance(made := self._definition(variable), statements.Const) and made.value == 2

    def _negative_literals(self, index: Any, count: int) -> list[bool]:
        made = self._definition(index)
        if isinstance(made, statements.Const):
            return [part < 0 for part in (made.value if isinstance(made.value, tuple) else [made.value])]
        if isinstance(made, statements.Expr) and made.op == "build_tuple":
            return [self._negative_literals(item, 1)[0] for item in made.items]
        return [False] * count

    def _field(self, record: Any, value: Any, name: str, resty: Any) -> Any:
        builder, payload = self.builder, self.context.data_model_manager[record.get_data_type()]
        # An allocation's header holds its count, its destructor, that one's argument, and then its data's address.
        header = builder.bitcast(builder.extract_value(value, 0), payload.get_value_type().as_pointer().as_pointer())
        data = self._marked(builder.load(builder.gep(header, [ir.IntType(32)(3)], inbounds=True)), "field")
        place = builder.gep(data, [ir.IntType(32)(k) for k in (0, payload.get_field_position(name))], inbounds=True)
        field = self.context.cast(builder, self._marked(builder.load(place), "field"), record.field_dict[name], resty)
        self.incref(resty, field)
        return field

    def _marked(self, access: Any, kind: str) -> Any:
        node = self.module.add_metadata([kind, self.module.add_metadata(["isochor"]), _WORD(0)])
        access.set_metadata("tbaa", self.module.add_metadata([node, node, _WORD(0)]))
        return access


# numba's reference counts are atomic. What our functions allocate belongs to one thread until it is returned.
_COUNTERS = {"NRT_incref": 1, "NRT_decref": -1}
_COUNTING = """
declare void @NRT_MemInfo_call_dtor(ptr)
define void @{}(ptr %header) nounwind {{
  %is_borrowed = icmp eq ptr %header, null
  br i1 %is_borrowed, label %end, label %count
count:
  %before = load i64, ptr %header
  %after = add i64 %before, {}
  store i64 %after, ptr %header
  %is_last = icmp eq i64 %after, 0
  br i1 %is_last, label %free, label %end
free:
  call void @NRT_MemInfo_call_dtor(ptr %header)
  br label %end
end:
  ret void
}}"""


class _Library(codegen.JITCodeLibrary):
    """Optimized once. Our loops are too short to gain from unrolling or from vectors."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)
        for function in list(self._final_module.functions):
            if change := _COUNTERS.get(function.name):
                own = function.name = f"isochor_{function.name}"
                self._final_module.link_in(llvm.parse_assembly(_COUNTING.format(own, change)))
                self._final_module.get_function(own).linkage = "internal"


@register_pass(mutates_CFG=True, analysis_only=False)
class _SingleAssignment(untyped_passes.ReconstructSSA):
    """Without the variables' lifetimes, which numba works out after each pass and only the lowering needs."""

    _name = "isochor_single_assignment"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = ssa.reconstruct_ssa(state.func_ir)
        self._patch_locals(state)
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(typed_passes.BaseNativeLowering):
    _name = "isochor_lowering"
    lowering_class = _Lowering

    def run_pass(self, state: Any) -> Any:
        state.func_ir = typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        if not isinstance(state.targetctx.nrt, _Uncounted):
            ir_utils.check_and_legalize_ir(state.func_ir, flags=state.flags)  # marks where each reference ends
        state.type_annotation = None
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().run_pass(state)


class _Typing:
    """numba's typing context, which otherwise tries every template anew for each `+` and each index."""

    _signatures: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        if keywords or type(function) is not types.Function:
            return self._context.resolve_function_type(function, args, keywords)
        if _is_extreme(function.typing_key, args):
            kinds = [types.unliteral(kind) for kind in args]
            return (types.float64 if types.float64 in kinds else types.int64)(*kinds)
        key = function, *args
        if key not in self._signatures:
            self._signatures[key] = self._context.resolve_function_type(function, args, keywords)
        return self._signatures[key]


class Compiler(compiler.CompilerBase):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        context = self.state.targetctx = self.state.targetctx.subtarget()
        self.state.typingctx = _Typing(self.state.typingctx)
        context.get_python_api = partial(Unpacker, context)

    def define_pipelines(self) -> list[Any]:
        manager = PassManager("isochor")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.GenericRewrites,
            untyped_passes.InlineInlinables,
            _SingleAssignment,
            typed_passes.NopythonTypeInference,
            _LoweringPass,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(step)
        manager.finalize()
        return [manager]


class _Uncounted(NRTContext):
    def incref(self, *_: Any) -> None:
        pass

    decref = incref

    def _refuse(self, *_: Any) -> None:
        raise TypeError("This function counts no references, so what it allocates would leak; see `_only_borrows`.")

    meminfo_alloc_unchecked = meminfo_alloc_dtor_unchecked = meminfo_alloc_aligned_unchecked = _refuse
    meminfo_new_varsize_unchecked = meminfo_new_varsize_dtor_unchecked = _refuse


class BorrowingCompiler(Compiler):
    """Counts no references. In small kernels the atomic counts cost as much as the arithmetic."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        context = self.state.targetctx = self.state.targetctx.subtarget(cached_internal_func={})
        context.nrt = _Uncounted(context, True)
