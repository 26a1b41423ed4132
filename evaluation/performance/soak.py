"""Runs the virtual board live for a day of signal, as fast as it goes, across the index's wrap.

Each hour's fetal beats are compared with the simulator's. `make soak` runs this.
"""

import math
import sys
from collections.abc import Iterator
from time import process_time
from typing import NamedTuple

import numpy as np

from fetalbeat.device.board import Board
from fetalbeat.device.ports.virtual import VirtualPort
from fetalbeat.device.protocol.messages import FrontSettings
from fetalbeat.feed.settings import choose_settings
from fetalbeat.live.own_board import OwnBoard
from fetalbeat.live.session import LiveSession
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import INPUT_RATE_HZ, READINGS_PER_S

SIMULATION = Simulation()
MOST_GROWTH_MIB = 2


class Stretch(NamedTuple):
    beats_s: np.ndarray
    start_s: float
    stop_s: float

    def errors_ms(self):
        """How far each beat is from the nearest true one, and the share of true ones reported."""
        truth = SIMULATION.fetal_beats_s(self.stop_s)
        expected = np.count_nonzero(truth >= self.start_s)
        nearest = np.searchsorted((truth[1:] + truth[:-1]) / 2, self.beats_s)
        return 1000 * (self.beats_s - truth[nearest]), len(self.beats_s) / expected


def stretches(count, each_s) -> Iterator[Stretch]:
    """The index wraps halfway. Fails if a frame or reading is lost or out of its place."""
    board = Board(VirtualPort(SIMULATION.frames, math.inf), "virtual")
    first_index = 2**32 - count * each_s * INPUT_RATE_HZ // 2
    front = FrontSettings((1, 2, 3, 4))
    frames = readings = 0
    with LiveSession(
        OwnBoard(board, lambda: board, choose_settings(4, 0), front, first_index)
    ) as session:
        for number in range(count):
            beats = []
            while frames < (number + 1) * each_s * INPUT_RATE_HZ:
                update = next(session)
                assert (update.start, update.gap, update.notes) == (frames, None, ())
                frames += len(update.frames)
                beats += update.output.fetal_beats
                for reading in update.output.readings:
                    readings += 1
                    assert reading.t_s == readings / READINGS_PER_S
            assert np.array_equal(update.frames, SIMULATION.frames(update.start, frames))
            assert readings == frames * READINGS_PER_S // INPUT_RATE_HZ
            yield Stretch(np.array(beats) / INPUT_RATE_HZ, number * each_s, frames / INPUT_RATE_HZ)


def peak_mib():
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def main(hours=24):
    print("Hour  Peak memory, MiB  CPU, s")
    done, peaks = [], []
    for stretch in stretches(hours, 3600):
        done.append(stretch)
        peaks.append(peak_mib())
        print(f"{len(done):4}  {peaks[-1]:16.1f}  {process_time():6.0f}", flush=True)
    print("Hour  Beats reported, %  Median error, ms")
    medians = []
    for hour, stretch in enumerate(done, 1):  # only now, since the truth takes memory itself
        errors, found = stretch.errors_ms()
        medians.append(np.median(errors))
        print(f"{hour:4}  {100 * found:17.1f}  {medians[-1]:16.2f}")
    kept_mib = sum(stretch.beats_s.nbytes for stretch in done) / 2**20
    if peaks[-1] - peaks[0] - kept_mib > MOST_GROWTH_MIB:
        sys.exit("Memory grew.")
    if np.ptp(medians) > 1000 / INPUT_RATE_HZ:
        sys.exit("The beats drifted by more than a sample.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
