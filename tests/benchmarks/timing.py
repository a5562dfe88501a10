"""Times contestants in turn, so that a busy machine slows all alike, and prints Markdown tables."""

import math
import time

ROUNDS, SECONDS_PER_ROUND = 15, 0.01


def best_times(calls, rounds=ROUNDS):
    """The shortest time of one call of each, in seconds."""
    return {name: min(found) for name, found in all_times(calls, rounds).items()}


def all_times(calls, rounds=ROUNDS, clock=time.process_time):
    repeats = {}
    for name, call in calls.items():
        call()
        repeats[name] = math.ceil(SECONDS_PER_ROUND / _timed(call, 1, time.perf_counter))
    times = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            times[name].append(_timed(call, repeats[name], clock))
    return times


def _timed(call, repeats, clock):
    start = clock()
    for _ in range(repeats):
        call()
    return (clock() - start) / repeats


def duration(seconds):
    seconds = float(f"{seconds:.3g}")
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def ratio(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def table(title, *columns):
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
