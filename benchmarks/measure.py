"""Timing in turn, and the rows that the benchmarks print."""

import gc
import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple


class Ratio(NamedTuple):
    """Our time beside a peer's, in seconds."""

    work: str
    ours: float
    peer_name: str
    peer: float
    # The least that peer / ours should be; None where the row only informs.
    target: float | None = None


class Figure(NamedTuple):
    """A measurement that has no peer."""

    work: str
    value: float
    unit: str
    at_most: float | None = None


class Tightness(NamedTuple):
    """Our bound and the paper's beside the true distance, all at their largest."""

    case: str
    level: int
    true: float
    bound: float
    apriori: float | None
    # The median over points of bound / true distance.
    median_ratio: float
    proved_share: float


def in_turn(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median seconds of each job. They alternate, after one round to warm up."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, taken in zip(jobs, times, strict=True):
            gc.collect()
            start = time.perf_counter()
            result = job()
            taken.append(time.perf_counter() - start)
            del result
    return [statistics.median(taken[1:]) for taken in times]


def peak_bytes(job: Callable[[], object]) -> int:
    """The most memory that the job holds at once, its result included."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
