"""The extracted fetal ECG: the abdominal leads after the maternal ECG is cancelled."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.feed.frames import Feed
from fetalbeat.kernels.pipeline import Pipeline
from fetalbeat.records.record import Lead, Record, Samples
from fetalbeat.stream import (
    CONDITIONED_NANOVOLTS,
    FRAMES_PER_TICK,
    TICK_RATE_HZ,
    Output,
    Settings,
)

_QRS_HALF_TICKS = 8


def clearest_lead(residues: ArrayLike, start_s: float, beats_s: ArrayLike, otherwise: int) -> int:
    """Return the column with the best SNR: the fetal QRS over the noise between beats.

    `residues` has a row a tick, from `start_s` on. If it holds no beat, `otherwise` is returned.
    """
    values = np.nan_to_num(np.asarray(residues, float))
    ticks = np.rint((np.asarray(beats_s, float) - start_s) * TICK_RATE_HZ).astype(int)
    ticks = ticks[(ticks >= _QRS_HALF_TICKS) & (ticks < len(values) - _QRS_HALF_TICKS)]
    places = ticks[:, None] + np.arange(-_QRS_HALF_TICKS, _QRS_HALF_TICKS + 1)
    between = np.delete(values, places.ravel(), axis=0)
    if not len(ticks) or not len(between):
        return otherwise
    amplitudes = np.ptp(np.median(values[places], axis=0), axis=0)
    noise = np.abs(between).mean(axis=0)
    return int(np.divide(amplitudes, noise, out=np.zeros_like(noise), where=noise > 0).argmax())


def spool_residue(feed: Feed, settings: Settings, spool: Path) -> Record:
    """Return the residue as a record that starts with the feed's, and is read from `spool`.

    Every engine gives the same bits, so this is also the residue of the model or of a board.
    """
    row_bytes = settings.abdominal * np.dtype(np.int32).itemsize
    length = feed.length // FRAMES_PER_TICK
    with spool.open("wb") as file:
        for output in _traced(feed, settings):
            if stage := output.stages.get("residue"):
                first = stage.first_tick - feed.delay // FRAMES_PER_TICK
                file.seek(max(first, 0) * row_bytes)
                file.write(stage.values[max(-first, 0) :].astype(np.int32).tobytes())
        file.truncate(length * row_bytes)  # zeros stand for what the filters still held

    def read(start: int, stop: int) -> Samples:
        count = (stop - start) * settings.abdominal
        counts = np.fromfile(spool, np.int32, count, offset=start * row_bytes)
        rows = counts.reshape(stop - start, -1).astype(np.float64)
        return rows * (CONDITIONED_NANOVOLTS / 1000)

    leads = [Lead(name, unit="uV", microvolts_per_unit=1) for name in feed.names]
    return Record(feed.record.name, TICK_RATE_HZ, tuple(leads[: settings.abdominal]), length, read)


def _traced(feed: Feed, settings: Settings) -> Iterator[Output]:
    pipeline = Pipeline(settings, trace=True)
    yield from map(pipeline.process, feed.blocks())
    yield pipeline.flush()
