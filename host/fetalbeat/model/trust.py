"""Whether the tracker's beats are a fetus's: the twin of `trust.c`."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from fetalbeat.model import beat_rate
from fetalbeat.model.beat_rate import Rate, Verdict
from fetalbeat.model.chain import Chain, Link
from fetalbeat.model.fixed import clamp, divide
from fetalbeat.stream import Status

LAG = 1400
PROOF_Q8 = 18 * 256
SLOW_FRAMES = 255
SLOW_DOUBT_Q8 = 16
SHARP_Q8 = 148
BLUNTEST_Q8 = 104
CHANCE_HERS_PERCENT = 40
STEADY_MOTHER_Q10 = 150
ROUGH_MOTHER_Q10 = 400
ROUGH_DOUBT_Q8 = 24
FASTEST_MOTHER_FRAMES = 182
LOSS_Q8 = 8 * 256
WATCHED_BEATS = 8
SILENCE_FRAMES = 1750
LEAST_EVIDENCE_Q8 = 128
SAME_BEAT_FRAMES = 100
AGREEMENT_Q10 = 80
HALVING_FRAMES = 2500
NOISY_Q8 = 4 * 256
JUMP_Q10 = 100
JUMP_PROOF_Q8 = 8 * 256
LAPSE_FRAMES = 750
LAPSE_PROOF_Q8 = 6 * 256


class Sharpness(NamedTuple):
    fetal_q8: int
    maternal_q8: int


class Sums:
    """The least and the most that the last so many values add up to, and how many give the most."""

    def __init__(self, values: list[int]) -> None:
        totals = list(accumulate(reversed(values), initial=0))
        self.least_q8, self.most_q8 = min(totals), max(totals)
        self.count = totals.index(self.most_q8)


def _doubt_q8(links: list[Link], mother: Rate, sharpness: Sharpness) -> int:
    interval = (links[-1].frame - links[0].frame) // (len(links) - 1)
    maternal = mother.usual_interval(2)
    swapped = interval > maternal and sharpness.maternal_q8 * 7 > sharpness.fetal_q8 * 8
    if (
        swapped
        or maternal < FASTEST_MOTHER_FRAMES
        or mother.roughness_q10(2) > beat_rate.ROUGHEST_Q10
    ):
        return (2**15 - 1) * 256
    doubt = max(SHARP_Q8 - sharpness.fetal_q8, 0) ** 2 * (12 if interval > SLOW_FRAMES else 4)
    slowness = max(interval - SLOW_FRAMES, 0)
    doubt += slowness * SLOW_DOUBT_Q8 + len(links) * min(slowness * 12, 256)
    hers = sum(link.may_be_hers for link in links)
    doubt += max(100 * hers // len(links) - CHANCE_HERS_PERCENT, 0) * 256
    roughness = clamp(mother.roughness_q10(3), STEADY_MOTHER_Q10, ROUGH_MOTHER_Q10)
    return doubt + (roughness - STEADY_MOTHER_Q10) * ROUGH_DOUBT_Q8


def _has_just_halved(links: list[Link], interval: int, now: int) -> bool:
    is_short = [
        a.clear and b.clear and (b.frame - a.frame) * 9 <= interval * 5
        for a, b in pairwise(links)
        if now - b.frame <= HALVING_FRAMES
    ]
    return any(all(is_short[i : i + 3]) for i in range(len(is_short) - 2))


class Trust:
    def __init__(self, start: int) -> None:
        self.chain = Chain()
        self.given = self.lost = self.shown = start - 1
        self.shown_bpm_x10 = 0
        self.trusted = self.hopeful = self.locked = False

    def judge(self, mother: Rate, sharpness: Sharpness, until: int) -> None:
        links = self.chain.links
        clear = [link.frame for link in links if link.clear]
        alive = (
            bool(clear)
            and until - clear[-1] <= SILENCE_FRAMES
            and sum(link.absent for link in links[-WATCHED_BEATS:]) < WATCHED_BEATS // 2
            and sharpness.fetal_q8 >= BLUNTEST_Q8
        )
        support = Sums([link.support_q8 for link in links])
        self.locked = self.chain.is_locked()
        if self.trusted:
            self.trusted = alive and support.least_q8 >= -LOSS_Q8
            self.lost = clear[-1] if clear else self.lost
            if bpm_x10 := self.reading(until).bpm_x10:
                self.shown, self.shown_bpm_x10 = until, bpm_x10
            return
        self.shown_bpm_x10 = 0
        proof = Sums([link.proof_q8 for link in links if link.frame > self.lost])
        self.hopeful = proof.most_q8 >= PROOF_Q8 // 3
        spare_q8 = proof.most_q8 - PROOF_Q8
        self.trusted = (
            alive
            and spare_q8 >= 0
            and spare_q8 >= _doubt_q8(links[-proof.count :], mother, sharpness)
        )
        first = len(links) - max(support.count, proof.count)
        if self.trusted and first > 2:
            self.given = max(self.given, links[first].frame - 1)

    def beats(self, since: int, until: int) -> Iterator[int]:
        """Yield the trusted beats between two frames that have not been given."""
        clear = [link.frame for link in self.chain.links if link.clear]
        for link in self.chain.links if self.trusted and clear else []:
            is_due = max(since, self.given + 1) <= link.frame < min(until, clear[-1] + 1)
            if is_due and link.peak.evidence_q8 >= LEAST_EVIDENCE_Q8:
                self.given = link.frame + SAME_BEAT_FRAMES
                yield link.frame

    def _has_strayed(self, bpm_x10: int, now: int) -> bool:
        if not self.shown_bpm_x10:
            return False
        proof = Sums(
            [link.proof_q8 for link in self.chain.links if now - link.frame < beat_rate.AGE]
        )
        if beat_rate.change_q10(self.shown_bpm_x10, bpm_x10) > JUMP_Q10:
            return proof.most_q8 < JUMP_PROOF_Q8
        return now - self.shown > LAPSE_FRAMES and proof.most_q8 < LAPSE_PROOF_Q8

    def reading(self, now: int) -> Verdict:
        links = self.chain.links if self.trusted else []
        recent = [(a, b) for a, b in pairwise(links) if now - b.frame <= beat_rate.AGE]
        clear = [(a.frame, b.frame) for a, b in recent if a.clear and b.clear]
        intervals = sorted(end - start for start, end in clear)
        changes = (beat_rate.change_q10(each, intervals[len(intervals) // 2]) for each in intervals)
        agreeing = sum(change <= AGREEMENT_Q10 for change in changes)
        peaks = [link.peak for _, link in recent]
        bpm_x10 = beat_rate.rate_of_median(intervals) if intervals else 0
        if (
            clear
            and now - clear[-1][1] <= LAG
            and 3 * agreeing >= len(peaks)
            and not _has_just_halved(links, intervals[len(intervals) // 2], now)
            and not self._has_strayed(bpm_x10, now)
        ):
            mean_q8 = sum(min(peak.evidence_q8, 8 * 256) for peak in peaks) // len(peaks)
            quality = clamp(divide((mean_q8 - 2 * 256) * 100, 5 * 256), 1, 100)
            return Verdict(Status.OK, bpm_x10, quality)
        if self.locked:
            return Verdict(Status.SAME_AS_MOTHER)
        is_noisy = sum(peak.expected_q8 for peak in peaks) < len(peaks) * NOISY_Q8
        return Verdict(Status.NOISY if is_noisy else Status.SEARCHING)
