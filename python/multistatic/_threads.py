"""An ordered, lazy map over threads that stops promptly."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Items in flight for each thread: enough that one slow item does not idle the others at once.
_LOOKAHEAD = 8


def map_in_order(
    work: Callable[[Item, Callable[[], None] | None], Outcome], items: Iterable[Item], threads: int
) -> Iterator[Outcome]:
    """Yield `work(item, poll)` for each item. `poll` raises once the results are not wanted."""
    if threads == 1:
        yield from (work(item, None) for item in items)
        return
    abandoned = threading.Event()

    def poll() -> None:
        if abandoned.is_set():
            raise CancelledError

    pending: deque[Future[Outcome]] = deque()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="multistatic")
    source = iter(items)
    try:
        while True:
            try:
                item = next(source)
            except Exception as ending:  # results before a failing source are still delivered
                while pending:
                    yield pending.popleft().result()
                if isinstance(ending, StopIteration):
                    return
                raise
            pending.append(pool.submit(work, item, poll))
            if len(pending) >= _LOOKAHEAD * threads:
                yield pending.popleft().result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
