"""The train of beats that is likeliest against no fetus: the twin of `fetus_train.c`."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from fetalbeat.model.fetus_match import DELAY, Peak
from fetalbeat.model.fetus_noise import BLOCK_SLOTS, SLOT, WINDOW_BLOCKS, WINDOW_SLOTS, Noise
from fetalbeat.model.fetus_rhythm import LONGEST_INTERVAL, SHORTEST_INTERVAL, Rhythm
from fetalbeat.model.fixed import saturate16
from fetalbeat.model.numeric import log_q8

PATHS = 20
# The most beats that a window can hold.
BEATS = 50
SLOT_FRAMES = 2 * SLOT
SLOT_NODES = 2
NODES = WINDOW_SLOTS * SLOT_NODES
# The noise is Student's t with so many degrees of freedom: a little heavier-tailed than normal.
FREEDOM = 26
# What it costs a train to start, and to pass a beat that has no peak, up to so many in a row.
START_Q8 = 12 * 256
UNSEEN_Q8 = 128
MOST_UNSEEN = 4
# What is left of her QRS has wild tails. So under it a beat gains only half of what is over
# COVERED_GAIN_Q8, less still if the last one lay there too, and loses no more than the third.
COVERED_GAIN_Q8 = 6 * 256
COVERED_AGAIN_Q8 = 256
COVERED_LOSS_Q8 = 3 * 256
# One spike is no heart: only a quarter of a beat's gain above this counts as proof.
PROOF_Q8 = 5 * 256
# In units of the noise: a peak that may be taken; one that is seen, where beats are at least so
# high; and beats so high that the lack of one is plain.
LEAST_HEIGHT_Q6 = 64
SEEN_Q6 = 96
VISIBLE_Q6 = 64
PLAIN_Q6 = 4 * 64
# A peak this high, against a beat, may be one. Under her QRS her fit takes some of it along.
HINT_Q4 = 7
COVERED_HINT_Q4 = 5
# A path this far behind the best is dropped, as is a slot's second if it is so far behind its
# first.
HOPELESS_Q8 = 20 * 256
SECOND_Q8 = 6 * 256
PRUNE_SLOTS = 8
# The bonus is whole from this interval on, 90 bpm, so that it does not favour faster trains.
BONUS_FRAMES = 330


class Kind(Enum):
    PEAK = auto()
    UNSEEN = auto()
    START = auto()


class Node(NamedTuple):
    back: int
    frame: int
    kind: Kind


class Beat(NamedTuple):
    frame: int
    height_q6: int
    seen: bool
    covered: bool
    starts: bool


@dataclass
class Path:
    node: int
    score_q8: int = 0
    proof_q8: int = 0
    frame: int = 0
    due: int = 0
    rhythm: Rhythm = field(default_factory=Rhythm)
    unseen: int = 0
    covered: bool = False


class Step(NamedTuple):
    score_q8: int
    path: Path
    frame: int
    kind: Kind


def evidence_q8(height_q6: int, expected_q6: int, covered: bool) -> int:
    without, with_beat = (
        log_q8(FREEDOM * 4096 + miss**2) for miss in (height_q6, height_q6 - expected_q6)
    )
    gain = (without - with_beat) * (FREEDOM + 1) >> 1
    return max(gain, -COVERED_LOSS_Q8) - max(gain - COVERED_GAIN_Q8, 0) // 2 if covered else gain


class Train:
    def __init__(self, slot: int) -> None:
        self.first = self.next = slot
        self.best = -1
        self.scale_q12, self.bonus_q8 = 4096, 0
        self.paths: list[Path] = []
        self.gains_q4 = [0] * WINDOW_BLOCKS
        self.peaks = [Peak(0, 0, 0)] * WINDOW_SLOTS
        self.nodes: dict[int, Node] = {}

    def step(self, noise: Noise) -> int:
        """Take the peak of the next slot, and return how much the best path's proof rose."""
        slot = self.next % WINDOW_SLOTS
        peak, covered = self.peaks[slot], noise.covered[slot]
        height, expected = self._in_noise_q6(peak.height_q3), self._in_noise_q6(peak.expected_q3)
        steps, gain_q8 = self._steps_without_peak(expected, covered), 0
        if height >= LEAST_HEIGHT_Q6:
            gain_q8 = evidence_q8(height, expected, covered)
            steps += self._steps_to_peak(peak.frame, gain_q8, covered)
        steps.sort(key=lambda step: -step.score_q8)
        excess_q8 = max(gain_q8 - PROOF_Q8, 0) * 3 // 4
        grown = [
            self._take(step, self.next * SLOT_NODES + n, excess_q8, covered)
            for n, step in enumerate(steps[:SLOT_NODES])
            if step.score_q8 > max(steps[0].score_q8 - SECOND_Q8, -HOPELESS_Q8)
        ]
        self.paths = sorted(self.paths + grown, key=lambda path: -path.score_q8)[:PATHS]
        rise_q8 = proof_q8 = 0
        if grown and grown[0].score_q8 > 0:
            rise_q8, proof_q8, self.best = grown[0].score_q8, grown[0].proof_q8, grown[0].node
        block, within = divmod(slot, BLOCK_SLOTS)
        self.gains_q4[block] = saturate16((self.gains_q4[block] if within else 0) + (proof_q8 >> 4))
        self.next += 1
        if rise_q8 > 0 or slot % PRUNE_SLOTS == 0:
            self._prune(rise_q8, proof_q8)
        return proof_q8

    def beats(self, noise: Noise, since: int = 0) -> list[Beat]:
        """Return the best path's beats in the window, from a frame on."""
        beats: list[Beat] = []
        at = self.best
        while at >= self._oldest_slot * SLOT_NODES and len(beats) < BEATS:
            node, slot = self.nodes[at % NODES], at // SLOT_NODES
            frame, peak = slot * SLOT_FRAMES + node.frame, self._peak_at(slot)
            if frame < since:
                break
            height = 0 if node.kind is Kind.UNSEEN else self._in_noise_q6(peak.height_q3)
            seen = height >= SEEN_Q6 and self._in_noise_q6(peak.expected_q3) >= VISIBLE_Q6
            beats.append(
                Beat(
                    frame, height, seen, noise.covered[slot % WINDOW_SLOTS], node.kind is Kind.START
                )
            )
            at = at - node.back if node.back else -1
        return beats[::-1]

    def gain_q8(self, blocks: int) -> int:
        last = (self.next - 1) // BLOCK_SLOTS
        return 16 * sum(self.gains_q4[(last - n) % WINDOW_BLOCKS] for n in range(blocks))

    def peaks_over(self, since: int, until: int, height_q6: int) -> int:
        return sum(
            self._in_noise_q6(peak.height_q3) >= height_q6
            for peak in self._peaks_between(since, until)
        )

    def clearness_q6(self, slots: int) -> int:
        last = range(max(self.next - slots, self.first), self.next)
        return self._in_noise_q6(sum(self._peak_at(slot).expected_q3 for slot in last) // slots)

    def can_hide(self, beat: int, next_beat: int) -> bool:
        since, until = beat + SHORTEST_INTERVAL, next_beat - SHORTEST_INTERVAL
        return since // SLOT_FRAMES < self._oldest_slot or any(
            self._in_noise_q6(peak.expected_q3) < PLAIN_Q6
            or 16 * peak.height_q3 > HINT_Q4 * peak.expected_q3
            for peak in self._peaks_between(since, until)
        )

    def hints_under_her(self, noise: Noise, beat: int, next_beat: int) -> bool:
        since, until = beat + SHORTEST_INTERVAL, next_beat - SHORTEST_INTERVAL
        return any(
            noise.covered[slot % WINDOW_SLOTS]
            and 16 * peak.height_q3 > COVERED_HINT_Q4 * peak.expected_q3
            for slot, peak in enumerate(self._peaks_between(since, until), since // SLOT_FRAMES)
        )

    @property
    def _now(self) -> int:
        return self.next * SLOT_FRAMES

    @property
    def _oldest_slot(self) -> int:
        return max(self.first, self.next + DELAY - WINDOW_SLOTS)

    def _peak_at(self, slot: int) -> Peak:
        return self.peaks[slot % WINDOW_SLOTS]

    def _peaks_between(self, since: int, until: int) -> list[Peak]:
        return [
            self._peak_at(slot) for slot in range(since // SLOT_FRAMES, until // SLOT_FRAMES + 1)
        ]

    def _in_noise_q6(self, height_q3: int) -> int:
        return height_q3 * self.scale_q12 >> 9

    def _steps_without_peak(self, expected_q6: int, covered: bool) -> list[Step]:
        due = [path for path in self.paths if 0 <= path.due - self._now < SLOT_FRAMES]
        loss_q8 = evidence_q8(0, expected_q6, covered) - UNSEEN_Q8
        return [
            Step(path.score_q8 + loss_q8, path, path.due - self._now, Kind.UNSEEN) for path in due
        ]

    def _steps_to_peak(self, frame: int, gain_q8: int, covered: bool) -> list[Step]:
        """The C leaves out those that cannot be among the best."""
        steps = [Step(gain_q8 + self.bonus_q8 - START_Q8, Path(self.best), frame, Kind.START)]
        for path in self.paths:
            if (
                SHORTEST_INTERVAL
                <= (interval := self._now + frame - path.frame)
                <= LONGEST_INTERVAL
            ):
                score_q8 = path.score_q8 + path.rhythm.chance_q8(interval)
                score_q8 += min(gain_q8, COVERED_AGAIN_Q8) if covered and path.covered else gain_q8
                score_q8 += self.bonus_q8 * min(interval, BONUS_FRAMES) // BONUS_FRAMES
                steps.append(Step(score_q8, path, frame, Kind.PEAK))
        return steps

    def _take(self, step: Step, node: int, excess_q8: int, covered: bool) -> Path:
        last = step.path
        path = replace(last, node=node, score_q8=step.score_q8, frame=self._now + step.frame)
        path.proof_q8 += step.score_q8 - last.score_q8
        if step.kind is Kind.UNSEEN:
            path.rhythm, path.unseen = last.rhythm.coasted(), last.unseen + 1
        else:
            if step.kind is Kind.PEAK:
                path.rhythm = last.rhythm.after(path.frame - last.frame)
            path.unseen, path.covered = 0, covered
            path.proof_q8 -= excess_q8
        path.due = path.frame + (path.rhythm.expected() if path.unseen < MOST_UNSEEN else 0)
        back = node - last.node if last.node >= 0 else 0
        self.nodes[node % NODES] = Node(back if back < 256 else 0, step.frame, step.kind)
        return path

    def _prune(self, rise_q8: int, proof_q8: int) -> None:
        for path in self.paths:
            path.score_q8 -= rise_q8
            path.proof_q8 -= proof_q8
        self.paths = [
            path
            for path in self.paths
            if self._now - path.frame <= LONGEST_INTERVAL and path.score_q8 > -HOPELESS_Q8
        ]
