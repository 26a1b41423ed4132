"""Does one job for many records, on all cores. A bad record does not stop the others."""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

from fetalbeat.datasets.catalog import data_folder
from fetalbeat.errors import FetalbeatError, RecordError, SettingsError, flags_kept, keeping_flags
from fetalbeat.formats.locate import find_records

Value = TypeVar("Value")

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_TIDYING_S = 5
_MAX_WORKERS = 61  # Windows waits on no more


def expand_folders(names: Sequence[str]) -> list[str]:
    """Replace each folder, or name of a fetched set, by the records in it. Drop repeats."""
    records = []
    for name in names:
        folder = Path(name) if os.path.lexists(name) else data_folder() / name
        if not (name and os.path.isdir(folder)):  # noqa: PTH112 (is_dir can raise)
            records.append(name)
        elif found := find_records(folder):
            records += map(str, found)
        else:
            raise RecordError(f"{folder} holds no recording. Name the folder that they are in.")
    return list(dict.fromkeys(records))


def check_beats_serve(beats: Path | None, records: Sequence[str]) -> None:
    if beats and len(records) > 1 and not beats.is_dir():
        raise SettingsError(
            f"{beats} is no folder, so it cannot give the beats of {len(records)} records. Give "
            "a folder with a file for each, named as the record."
        )


def run_batch(
    job: Callable[[str], Value], records: Sequence[str]
) -> Generator[Value | FetalbeatError, None, None]:
    """Yield each record's value or its error, in order. The job and its values must pickle.

    Closing the iterator stops the jobs that are running, and lets them tidy up. The standard
    pools cannot: they may hang for ever once a worker is stopped.
    """
    count = min(len(records), _cores(), _MAX_WORKERS)
    if count < 2:
        yield from (attempt(job, record) for record in records)
        return
    waiting = deque(enumerate(records))
    workers: list[_Worker] = []
    done: dict[int, Value | FetalbeatError] = {}
    try:
        for place in range(len(records)):
            while place not in done:
                workers = [worker for worker in workers if not worker.pipe.closed]
                idle = [worker for worker in workers if worker.place is None]
                busy = [worker for worker in workers if worker.place is not None]
                if waiting and len(busy) < count:
                    if not idle:
                        workers.append(_Worker(job))
                    (idle or workers)[-1].give(*waiting.popleft())
                else:
                    ready = wait([worker.pipe for worker in busy])
                    done.update(worker.take() for worker in busy if worker.pipe in ready)
            yield done.pop(place)
    finally:
        for worker in workers:
            if worker.place is not None:
                worker.process.terminate()
            worker.pipe.close()
        for worker in workers:
            worker.end()


class _Worker:
    """A process that does the job for one record at a time."""

    def __init__(self, job: Callable[[str], object]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(
            target=_serve, args=(job, far_end, flags_kept()), daemon=True
        )
        self.place: int | None = None
        # The worker inherits this, so that Ctrl-C does not end it loudly as it starts.
        earlier = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, earlier)
            far_end.close()

    def give(self, place: int, record: str) -> None:
        self.place = place
        with suppress(OSError):  # `take` reports a worker that is gone
            self.pipe.send(record)

    def take(self) -> tuple[int, Any]:
        assert self.place is not None
        place, self.place = self.place, None
        try:
            return place, self.pipe.recv()
        except (EOFError, OSError):
            self.end()
            return place, FetalbeatError(
                "its worker crashed or was killed, perhaps for lack of memory. Run it on its own."
            )

    def end(self) -> None:
        self.pipe.close()
        self.process.join(_TIDYING_S)
        self.process.kill()
        self.process.join()


def _serve(job: Callable[[str], object], pipe: Any, flags: bool) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, _unwind)
    with keeping_flags(flags), suppress(EOFError, ConnectionError):  # the batch has ended
        while True:
            pipe.send(attempt(job, pipe.recv()))


def _unwind(_number: int, _frame: FrameType | None) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)  # a second signal must not cut the tidying short
    sys.exit(1)


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def attempt(job: Callable[[str], Value], record: str) -> Value | FetalbeatError:
    try:
        return job(record)
    except FetalbeatError as error:
        return error
