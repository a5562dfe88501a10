"""Compiles modules of LLVM assembly, and loads their machine code into the process."""

import threading
from collections.abc import Sequence
from typing import Any

import llvmlite.binding as llvm

from isochor.compiler.lowering.scalar_code import Module
from isochor.jit.cache import host

_LONGEST_OPTIMIZED = 15_000  # operations, which take the optimizing back end about a second

_llvm_lock = threading.RLock()
_engines: list[Any] = []  # loaded code lives as long as its engine


def _target_machine(optimization: int) -> Any:
    triple, cpu, features = host()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=cpu, features=features, opt=optimization, codemodel="jitdefault", jit=True)


def object_file(source: Module) -> bytes:
    with _llvm_lock:
        machine = _target_machine(2 if source.length <= _LONGEST_OPTIMIZED else 0)
        module = llvm.parse_assembly(source.assembly)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        if not source.length:  # a tape has been simplified already
            options = llvm.create_pipeline_tuning_options(speed_level=2)
            options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
            builder = llvm.create_pass_builder(machine, options)
            builder.getModulePassManager().run(module, builder)
        return bytes(machine.emit_object(module))


def load(objects: Sequence[bytes]) -> int:
    """The address of the kernel that these object files make."""
    with _llvm_lock:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine(0))
        for code in objects:
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _engines.append(engine)
        return int(engine.get_function_address("kernel"))
