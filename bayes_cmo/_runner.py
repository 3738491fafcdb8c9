"""Running many independent tasks: on local cores or a Dask cluster, saved as they finish."""

import gc
import itertools
import json
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from bayes_cmo._errors import AssessmentWarning, InputError, listing, whole
from bayes_cmo._files import OUTPUTS, claim, write_text
from bayes_cmo._records import decode, encode
from bayes_cmo._threads import cores, one_core

#: The version of `design.json` and `progress.jsonl`.
FORMAT = 1

# Warning filters and PyTensor belong to the whole process, and Dask workers may have many threads.
_one_at_a_time = threading.Lock()


def _run(function: Callable[..., Any], key: str, arguments: tuple) -> tuple[str, Any]:
    with _one_at_a_time, one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)  # tasks return theirs with their results
        result = function(*arguments)
    # A DataTree is a reference cycle. Left to age, dead fits wait for a rare full collection.
    gc.collect(1)
    return key, result


def _meaning(part: Any) -> Any:
    """Part of a design, with any fields that records have gained since, less their remarks."""

    def bare(entries: dict[str, Any]) -> dict[str, Any]:
        return {name: v for name, v in entries.items() if name not in ("_cautions", "_schaefer")}

    try:
        return json.loads(json.dumps(encode(decode(part))), object_hook=bare)
    except (KeyError, TypeError, ValueError):
        return part


class Journal:
    """A folder's record of one design, and of which of its tasks are done."""

    def __init__(self, folder: Path, design: Mapping[str, Any], *, overwrite: bool = False) -> None:
        self.path, stamp = folder / "progress.jsonl", folder / "design.json"
        wanted = json.loads(
            json.dumps({"format": FORMAT} | {k: encode(v) for k, v in design.items()})
        )
        claim(folder, () if overwrite or stamp.is_file() else OUTPUTS)
        if stamp.is_file() and not overwrite:
            try:
                saved = dict(json.loads(stamp.read_text(encoding="utf-8")))
            except (ValueError, TypeError):
                raise InputError(f"{stamp} is damaged. Use a new folder, or overwrite.") from None
            names = {**saved, **wanted}
            if changed := [n for n in names if _meaning(saved.get(n)) != _meaning(wanted.get(n))]:
                raise InputError(
                    f"{folder} holds a run with a different design ({listing(changed)} changed), "
                    "so it cannot be resumed. Use a new folder, or overwrite."
                )
        else:
            self.path.unlink(missing_ok=True)
            write_text(stamp, json.dumps(wanted))

    def read(self) -> dict[str, Any]:
        """The finished tasks. A line that a kill cut short is passed over, and so redone."""
        done = {}
        if self.path.is_file():
            with self.path.open("rb") as lines:
                for line in lines:
                    try:
                        key, result = json.loads(line)
                    except ValueError:
                        continue
                    done[key] = decode(result)
        return done

    def add(self, key: str, result: Any) -> None:
        """Record one task. Each line starts with its line break, so a cut one spoils no other."""
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps([key, encode(result)]))


@contextmanager
def progress_bar(
    total: int, description: str, *, done: int = 0, shown: bool
) -> Iterator[Callable[..., None]]:
    """Gives a function to call as each task finishes. In a log it prints a line at each tenth."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = (progress.TextColumn("{task.description}", markup=False), progress.BarColumn())
    columns += (progress.MofNCompleteColumn(), progress.TimeRemainingColumn())  # type: ignore[assignment]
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
) -> dict[str, Any]:
    """`function(*arguments)` for each task that the journal lacks; all results, in task order.

    `receive` runs here as each result arrives, and gives what is to be kept of it. `redo` says
    whether a result in the journal must be made again.
    """
    workers = cores() if workers is None else whole("workers", workers, most=1024)
    done = {} if journal is None else journal.read()
    done = {key: result for key, result in done.items() if key in tasks and not redo(key, result)}
    waiting = [(function, key, arguments) for key, arguments in tasks.items() if key not in done]
    results = _on_cores(waiting, workers) if scheduler is None else _on_dask(waiting, scheduler)
    with progress_bar(len(tasks), description, done=len(done), shown=progress) as advance:
        for key, result in results:
            done[key] = receive(key, result)
            if journal is not None:
                journal.add(key, done[key])
            advance()
    return {key: done[key] for key in tasks}


def _on_cores(calls: list[tuple], workers: int) -> Iterator[tuple[str, Any]]:
    import joblib

    count = max(1, min(workers, len(calls)))
    pool = joblib.Parallel(count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    with warnings.catch_warnings():
        # joblib replaces a worker whose memory has grown, as loading PyMC makes it. No job is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        yield from pool(joblib.delayed(_run)(*call) for call in calls)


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
        # Only a few tasks for each thread are out at a time, so results never pile up.
        waiting = (client.submit(partial(_run, *call), pure=False) for call in calls)
        window = 4 * max(2, sum(client.nthreads().values()))
        running = distributed.as_completed(itertools.islice(waiting, window), loop=client.loop)
        for future in running:
            yield future.result()
            running.update(itertools.islice(waiting, 1))
    finally:
        if own:
            client.close()
