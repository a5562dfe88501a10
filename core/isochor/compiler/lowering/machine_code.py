"""Compiles modules of LLVM assembly, and loads their machine code into the process."""

import threading
from collections.abc import Sequence
from typing import Any

import llvmlite.binding as llvm

from isochor.compiler.lowering.scalar_code import Module
from isochor.jit.cache import host

_llvm_lock = threading.RLock()
_engines: list[Any] = []  # loaded code lives as long as its engine


def _target_machine(optimization: int) -> Any:
    triple, cpu, features = host()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=cpu, features=features, opt=optimization, codemodel="jitdefault", jit=True)


def object_file(source: Module) -> bytes:
    with _llvm_lock:
        machine = _target_machine(2 if source.is_optimized else 0)
        module = llvm.parse_assembly(source.assembly)
        for assembly in source.inlined:
            module.link_in(llvm.parse_assembly(assembly))
        for function in module.functions if source.inlined else ():
            if function.name != "kernel" and not function.is_declaration:
                function.linkage = "internal"  # with its one caller, that inlines it
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        if not source.length:  # a tape has been simplified already
            options = llvm.create_pipeline_tuning_options(speed_level=2)
            options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
            builder = llvm.create_pass_builder(machine, options)
            builder.getModulePassManager().run(module, builder)
        return bytes(machine.emit_object(module))


def part_name(number: int) -> str:
    return f"isochor_part_{number}"


def load(objects: Sequence[bytes], parts: Sequence[int]) -> int:
    """The address of the kernel that these object files make, which calls the kernels at the addresses `parts`."""
    with _llvm_lock:
        for number, address in enumerate(parts):
            llvm.add_symbol(part_name(number), address)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine(0))
        for code in objects:
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _engines.append(engine)
        return int(engine.get_function_address("kernel"))
