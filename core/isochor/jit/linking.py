"""Compiles one numba function at a time, caches it, and links it to the others by name.

numba's own cache neither survives a damaged file nor notices a change in a function that is called. And numba would
optimize a copy of every callee inside each caller, which multiplies the time to compile.
"""

import ctypes
import dis
import gc
import importlib
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from types import CodeType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, compiler, registry, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from isochor.jit import cache, helpers, pipeline, sources

# numba's own compiler, with which an index out of range raises IndexError
DEBUG = os.environ.get("ISOCHOR_DEBUG", "") not in ("", "0")

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}
_OPTIONS["boundscheck"] = DEBUG
_LONGEST_COPIED = 12  # lines of a function that its callers get a copy of, since a call costs as much as it does
_lock = threading.RLock()
failures = threading.local()

functions: dict[int, "Function"] = {}  # by the id of what callers hold
defined: list["Function"] = []  # entry points too
reference_fields: set[str] = set()  # of all records


class _Cache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        content = cache.read(self._name)
        if content is None:
            cache.announce_compiling()
            return None
        rtsys.initialize(context)  # the allocator alone, without the slow import of all numba's implementations
        return compiler.CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        cache.write(self._name, serialize.dumps(result._reduce()))


@contextmanager
def _quick_compiler() -> Iterator[None]:
    """Collecting numba's garbage is a fifth of its time. NUMBA_DISABLE_JIT is for the user's own code, not ours."""
    with global_compiler_lock:
        collects, is_disabled = gc.isenabled(), numba.config.DISABLE_JIT
        gc.disable()
        numba.config.DISABLE_JIT = 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = is_disabled
            if collects:
                gc.enable()


