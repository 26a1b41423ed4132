"""Runs a batch behind a progress bar, and reports the records that failed."""

import signal
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Generic

import click

from fetalbeat.cli.printing import note, progress
from fetalbeat.errors import FetalbeatError
from fetalbeat.results.batch import Value, run_batch


@dataclass(frozen=True)
class Batch(Generic[Value]):
    values: list[Value]
    errors: dict[str, FetalbeatError]

    def by_record(self, records: Sequence[str]) -> dict[str, Value | FetalbeatError]:
        values = iter(self.values)
        return {
            name: self.errors[name] if name in self.errors else next(values) for name in records
        }

    def failed_json(self) -> list[dict[str, str]]:
        return [{"record": name, "error": str(error)} for name, error in self.errors.items()]

    def raise_if_failed(self) -> None:
        for name, error in self.errors.items():
            note(f"Failed: {error}" if name in str(error) else f"Failed: {name}: {error}")
        if self.errors:
            total = len(self.errors) + len(self.values)
            raise FetalbeatError(f"{len(self.errors)} of {total} records failed; see above.")


def stop_tidily_when_killed() -> None:
    """Treat a kill as Ctrl-C for the rest of this command, so that no worker or file is left."""
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    click.get_current_context().call_on_close(lambda: signal.signal(signal.SIGTERM, earlier))


def collect(
    label: str, job: Callable[[str], Value], records: Sequence[str], *, table: bool = False
) -> Batch[Value]:
    """Do the job for each record. The error of a lone one is raised, unless it is for a `table`."""
    batch: Batch[Value] = Batch([], {})
    with progress(label, len(records)) as advance, closing(run_batch(job, records)) as outcomes:
        for done, (name, outcome) in enumerate(zip(records, outcomes, strict=True), 1):
            if not isinstance(outcome, FetalbeatError):
                batch.values.append(outcome)
            elif len(records) == 1 and not table:
                raise outcome
            else:
                batch.errors[name] = outcome
            advance(done)
    return batch
