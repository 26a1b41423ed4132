"""First guesses at the shape, each improved on the last seconds: the twin of `fetus_search.c`."""

from fetalbeat.model.fetus_match import DELAY, Match
from fetalbeat.model.fetus_noise import BLOCK_SLOTS, ORDER, WINDOW_BLOCKS, WINDOW_SLOTS, Noise
from fetalbeat.model.fetus_train import Train
from fetalbeat.model.fixed import divide, round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_match import SHAPE_CENTRE, balance_q4

# Noise that seems much smaller than was measured is not believed.
LEAST_SPREAD_Q12 = 3300
# A guess has no size, so it is given that of a fetus which can just be followed.
GUESSED_HEIGHT_Q6 = 180
# The first passes add this for each peak, halved each time, so that a poor shape yields a train.
BONUS_Q8 = 1000
BONUS_PASSES = 2
# A guess is given up after so many passes, or when one has gained too little or too few beats.
MOST_PASSES = 4
LEAST_RISE_Q8 = 2 * 256
LEAST_BEATS = 3
# So is one whose second pass gains less than this a block: half do, and they seldom recover.
PROMISE_Q8 = 40
# A lower peak is as often noise, and would blur the shape.
LEARNED_HEIGHT_Q6 = 80
SPIKE = (-2, -9, -19, -16, 24, 64, 14, -30, -20, -6)


def end_slot(noise: Noise) -> int:
    return noise.blocks * BLOCK_SLOTS - DELAY


class Candidate:
    """A shape, and the beats that it finds from a block on."""

    def __init__(self, leads: int, block: int) -> None:
        self.match, self.train = Match(leads), Train(block * BLOCK_SLOTS)

    def step(self, noise: Noise, history: History) -> int:
        self.match_block(noise, history, noise.blocks - 1)
        return self.string_peaks(noise)

    def match_block(self, noise: Noise, history: History, block: int) -> None:
        for slot, peak in enumerate(
            self.match.block(noise, history, block), block * BLOCK_SLOTS - DELAY
        ):
            self.train.peaks[slot % WINDOW_SLOTS] = peak
        self.train.scale_q12 = 2**24 // max(self.match.spread_q12, LEAST_SPREAD_Q12)

    def string_peaks(self, noise: Noise) -> int:
        return sum(self.train.step(noise) for _ in range(self.train.next, end_slot(noise)))

    def guess_size(self, stop: int) -> None:
        peaks, slots = (
            self.train.peaks,
            [slot % WINDOW_SLOTS for slot in range(self.train.first, stop)],
        )
        mean_q6 = 8 * sum(peaks[slot].expected_q3 for slot in slots) // len(slots)
        usual_q6 = max(mean_q6 * self.train.scale_q12 >> 12, 1)
        for slot in slots:
            expected_q3 = min(peaks[slot].expected_q3 * GUESSED_HEIGHT_Q6 // usual_q6, 255)
            peaks[slot] = peaks[slot]._replace(expected_q3=expected_q3)


class Search:
    def __init__(self, leads: int) -> None:
        self.candidate = Candidate(leads, 0)
        self.guess = self.passes = self.proof_q8 = 0

    def make_pass(self, noise: Noise, history: History) -> bool:
        """Go over the window once, and return whether the candidate is then a learned shape."""
        held = (noise.next - (history.end - history.length) - ORDER) // BLOCK
        first = noise.blocks - min(held, noise.blocks, WINDOW_BLOCKS)
        candidate = Candidate(noise.leads, first)
        self._make_shape(
            candidate.match, noise, history, max(first, noise.blocks + 1 - WINDOW_BLOCKS)
        )
        candidate.match.design(noise)
        for block in range(first, noise.blocks):
            candidate.match_block(noise, history, block)
        if self.passes == 0:
            candidate.guess_size(end_slot(noise))
        learned = self.passes >= BONUS_PASSES
        least_q8 = LEAST_RISE_Q8 if learned else PROMISE_Q8 * (noise.blocks - first)
        least_q8 += self.proof_q8 if self.passes > BONUS_PASSES else 0
        candidate.train.bonus_q8 = 0 if learned else BONUS_Q8 >> self.passes
        self.candidate, self.proof_q8 = candidate, candidate.string_peaks(noise)
        self.passes += 1
        if self.passes == MOST_PASSES or (self.passes > 1 and self.proof_q8 < least_q8):
            self._move_on(noise.leads)
        return learned

    def _move_on(self, leads: int) -> None:
        self.guess, self.passes = (self.guess + 1) % (2 * leads), 0

    def _make_shape(self, match: Match, noise: Noise, history: History, block: int) -> None:
        beats = self.candidate.train.beats(noise, 2 * (block * BLOCK + SHAPE_CENTRE))
        if self.passes > 0 and len(beats) < LEAST_BEATS:
            self._move_on(noise.leads)
        if self.passes == 0:
            downward, lead = divmod(self.guess, noise.leads)
            size = 2**15 // int(noise.usual_gains_q15[lead]) * (-1 if downward else 1)
            for at, value in enumerate(SPIKE, SHAPE_CENTRE - 5):
                match.shape[lead, at] = divide(value * size, 8)
            return
        off_centre = (
            round_shift(balance_q4(self.candidate.match.shape), 3) if self.passes > 1 else 0
        )
        for beat in beats:
            if beat.height_q6 > LEARNED_HEIGHT_Q6:
                match.learn(noise, history, beat.frame + off_centre)
