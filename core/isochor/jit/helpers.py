"""Processes that compile beside this one, and hand their work over through the cache.

They are fresh interpreters, so they neither run the user's script again nor inherit its threads. Whatever they fail to
do, for any reason, is left to the process that started them.
"""

import contextlib
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from isochor.jit import cache
from isochor.threads import thread_count

# Of source. A process takes as long to start as a hundred lines to compile, and holds some 200 MB.
_LINES_PER_PROCESS = 200
_LONGEST_WAIT = 60  # seconds; far above the time of any one function
_DONE = "compiled\n"
# An empty package stands in for ours, whose imports the solvers do not need.
_PROGRAM = """
import gc, sys
gc.disable()
package, *sys.path = sys.argv[1:]
sys.modules["isochor"] = type(sys)("isochor")
sys.modules["isochor"].__path__ = [package]
from isochor.jit import helpers, linking
helpers.serve(linking.compile_for_cache)
"""


class Job(NamedTuple):
    module: str
    key: str
    lines: int


def serve(compile_for_cache: Callable[[str, str], None]) -> None:
    """A helper's life. It ends with its input, and so with the process that started it."""
    print(_DONE, end="", flush=True)
    for line in sys.stdin:
        compile_for_cache(*line.split())
        print(_DONE, end="", flush=True)


class _Team:
    """The helpers take jobs from the end of the queue, and this process from its start, until they meet."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._queue, self._lock = deque(jobs), threading.Lock()
        self._taken: dict[str, threading.Event] = {}
        self._processes: list[subprocess.Popen[str]] = []
        self._threads: list[threading.Thread] = []

    def hire(self) -> None:
        process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, str(Path(__file__).parents[1]), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            text=True,
            errors="replace",
        )
        self._processes.append(process)
        thread = threading.Thread(target=self._feed, args=(process,), name="isochor compiler", daemon=True)
        thread.start()
        self._threads.append(thread)

    def _feed(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdin is not None
        done = threading.Event()
        with contextlib.suppress(OSError, ValueError):  # the helper has ended
            for line in process.stdout or ():
                if not line.endswith(_DONE):  # whatever else a site's Python prints
                    continue
                done.set()
                with self._lock:
                    if not self._queue:
                        break
                    job = self._queue.pop()
                    done = self._taken[job.key] = threading.Event()
                print(job.module, job.key, file=process.stdin, flush=True)
        done.set()

    def claim(self, key: str) -> None:
        """Takes the job off the queue, or else waits for the helper that has it."""
        with self._lock:
            if self._queue and self._queue[0].key == key:
                self._queue.popleft()
        if key in self._taken and not self._taken[key].wait(_LONGEST_WAIT):
            self.dismiss()

    def dismiss(self) -> None:
        for process in self._processes:
            process.kill()
        for thread in self._threads:
            thread.join(_LONGEST_WAIT)
        while self._processes:
            with contextlib.suppress(OSError), self._processes.pop():  # closes its pipes, and waits for it
                pass


def _can_start_python() -> bool:
    """In a frozen or embedded interpreter, `sys.executable` is the user's application."""
    return not getattr(sys, "frozen", False) and Path(sys.executable or "").name.lower().startswith("python")


@contextlib.contextmanager
def sharing(jobs: Sequence[Job]) -> Iterator[Callable[[str], None]]:
    """Gives a function to call with each job's key, in their order, before loading or compiling it here."""
    team, work = _Team(jobs), sum(job.lines for job in jobs) // _LINES_PER_PROCESS
    count = min(thread_count() - 1, work) if work and _can_start_python() else 0
    with contextlib.ExitStack() as stack:
        if count and stack.enter_context(cache.sole_use()):
            stack.callback(team.dismiss)
            with contextlib.suppress(OSError, RuntimeError):  # no more processes or threads are to be had
                for _ in range(count):
                    team.hire()
        yield team.claim
