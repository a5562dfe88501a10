"""Shares the points of an array among threads."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import TypeVar

from isochor.errors import InputError

Item = TypeVar("Item")

CHUNK = 256
_FEW_NODES = 4  # up to which a point's cost is mostly fixed


def thread_count() -> int:
    """ISOCHOR_THREADS, or else the cores that this process may use."""
    text = os.environ.get("ISOCHOR_THREADS")
    if text is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"ISOCHOR_THREADS must be a whole number above zero, not {text!r}.")
    return int(text)


def chunk_length(nodes: int) -> int:
    """Shorter where a point costs more. It must not depend on the threads, lest the last digits of an answer do."""
    return max(CHUNK * _FEW_NODES // max(nodes, _FEW_NODES), 1)


def in_chunks(work: Callable[[slice], Item], size: int, length: int = CHUNK) -> list[Item]:
    """On Python threads, which compiled code leaves free to run, and which survive a fork as numba's own do not."""
    chunks = [slice(first, min(first + length, size)) for first in range(0, size, length)]
    threads = thread_count() if len(chunks) > 1 else 1
    if threads == 1:
        return [work(chunk) for chunk in chunks]
    pending, results = deque(enumerate(chunks)), {}

    def drain() -> None:
        try:
            while True:
                try:
                    number, chunk = pending.popleft()
                except IndexError:
                    return
                results[number] = work(chunk)
        finally:
            pending.clear()  # an error or an interrupt stops the other threads too

    # This thread works as well: were it to wait, a short job would end before the others had spread over the cores.
    helpers = [_pool(threads - 1, os.getpid()).submit(drain) for _ in range(min(threads, len(chunks)) - 1)]
    try:
        drain()
    finally:
        # One that has not begun is queued behind another caller's work, which may be what waits for us.
        errors = [helper.exception() for helper in helpers if not helper.cancel()]
    for error in filter(None, errors):
        raise error
    return [results[number] for number in range(len(chunks))]


@lru_cache(maxsize=1)
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """Kept, since starting a thread takes as long as a thousand saturation points. A forked process needs its own."""
    return ThreadPoolExecutor(size, "isochor")