def is_reference(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return any(map(is_reference, kind))
    return not isinstance(kind, types.Number | types.Boolean | types.NoneType)


class Function:
    """One signature, one compilation, one cache entry."""

    def __init__(self, function: Callable[..., Any], signature: Any, **options: Any) -> None:
        self.function, self.signature, self._options = function, signature, _OPTIONS | options
        self.compiled: Any = None
        defined.append(self)
        self._sources = sources.digest(function.__globals__["__file__"])  # as imported, should a file change later

    @cached_property
    def callees(self) -> list["Function"]:
        found = (self.function.__globals__.get(name) for name in _names(self.function.__code__))
        return [functions[id(item)] for item in found if id(item) in functions]

    @cached_property
    def key(self) -> str:
        """Covers the function's module and all that it imports, which includes its callees and this compiler."""
        versions = (numba.__version__, np.__version__, sys.version)
        return cache.key(self.function.__qualname__, self._sources, versions, DEBUG)

    @property
    def symbol(self) -> str:
        return f"isochor_{self.function.__name__}_{self.key}"

    @cached_property
    def _only_borrows(self) -> bool:
        """Whether it makes, stores and returns no reference, so that its caller keeps alive all that it touches."""
        code = self.function.__code__
        instructions = list(dis.get_instructions(code))
        results = [self.signature.return_type, *(callee.signature.return_type for callee in self.callees)]
        return not (
            any(map(is_reference, results))
            or any(name in ("empty", "append", "pop") or name.lstrip("_").startswith("new_") for name in _names(code))
            or any(step.opname == "BUILD_LIST" for step in instructions)
            or any(step.opname == "STORE_ATTR" and step.argval in reference_fields for step in instructions)
        )

    @cached_property
    def entry_point(self) -> Any:
        self.compile()
        return self.compiled.entry_point

    @cached_property
    def lines(self) -> int:
        return len({line for *_, line in self.function.__code__.co_lines()})

    @property
    def is_copied(self) -> bool:
        return self.lines <= _LONGEST_COPIED and self._only_borrows and not DEBUG

    @property
    def linked(self) -> list["Function"]:
        """The callees without which it cannot be loaded."""
        return [callee for callee in self.callees if not isinstance(callee, OptionalFunction)]

    def compile(self) -> None:
        compile_all([self])

    def _load(self) -> None:
        """From the cache, or else by compiling it. Its callees' symbols must be defined."""
        # Unpacking Python's arguments makes references too.
        borrows = self._options.get("no_cpython_wrapper") and self._only_borrows
        kind = compiler.Compiler if DEBUG else pipeline.BorrowingCompiler if borrows else pipeline.Compiler
        dispatcher = registry.CPUDispatcher(self.function, targetoptions=self._options, pipeline_class=kind)
        dispatcher._cache = _Cache(self.key)
        with _quick_compiler():
            dispatcher.compile(self.signature)
        dispatcher.disable_compile()
        (result,) = dispatcher.overloads.values()
        llvm.add_symbol(self.symbol, result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
        self.dispatcher, self.compiled = dispatcher, result

    def stub(self) -> Any:
        """What compiled callers see."""
        names = ", ".join(f"a{k}" for k in range(len(self.signature.args)))

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            convention = context.call_conv
            kind = convention.get_function_type(signature.return_type, signature.args)
            target = self._target(context, builder, kind)
            args = [
                pipeline.abridged(builder, value) if isinstance(own, types.Array) and not DEBUG else value
                for own, value in zip(signature.args, args, strict=True)
            ]
            status, value = convention.call_function(builder, target, signature.return_type, signature.args, args)
            with builder.if_then(status.is_error, likely=False):
                convention.return_status_propagate(builder, status)
            return value

        def typer(*_: Any) -> Any:
            return self.signature, generate

        # numba reads the number of arguments from a real signature.
        handle = intrinsic(eval(f"lambda context, {names}: typer()", {"typer": typer}))
        functions[id(handle)] = self
        return handle

    def _target(self, context: Any, builder: Any, kind: Any) -> Any:
        if self.is_copied:
            context.add_linking_libs([self.compiled.library])
            return cgutils.get_or_insert_function(builder.module, kind, self.compiled.fndesc.llvm_func_name)
        return cgutils.get_or_insert_function(builder.module, kind, self.symbol)


class Unlinked(Exception):
    """Carries a failure to compile, such as an interrupt, through compiled code. `failures.last` is the cause."""


class OptionalFunction(Function):
    """Reached through a pointer. A caller that finds it null calls back into Python to have it filled."""

    def __init__(self, function: Callable[..., Any], signature: Any, **options: Any) -> None:
        super().__init__(function, signature, **options)
        self._pointer, self._callback = ctypes.c_void_p(), ctypes.CFUNCTYPE(None)(self._link)
        self._name = f"{function.__module__}.{function.__name__}"
        llvm.add_symbol(f"{self._name}.pointer", ctypes.addressof(self._pointer))
        llvm.add_symbol(f"{self._name}.link", ctypes.cast(self._callback, ctypes.c_void_p).value)

    def _link(self) -> None:
        try:
            self.compile()
            self._pointer.value = llvm.address_of_symbol(self.symbol)
        except BaseException as error:
            failures.last = error

    def _target(self, context: Any, builder: Any, kind: Any) -> Any:
        module, name = builder.module, f"{self._name}.pointer"
        pointer = module.globals.get(name) or ir.GlobalVariable(module, kind.as_pointer(), name)
        link = cgutils.get_or_insert_function(module, ir.FunctionType(ir.VoidType(), []), f"{self._name}.link")
        with builder.if_then(cgutils.is_null(builder, builder.load(pointer)), likely=False):
            builder.call(link, [])
            with builder.if_then(cgutils.is_null(builder, builder.load(pointer))):
                context.call_conv.return_user_exc(builder, Unlinked)
        return builder.load(pointer)


def compile_all(wanted: Iterable[Function]) -> None:
    """Makes them ready to call. Where much is missing from the cache, other processes compile a part."""
    ordered: dict[Function, None] = {}

    def visit(function: Function) -> None:
        if function.compiled is None and function not in ordered:
            for callee in function.linked:
                visit(callee)
            ordered[function] = None

    with _lock:
        for function in wanted:
            visit(function)
        jobs = [helpers.Job(own.function.__module__, own.key, own.lines) for own in ordered]
        with helpers.sharing([job for job in jobs if _is_ours(job.module) and not cache.holds(job.key)]) as claim:
            for function in ordered:
                claim(function.key)
                function._load()


def compile_for_cache(module: str, key: str) -> None:
    """For a process that never runs the code, so that any address may stand for a callee which is not copied."""

    def load(function: Function) -> None:
        if function.compiled is None:
            for callee in function.linked:
                if callee.is_copied:
                    load(callee)
                else:
                    llvm.add_symbol(callee.symbol, id(callee))
            function._load()

    importlib.import_module(module)
    for function in defined:
        if function.function.__module__ == module and function.key == key:  # none, if the source has changed since
            load(function)


def _is_ours(module: str) -> bool:
    """A helper imports no other, since importing may run a user's script."""
    return module.startswith("isochor.")


def _names(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for item in code.co_consts if isinstance(item, CodeType) for name in _names(item))]
