"""When to search, when to trust, and what to give out: the twin of `fetus_follow.c`."""

from collections.abc import Iterator
from copy import deepcopy

from fetalbeat.model.beat_rate import Rate, Verdict, change_q10
from fetalbeat.model.fetus_noise import BLOCK_SLOTS, WINDOW_BLOCKS, Noise
from fetalbeat.model.fetus_rate import fetal_rate
from fetalbeat.model.fetus_rhythm import LONGEST_INTERVAL, SHORTEST_INTERVAL
from fetalbeat.model.fetus_rivals import Rival, doubt_q8, has_joined_her, rival_of
from fetalbeat.model.fetus_search import Candidate, Search
from fetalbeat.model.fetus_train import Beat
from fetalbeat.model.fixed import clamp, divide, round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_canceller import CancellerState
from fetalbeat.model.mother_match import balance_q4, sharpness_q8
from fetalbeat.model.numeric import limit
from fetalbeat.stream import Status

FIRST_SEARCH_BLOCKS = 28  # 3.6 s: a shorter window holds too few beats
# Each block earns a credit, and a pass of the search is paid for by what it costs, which bounds the
# mean load. Savings are spent only while nothing is trusted. To bound the worst load, no pass is
# made in every fourth block, or while the residue is far behind, as when the mother is being
# learned.
PASS_CREDIT = 5  # and one more for each lead
SAVED_CREDIT = 320
BEHIND_TICKS = 12 * BLOCK
# Proof, in nats. A search scores the beats that its shape was fitted to, which flatters it by
# FITTED_Q8 a lead. Old proof leaks away, so much a block, or far more in a clear signal without
# beats, and no more than the most is kept.
FITTED_Q8 = 2 * 256
LEAK_Q8 = 36
SILENCE_Q8 = 160
MOST_PROOF_Q8 = 50 * 256
TRUST_Q8 = 20 * 256
DISTRUST_Q8 = 5 * 256
SURE_Q8 = 45 * 256  # in the window; no other shape is then looked for
# A shape that has drifted to be blunter than this is no longer the fetus's.
BLUNTEST_Q8 = 104
# A rate needs this much proof from the last 2.3 s.
RECENT_BLOCKS = 18
RECENT_Q8 = 2 * 256
NOISY_Q6 = 3 * 64  # lower beats than this are said to be hidden by noise
# The best path seldom changes this far back: for learning, and for good.
LEARN_FRAMES = 700
FINAL_FRAMES = 1300
STEADY_Q10 = 100  # a change of interval under a tenth
# The high-pass filter's tail draws a complex's energy this far behind its R peak.
TAIL_FRAMES = 1


