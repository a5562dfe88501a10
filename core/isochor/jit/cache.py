"""The disk cache of machine code. An entry that is missing, damaged or unwritable only costs a compilation."""

import contextlib
import hashlib
import os
import re
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import platformdirs

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_CHECKSUM_BYTES = 32
_ENTRY = re.compile(r"[0-9a-f]{40}|tmp\w{8}\.partial")


def directory() -> Path:
    return Path(os.environ.get("ISOCHOR_CACHE") or platformdirs.user_cache_dir("isochor", appauthor=False))


def key(*parts: object) -> str:
    """Names an entry by its content, the processor and the code generator."""
    return hashlib.sha256(repr((host(), llvmlite.__version__, parts)).encode()).hexdigest()[:40]


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _is_private(folder: Path) -> bool:
    """Entries are code that we run, so a folder that another user could fill is not read."""
    if not hasattr(os, "getuid"):
        return True
    status = folder.stat()
    return status.st_uid in (os.getuid(), 0) and not status.st_mode & stat.S_IWOTH


def read(name: str) -> bytes | None:
    try:
        stored = (directory() / name).read_bytes() if _is_private(directory()) else b""
    except OSError:
        return None
    with contextlib.suppress(OSError):
        path = directory() / name
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))  # for `prune`: not every disk records a read
    content = stored[_CHECKSUM_BYTES:]
    return content if stored[:_CHECKSUM_BYTES] == _checksum(name, content) else None


def write(name: str, content: bytes) -> None:
    """Written beside its place and then renamed, so that no process ever sees half an entry."""
    with contextlib.suppress(OSError):
        folder = directory()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, partial = tempfile.mkstemp(dir=folder, suffix=".partial")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_checksum(name, content) + content)
            os.replace(partial, folder / name)
        finally:
            Path(partial).unlink(missing_ok=True)


def holds(name: str) -> bool:
    """Without reading it, so the entry may yet prove damaged."""
    return os.path.isfile(directory() / name)


@contextlib.contextmanager
def sole_use() -> Iterator[bool]:
    """Whether the cache can be filled, and by one process at a time: else each of a pool would take every core."""
    with contextlib.ExitStack() as stack:
        try:
            directory().mkdir(mode=0o700, parents=True, exist_ok=True)
            if is_ours := _is_private(directory()):
                file = stack.enter_context((directory() / "lock").open("ab"))
                if sys.platform == "win32":
                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                else:
                    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            is_ours = False
        yield is_ours


def entries() -> list[Path]:
    """Ours alone, should the folder hold other files."""
    return [path for path in directory().glob("*") if _ENTRY.fullmatch(path.name) and path.is_file()]


def prune(seconds: float) -> tuple[int, int]:
    """Removes the entries that were neither written nor read for so long. Returns their number and bytes."""
    count = size = 0
    for path in entries():
        with contextlib.suppress(FileNotFoundError):  # another process may be pruning too
            status = path.stat()
            if max(status.st_atime, status.st_mtime) <= time.time() - seconds:
                path.unlink()
                count, size = count + 1, size + status.st_size
    return count, size


@cache
def announce_compiling() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("Isochor is compiling to machine code. This happens once; later runs use the cache.", file=sys.stderr)


@cache
def host() -> tuple[str, str, str]:
    """Triple, processor and features: what machine code depends on."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features
