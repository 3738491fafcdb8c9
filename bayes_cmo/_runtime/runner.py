"""Running many independent tasks: on local cores or a Dask cluster, saved as they finish."""

import gc
import itertools
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any

from bayes_cmo._runtime.errors import (
    AssessmentWarning,
    InputError,
    on_command_line,
    warn,
    whole,
)
from bayes_cmo._runtime.journal import Journal
from bayes_cmo._runtime.threads import cores, one_core

KILLED = "Its worker was killed twice, most likely for want of memory. Use fewer workers or draws."
_KILLED = object()
#: The seconds to wait for a Dask cluster's first worker.
_PATIENCE = 600.0

# Warning filters and PyTensor belong to the whole process, and Dask workers may have many threads.
_one_at_a_time = threading.Lock()


def _run(
    function: Callable[..., Any], key: str, arguments: tuple, commanded: bool
) -> tuple[str, Any]:
    """One task, whose messages are in the command's syntax if the run was `commanded`."""
    with _one_at_a_time, one_core(), warnings.catch_warnings():
        context = copy_context()
        context.run(on_command_line.set, commanded)
        warnings.simplefilter("ignore", AssessmentWarning)  # tasks return theirs with their results
        result = context.run(function, *arguments)
    # A DataTree is a reference cycle. Left to age, dead fits wait for a rare full collection.
    gc.collect(1)
    return key, result


@contextmanager
def progress_bar(
    total: int, description: str, *, done: int = 0, shown: bool
) -> Iterator[Callable[..., None]]:
    """Gives a function to call as each task finishes. In a log it prints a line at each tenth."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, disable=not (shown and live)) as bar:
        task, counter = (
            bar.add_task(description, total=total, completed=done),
            itertools.count(done + 1),
        )

        def advance(label: str = description) -> None:
            bar.update(task, advance=1, description=label)
            count = next(counter)
            if shown and not live and 10 * count // total > 10 * (count - 1) // total:
                console.print(f"{label}: {count} of {total}", markup=False, highlight=False)

        yield advance


def run_tasks(
    function: Callable[..., Any],
    tasks: Mapping[str, tuple],
    *,
    journal: Journal | None,
    description: str,
    workers: int | None,
    scheduler: Any,
    progress: bool,
    receive: Callable[[str, Any], Any] = lambda key, result: result,
    redo: Callable[[str, Any], bool] = lambda key, result: False,
    lost: Callable[[str], Any] | None = None,
) -> dict[str, Any]:
    """`function(*arguments)` for each task that the journal lacks; all results, in task order.

    `receive` runs here as each result arrives, and gives what is to be kept of it. `redo` says
    whether a result in the journal must be made again. A task whose worker is killed is tried
    again, and if that is killed too its result is `lost(key)`, or else an error. A
    journal that is closed gives only what it has.
    """
    workers = cores() if workers is None else whole("workers", workers, most=1024)
    done = {} if journal is None else journal.read()
    if journal is not None and journal.closed:
        if not done.keys() & tasks.keys():
            raise InputError(
                f"{journal.folder} has no results yet. Use a new folder, or overwrite."
            )
        if not done.keys() >= tasks.keys():
            warn(
                f"Only {len(done):,} of the {len(tasks):,} tasks in {journal.folder} had finished."
            )
        return {key: done[key] for key in tasks if key in done}
    done = {key: result for key, result in done.items() if key in tasks and not redo(key, result)}
    waiting = [
        (function, key, own, on_command_line.get()) for key, own in tasks.items() if key not in done
    ]
    results = _on_cores(waiting, workers) if scheduler is None else _on_dask(waiting, scheduler)
    with progress_bar(len(tasks), description, done=len(done), shown=progress) as advance:
        for key, result in results:
            killed = result is _KILLED
            if killed and lost is None:
                raise InputError(
                    f"Task {key}: {KILLED} What had finished is saved, if there is a folder."
                )
            done[key] = receive(key, lost(key) if killed and lost else result)
            if journal is not None and not killed:  # so that running again tries it again
                journal.add(key, done[key])
            advance()
    return {key: done[key] for key in tasks}


def _on_cores(calls: list[tuple], workers: int) -> Iterator[tuple[str, Any]]:
    if workers == 1 or not calls:
        yield from (_run(*call) for call in calls)
        return
    waiting = deque(calls)
    while waiting:
        suspects: list[tuple] = []
        yield from _until_killed(waiting, min(workers, len(waiting)), suspects)
        # One death breaks the whole pool, so each task that was running gets a pool of its own.
        # It may have been a bystander, so only deaths there count against it.
        for call in suspects:
            for _ in range(2):
                again = list[tuple]()
                yield from _until_killed(deque([call]), 1, again)
                if not again:
                    break
            else:
                yield call[1], _KILLED


def _until_killed(
    waiting: deque[tuple], count: int, suspects: list[tuple]
) -> Iterator[tuple[str, Any]]:
    """Run tasks until none is waiting or a worker dies. Those then unfinished are `suspects`."""
    from joblib.externals import loky

    # Workers that outlived a run would keep its code and its working folder, and joblib's own
    # pool is not ours to take.
    pool, running = loky.ProcessPoolExecutor(count), dict[Future, tuple]()
    try:
        with warnings.catch_warnings():
            # A worker that has grown, as loading PyMC makes it, is replaced. No job is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            while running or (waiting and not suspects):
                while waiting and not suspects and len(running) < count:
                    try:
                        running[pool.submit(_run, *waiting[0])] = waiting[0]
                    except loky.BrokenProcessPool:
                        suspects.append(waiting[0])
                    waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    call = running.pop(future)
                    if isinstance(future.exception(), loky.process_executor.TerminatedWorkerError):
                        suspects.append(call)
                    else:
                        yield future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _on_dask(calls: list[tuple], scheduler: Any) -> Iterator[tuple[str, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask: install bayes-cmo with its 'dask' extra."
        ) from None
    own = not isinstance(scheduler, distributed.Client)
    try:
        client = (
            distributed.Client(scheduler, timeout=15, set_as_default=False) if own else scheduler
        )
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from error
    try:
        if calls and not client.nthreads():
            warn(
                f"The Dask scheduler has no workers. Waiting up to {_PATIENCE:.0f} seconds for one."
            )
            try:
                client.wait_for_workers(1, timeout=_PATIENCE)
            except TimeoutError:
                raise InputError(
                    "The Dask scheduler still has no workers. Start some with 'dask worker "
                    "ADDRESS', and run this again."
                ) from None
        keys = {}

        def submit(call: tuple) -> Any:
            future = client.submit(partial(_run, *call), pure=False)
            keys[future.key] = call[1]
            return future

        # Only a few tasks for each thread are out at a time, so results never pile up.
        waiting, window = map(submit, calls), 4 * max(2, sum(client.nthreads().values()))
        running = distributed.as_completed(itertools.islice(waiting, window), loop=client.loop)
        for future in running:
            key, killed = (
                keys.pop(future.key),
                isinstance(future.exception(), distributed.KilledWorker),
            )
            yield (key, _KILLED) if killed else future.result()
            running.update(itertools.islice(waiting, 1))
    finally:
        if own:
            client.close()