class Fetus:
    def __init__(self, leads: int, start: int) -> None:
        self.noise, self.search = Noise(leads, start), Search(leads)
        self.held = Candidate(leads, 0)
        self.learned = self.proof_q8 = self.best_lead = 0
        self.given, self.given_intervals = -LONGEST_INTERVAL, (0, 0)
        self.credit = SAVED_CREDIT
        self.rival = Rival.NONE
        self.holding = self.trusted = False

    def step(self, history: History, mother: Rate) -> list[int]:
        """Take the next block of residue, and return the evidence for a beat at each tick."""
        self.noise.step(history, mother)
        if not self.holding:
            return [0] * BLOCK
        gain_q8 = self.held.step(self.noise, history)
        is_silent = self.held.train.gain_q8(RECENT_BLOCKS) <= 0 and self._is_clear()
        leak_q8 = SILENCE_Q8 if is_silent else LEAK_Q8
        self.proof_q8 = clamp(self.proof_q8 + gain_q8 - leak_q8, 0, MOST_PROOF_Q8)
        return self.held.match.evidence_q8()

    def review(self, history: History, canceller: CancellerState) -> None:
        held_q8 = 0
        if self.holding:
            self._learn(history)
            held_q8 = self.held.train.gain_q8(WINDOW_BLOCKS)
        self.credit = min(self.credit + 1, SAVED_CREDIT)
        if self.trusted and held_q8 >= SURE_Q8:
            self.search.passes = 0
        elif self._spend_on_pass(history.end):
            self._search(history, canceller, held_q8)
        if self.holding:
            self._judge(canceller)

    def beats(self, history: History, ended: bool) -> Iterator[tuple[int, bool]]:
        """Yield each R peak that has become final, and whether one may be hidden before it."""
        beats = (
            self.held.train.beats(self.noise, self.given - LONGEST_INTERVAL) if self.trusted else []
        )
        now = 2 * (history.end - self.noise.start)
        since, until = (now - FINAL_FRAMES - 2 * BLOCK, now) if ended else (0, now - FINAL_FRAMES)
        for n, beat in enumerate(beats):
            if max(self.given + SHORTEST_INTERVAL, since) <= beat.frame < until and (
                beat.seen or _is_under_her(beats, n)
            ):
                follows = n > 0 and not beat.starts and beats[n - 1].frame == self.given
                shift = round_shift(balance_q4(self.held.match.shape), 3) - TAIL_FRAMES
                yield 2 * self.noise.start + beat.frame + shift, self._give(beat.frame, follows)

    def reading(self, now: int) -> Verdict:
        train = self.held.train
        if self.trusted:
            rate = fetal_rate(train, self.noise, now - 2 * self.noise.start)
            if rate and train.gain_q8(RECENT_BLOCKS) >= RECENT_Q8:
                return rate
            if not self._is_clear():
                return Verdict(Status.NOISY)
        return Verdict(Status.SAME_AS_MOTHER if self.rival is Rival.LEFTOVER else Status.SEARCHING)

    @property
    def _settled_frame(self) -> int:
        return self.noise.blocks * 2 * BLOCK - LEARN_FRAMES

    def _is_clear(self) -> bool:
        return self.held.train.clearness_q6(RECENT_BLOCKS * BLOCK_SLOTS) >= NOISY_Q6

    def _choose_lead(self) -> None:
        energies = self.held.match.products_q16.diagonal().tolist()
        for lead, energy in enumerate(energies):
            if 4 * energy > 5 * energies[self.best_lead]:
                self.best_lead = lead

    def _learn(self, history: History) -> None:
        match = self.held.match
        for beat in self.held.train.beats(self.noise, self.learned):
            if beat.frame >= self._settled_frame:
                break
            self.learned = beat.frame + SHORTEST_INTERVAL
            if beat.height_q6 > 0 and not beat.covered:
                match.learn(
                    self.noise, history, beat.frame + limit(divide(balance_q4(match.shape), 32), 1)
                )
                match.design(self.noise)
                self._choose_lead()

    def _spend_on_pass(self, now: int) -> bool:
        price = PASS_CREDIT + self.noise.leads
        can = (
            self.noise.blocks >= FIRST_SEARCH_BLOCKS
            and now // BLOCK % 4 != 0
            and now - self.noise.next < BEHIND_TICKS
            and self.credit >= (SAVED_CREDIT if self.trusted else price)
        )
        self.credit -= price if can else 0
        return can

    def _search(self, history: History, canceller: CancellerState, held_q8: int) -> None:
        learned = self.search.make_pass(self.noise, history)
        fitted_q8 = FITTED_Q8 * self.noise.leads
        if not learned or self.search.proof_q8 - fitted_q8 // 4 <= max(held_q8, 0):
            return
        self.rival = rival_of(self.search.candidate, self.noise, canceller)
        if self.rival is Rival.NONE:
            self.held, self.holding = deepcopy(self.search.candidate), True
            self.proof_q8 = clamp(self.search.proof_q8 - fitted_q8, 0, MOST_PROOF_Q8)
            self.trusted = False  # until it is judged
            self.learned = self._settled_frame
            self._choose_lead()

    def _judge(self, canceller: CancellerState) -> None:
        if self.trusted and has_joined_her(self.held, self.noise, canceller.rate):
            self.rival, self.trusted, self.proof_q8 = Rival.LEFTOVER, False, 0
        elif self.trusted:
            sharpness = sharpness_q8(self.held.match.shape)
            self.trusted = self.proof_q8 >= DISTRUST_Q8 and sharpness >= BLUNTEST_Q8
        elif self.proof_q8 >= TRUST_Q8 + doubt_q8(self.held, self.noise, canceller.rate):
            self.rival = rival_of(self.held, self.noise, canceller)
            self.trusted = self.holding = self.rival is Rival.NONE

    def _give(self, frame: int, follows: bool) -> bool:
        interval, last = limit(frame - self.given, 2**20), self.given_intervals
        skips = not follows or 5 * interval > 7 * max(last)
        hidden = skips and (
            self.held.train.can_hide(self.given, frame)
            or self.held.train.hints_under_her(self.noise, self.given, frame)
        )
        self.given, self.given_intervals = frame, (last[0] if hidden else interval, last[0])
        return hidden


def _is_under_her(beats: list[Beat], n: int) -> bool:
    if not (
        2 <= n < len(beats) - 1 and beats[n].covered and beats[n - 1].seen and beats[n + 1].seen
    ):
        return False
    before = beats[n - 1].frame - beats[n - 2].frame
    return change_q10(2 * before, beats[n + 1].frame - beats[n - 1].frame) <= STEADY_Q10
