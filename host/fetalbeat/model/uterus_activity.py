"""How active the uterus is, from the raw abdominal leads: the twin of `uterus_activity.c`.

A contracting uterus gives a burst of slow waves, the electrohysterogram. The usual method is the
moving rms of 0.34-1 Hz (the band is from Front Physiol 2025, doi 10.3389/fphys.2025.1568919).

Departures:
- The band ends at 0.85 Hz, further from the maternal pulse.
- Amplitude is measured in epochs of 2 s, and those of movement or lost signal are set aside.
- A lead's level is the median over 22 s, and the activity is the levels' mean rise over rest.

The medians are what keep a jolt, or one loose electrode, from passing for a contraction. Sizes are
logarithms, `OCTAVE` to a doubling, so no electrode's gain matters.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fetalbeat.model.fixed import clamp, divide, dot, mantissa, round_shift
from fetalbeat.model.numeric import limit, quartile
from fetalbeat.stream import (
    NANOVOLTS_PER_COUNT,
    READING_FRAMES,
    SAMPLE_RAIL,
    UTERINE_HIGH_PASSED,
    UTERINE_UNKNOWN,
)

SAMPLE_FRAMES = 25  # summed to a sample at 20 Hz
EPOCH_SAMPLES = 40
EPOCHS, LEAST_EPOCHS = 11, 8  # so that what lasts under 10 s cannot move the median
MOST_LOST_FRAMES = 250  # of an epoch's 1000; the last good frame stands in for them
# Rest is the lower quartile of 10 minutes, which lies between contractions even in late labour.
EPOCHS_PER_LEVEL, PAST_LEVELS = 8, 40

COEFFICIENT_BITS = 28
GUARD_BITS = 5
LARGEST_STEP = 2**23  # 16 mV in 50 ms
LARGEST_SLOW_STEP = 2**24  # 1 mV in 50 ms, far over the ceiling

# The filters take each sample's step from the last, which has no electrode offset in it.
# An elliptic low-pass at 0.85 Hz. It is 13 dB down at a pulse of 60 bpm, and 40 dB from 78 on.
LOW_PASS_A = (7719955, -9784430, 7719955, 482952777, -220862875)
LOW_PASS_B = (103509822, -188532349, 103509822, 503871648, -253923486)
# With the step, a Butterworth high-pass at 0.34 Hz.
BAND = (248906581, -248906581, 0, 496390538, -230800331)
# A Butterworth low-pass at 0.2 Hz, scaled to give the slope a second.
SLOW = (5071776, 10143551, 5071776, 513033056, -245611955)

MICROVOLT = SAMPLE_FRAMES * EPOCH_SAMPLES * 1000 // NANOVOLTS_PER_COUNT  # as an epoch's sum
FLAT = MICROVOLT // 20  # a live lead has more than this above the band
BAND_FLOOR = MICROVOLT // 4  # so that next to nothing, doubled, is no contraction
BAND_CEILING = 400 * MICROVOLT  # over twice the largest epoch of five women in labour

OCTAVE = 256
# Movement lifts 3-7 Hz over the band's own size, and to 1.7 times what the hearts put there.
MOVING_OVER_CALM = 3 * OCTAVE // 4
# An electrode's pop rings more in the band, but lifts 3-7 Hz fourfold, which no contraction does.
POP_OVER_CALM, POP_UNDER_BAND = 2 * OCTAVE, 3 * OCTAVE // 2
# That calm size follows a lasting rise by a doubling in two minutes, and a fall much faster.
CALM_RISE, CALM_FALL = OCTAVE // 64, OCTAVE // 8
# Skin and breathing put more below the band than in it, unless a high-pass has taken both away.
# Each epoch votes on that. A recorder's filter does not change, so the votes are kept for minutes.
SLOW_UNDER_BAND, SLOW_UNDER_FAST = 2 * OCTAVE // 3, 5 * OCTAVE
MOST_WHOLENESS = 256 * OCTAVE

LARGEST_DISSENT = OCTAVE // 2  # from the median lead: too little to make a contraction alone
AT_REST, PER_OCTAVE = 10, 25  # 100 is twelve times the size at rest
SMOOTHING_BITS = 5  # 1.6 s, to round off the epochs' steps


def log_q8(value: int) -> int:
    """Return log2(value + 1), in straight lines between the powers of two."""
    leading, exponent = mantissa(value + 1, 9)
    return (exponent + 7) * OCTAVE + leading


def known_quartile(values: Iterable[int], least: int, quarters: int) -> int:
    """Return a quartile of the values that are not 0, or 0 if there are fewer than `least`."""
    kept = [value for value in values if value]
    return quartile(kept, quarters) if len(kept) >= least else 0


@dataclass
class Epoch:
    """Sums of sizes within, below and above the band."""

    band: int = 0
    slow: int = 0
    fast: int = 0
    lost_frames: int = 0
    jolted: bool = False

    @property
    def connected(self) -> bool:
        return self.lost_frames <= MOST_LOST_FRAMES and self.fast >= FLAT


class Lead:
    def __init__(self) -> None:
        self.latest = self.sum = self.last_sum = self.calm_q8 = self.rest_q8 = 0
        self.steps = (0, 0, 0)
        self.sections: dict[tuple[int, ...], tuple[int, int, int, int]] = {}
        self.epoch = Epoch(jolted=True)  # by the jump from 0 to the electrode's offset
        self.sizes_q8: deque[int] = deque(maxlen=EPOCHS)
        self.levels_q8: deque[int] = deque(maxlen=PAST_LEVELS)

    def filter(self, section: tuple[int, ...], value: int) -> int:
        past = self.sections.get(section, (0, 0, 0, 0))
        out = round_shift(dot(section, (value, *past)), COEFFICIENT_BITS)
        self.sections[section] = (value, past[0], out, past[2])
        return out

    def take_sample(self) -> None:
        jump, self.last_sum, self.sum = self.sum - self.last_sum, self.sum, 0
        step = limit(jump, LARGEST_STEP)
        pair = step + self.steps[0]  # deaf at 10 Hz, where 50 Hz mains folds to
        low = self.filter(LOW_PASS_B, self.filter(LOW_PASS_A, pair << GUARD_BITS - 1))
        low = limit(low, LARGEST_SLOW_STEP)
        self.epoch.band += abs(self.filter(BAND, low)) >> GUARD_BITS
        self.epoch.slow += abs(self.filter(SLOW, low)) >> GUARD_BITS
        self.epoch.fast += abs(pair - self.steps[1] - self.steps[2])  # peaks at 5 Hz
        self.epoch.jolted |= step != jump
        self.steps = (step, *self.steps[:2])


class Uterus:
    def __init__(self, leads: int) -> None:
        self.leads = [Lead() for _ in range(leads)]
        self.frames = self.epochs = self.wholeness_q8 = self.rise_q8 = self.shown_q16 = 0
        self.known = False

    def push(self, frame: Sequence[int]) -> None:
        """Take a frame, whose abdominal leads come first."""
        for lead, sample in zip(self.leads, frame, strict=False):
            if abs(sample) >= SAMPLE_RAIL:
                lead.epoch.lost_frames += 1
            else:
                lead.latest = sample
            lead.sum += lead.latest
        self.frames += 1
        if self.frames % SAMPLE_FRAMES == 0:
            for lead in self.leads:
                lead.take_sample()
            self.shown_q16 += (self.rise_q8 * 256 - self.shown_q16) >> SMOOTHING_BITS
        if self.frames % (SAMPLE_FRAMES * EPOCH_SAMPLES) == 0:
            self._end_epoch()

    def activity(self) -> int:
        """Return 0 to 100, or the code that says why not."""
        if not self.known:
            return UTERINE_UNKNOWN
        if self.wholeness_q8 < 0:
            return UTERINE_HIGH_PASSED
        return clamp(AT_REST + round_shift(self.shown_q16 * PER_OCTAVE, 16), 0, 100)

    def process(self, frames: Sequence[Sequence[int]]) -> list[int]:
        """Take the frames of whole readings, and return the activity after each."""
        codes = []
        for frame in frames:
            self.push(frame)
            if self.frames % READING_FRAMES == 0:
                codes.append(self.activity())
        return codes

    def _judge(self, lead: Lead) -> int:
        """Return the size of the band in a connected lead's epoch, or 0 if that is movement."""
        epoch = lead.epoch
        if epoch.jolted or epoch.band > BAND_CEILING:
            return 0
        band, fast = log_q8(epoch.band), log_q8(epoch.fast)
        calm = lead.calm_q8 or fast
        lead.calm_q8 = clamp(fast, calm - CALM_FALL, calm + CALM_RISE)
        if fast > max(calm + MOVING_OVER_CALM, band):
            return 0
        if fast > max(calm + POP_OVER_CALM, band - POP_UNDER_BAND):
            return 0
        vote = log_q8(epoch.slow) - max(band - SLOW_UNDER_BAND, fast - SLOW_UNDER_FAST)
        self.wholeness_q8 = limit(self.wholeness_q8 + limit(vote, OCTAVE), MOST_WHOLENESS)
        return log_q8(epoch.band + BAND_FLOOR)

    def _end_epoch(self) -> None:
        sizes = [self._judge(lead) if lead.epoch.connected else 0 for lead in self.leads]
        connected = sum(lead.epoch.connected for lead in self.leads)
        # When most leads move, the others do too, if less.
        all_move = 2 * sum(size > 0 for size in sizes) < connected
        self.epochs += 1
        rises = []
        for lead, size in zip(self.leads, sizes, strict=True):
            if not size:
                lead.sections.clear()  # or they would ring on into the next epochs
            lead.sizes_q8.append(0 if all_move else size)
            level = known_quartile(lead.sizes_q8, LEAST_EPOCHS, 2)
            if level and lead.epoch.connected:
                if self.epochs % EPOCHS_PER_LEVEL == 0 or not lead.rest_q8:
                    lead.levels_q8.append(level)
                    lead.rest_q8 = quartile(lead.levels_q8, 1)
                rises.append(level - lead.rest_q8)
            lead.epoch = Epoch()
        if rises:
            middle = sorted(rises)[(len(rises) - 1) // 2]
            dissent = sum(limit(rise - middle, LARGEST_DISSENT) for rise in rises)
            self.rise_q8 = middle + divide(dissent, len(rises))
            if not self.known:
                self.shown_q16 = self.rise_q8 * 256
        self.known = bool(rises)
