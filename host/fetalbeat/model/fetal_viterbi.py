"""The Viterbi search for the beat sequence: the twin of `fetal_viterbi.c`."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from fetalbeat.model import parameters as tuned
from fetalbeat.model.fetal_noise import BLOCK_SLOTS, SLOT, WINDOW_BLOCKS, WINDOW_SLOTS
from fetalbeat.model.fetal_rhythm import LONGEST_INTERVAL, SHORTEST_INTERVAL, Rhythm
from fetalbeat.model.fixed import saturate16
from fetalbeat.model.numeric import log_q8

PATHS = 20
# The most beats that a window can hold.
BEATS = 50
SLOT_FRAMES = 2 * SLOT
SLOT_NODES = 2
SLOTS = 2 * WINDOW_SLOTS
NODES = SLOTS * SLOT_NODES
PRUNE_SLOTS = 8


class Peak(NamedTuple):
    height_q3: int
    expected_q3: int
    frame: int
    covered: bool


class Kind(Enum):
    PEAK = auto()
    MISSED = auto()
    START = auto()


class Node(NamedTuple):
    back: int
    frame: int
    kind: Kind


class Beat(NamedTuple):
    frame: int
    height_q6: int
    detected: bool
    covered: bool
    starts: bool


@dataclass
class Path:
    node: int
    score_q8: int = 0
    llr_q8: int = 0
    frame: int = 0
    due: int = 0
    rhythm: Rhythm = field(default_factory=Rhythm)
    missed: int = 0
    covered: bool = False


class Step(NamedTuple):
    score_q8: int
    path: Path
    frame: int
    kind: Kind


def evidence_q8(height_q6: int, expected_q6: int, covered: bool) -> int:
    without, with_beat = (
        log_q8(tuned.VITERBI_FREEDOM * 4096 + miss**2)
        for miss in (height_q6, height_q6 - expected_q6)
    )
    gain = (without - with_beat) * (tuned.VITERBI_FREEDOM + 1) >> 1
    return (
        max(gain, -tuned.VITERBI_COVERED_LOSS_Q8)
        - max(gain - tuned.VITERBI_COVERED_GAIN_Q8, 0) // 2
        if covered
        else gain
    )


class Viterbi:
    def __init__(self, slot: int) -> None:
        self.first = self.next = slot
        self.best = -1
        self.paths: list[Path] = []
        self.gains_q4 = [0] * WINDOW_BLOCKS
        self.peaks = [Peak(0, 0, 0, False)] * SLOTS
        self.nodes: dict[int, Node] = {}

    def step(self, peak: Peak) -> int:
        """Take the peak of the next slot, and return how much the best path's llr rose."""
        slot = self.next % SLOTS
        self.peaks[slot], covered = peak, peak.covered
        height, expected = 8 * peak.height_q3, 8 * peak.expected_q3
        steps, gain_q8 = self._steps_without_peak(expected, covered), 0
        if height >= tuned.VITERBI_LEAST_SNR_Q6:
            gain_q8 = evidence_q8(height, expected, covered)
            steps += self._steps_to_peak(peak.frame, gain_q8, covered)
        steps.sort(key=lambda step: -step.score_q8)
        excess_q8 = max(gain_q8 - tuned.VITERBI_LARGE_Q8, 0) * 3 // 4
        grown = [
            self._take(step, self.next * SLOT_NODES + n, excess_q8, covered)
            for n, step in enumerate(steps[:SLOT_NODES])
            if step.score_q8
            > max(steps[0].score_q8 - tuned.VITERBI_SECOND_Q8, -tuned.VITERBI_BEAM_Q8)
        ]
        self.paths = sorted(self.paths + grown, key=lambda path: -path.score_q8)[:PATHS]
        rise_q8 = llr_q8 = 0
        if grown and grown[0].score_q8 > 0:
            rise_q8, llr_q8, self.best = grown[0].score_q8, grown[0].llr_q8, grown[0].node
        block, within = divmod(slot % WINDOW_SLOTS, BLOCK_SLOTS)
        self.gains_q4[block] = saturate16((self.gains_q4[block] if within else 0) + (llr_q8 >> 4))
        self.next += 1
        if rise_q8 > 0 or slot % PRUNE_SLOTS == 0:
            self._prune(rise_q8, llr_q8)
        return llr_q8

    def beats(self, since: int) -> list[Beat]:
        """Return the best path's last beats, from a frame on."""
        beats: list[Beat] = []
        at = self.best
        while at >= self._oldest_slot * SLOT_NODES and len(beats) < BEATS:
            node, slot = self.nodes[at % NODES], at // SLOT_NODES
            frame, peak = slot * SLOT_FRAMES + node.frame, self._peak_at(slot)
            if frame < since:
                break
            height = 0 if node.kind is Kind.MISSED else 8 * peak.height_q3
            detected = (
                height >= tuned.VITERBI_DETECTED_SNR_Q6
                and 8 * peak.expected_q3 >= tuned.VITERBI_VISIBLE_SNR_Q6
            )
            beats.append(Beat(frame, height, detected, peak.covered, node.kind is Kind.START))
            at = at - node.back if node.back else -1
        return beats[::-1]

    def llr_q8(self, blocks: int) -> int:
        last = (self.next - 1) // BLOCK_SLOTS
        return 16 * sum(self.gains_q4[(last - n) % WINDOW_BLOCKS] for n in range(blocks))

    def peaks_over(self, since: int, until: int, height_q6: int) -> int:
        return sum(8 * peak.height_q3 >= height_q6 for peak in self._peaks_between(since, until))

    def snr_q6(self, slots: int) -> int:
        last = range(max(self.next - slots, self.first), self.next)
        return sum(self._peak_at(slot).expected_q3 for slot in last) // slots * 8

    def can_hide(self, beat: int, next_beat: int) -> bool:
        since, until = beat + SHORTEST_INTERVAL, next_beat - SHORTEST_INTERVAL
        return since // SLOT_FRAMES < self._oldest_slot or any(
            8 * peak.expected_q3 < tuned.VITERBI_HIGH_SNR_Q6
            or 16 * peak.height_q3 > tuned.VITERBI_HINT_Q4 * peak.expected_q3
            for peak in self._peaks_between(since, until)
        )

    def has_gap(self, beat: int, next_beat: int) -> bool:
        since, until = beat + SHORTEST_INTERVAL, next_beat - SHORTEST_INTERVAL
        return any(peak.expected_q3 == 0 for peak in self._peaks_between(since, until))

    def hints_under_qrs(self, beat: int, next_beat: int) -> bool:
        since, until = beat + SHORTEST_INTERVAL, next_beat - SHORTEST_INTERVAL
        return any(
            peak.covered and 16 * peak.height_q3 > tuned.VITERBI_COVERED_HINT_Q4 * peak.expected_q3
            for peak in self._peaks_between(since, until)
        )

    @property
    def window(self) -> int:
        """Its first frame."""
        return (self.next + BLOCK_SLOTS - WINDOW_SLOTS) * SLOT_FRAMES

    @property
    def _now(self) -> int:
        return self.next * SLOT_FRAMES

    @property
    def _oldest_slot(self) -> int:
        return max(self.first, self.next - SLOTS)

    def _peak_at(self, slot: int) -> Peak:
        return self.peaks[slot % SLOTS]

    def _peaks_between(self, since: int, until: int) -> list[Peak]:
        return [
            self._peak_at(slot) for slot in range(since // SLOT_FRAMES, until // SLOT_FRAMES + 1)
        ]

    def _steps_without_peak(self, expected_q6: int, covered: bool) -> list[Step]:
        due = [path for path in self.paths if 0 <= path.due - self._now < SLOT_FRAMES]
        loss_q8 = evidence_q8(0, expected_q6, covered) - tuned.VITERBI_MISSED_Q8
        return [
            Step(path.score_q8 + loss_q8, path, path.due - self._now, Kind.MISSED) for path in due
        ]

    def _steps_to_peak(self, frame: int, gain_q8: int, covered: bool) -> list[Step]:
        """The C leaves out those that cannot be among the best."""
        again_q8 = min(gain_q8, tuned.VITERBI_COVERED_AGAIN_Q8) if covered else gain_q8
        steps = [Step(again_q8 - tuned.VITERBI_START_Q8, Path(self.best), frame, Kind.START)]
        for path in self.paths:
            if (
                SHORTEST_INTERVAL
                <= (interval := self._now + frame - path.frame)
                <= LONGEST_INTERVAL
            ):
                score_q8 = path.score_q8 + path.rhythm.chance_q8(interval)
                score_q8 += again_q8 if path.covered else gain_q8
                steps.append(Step(score_q8, path, frame, Kind.PEAK))
        return steps

    def _take(self, step: Step, node: int, excess_q8: int, covered: bool) -> Path:
        last = step.path
        path = replace(last, node=node, score_q8=step.score_q8, frame=self._now + step.frame)
        path.llr_q8 += step.score_q8 - last.score_q8
        if step.kind is Kind.MISSED:
            path.rhythm, path.missed = last.rhythm.coasted(), last.missed + 1
        else:
            if step.kind is Kind.PEAK:
                path.rhythm = last.rhythm.after(path.frame - last.frame)
            path.missed, path.covered = 0, covered
            path.llr_q8 -= excess_q8
        path.due = path.frame + (
            path.rhythm.expected() if path.missed < tuned.VITERBI_MOST_MISSED else 0
        )
        back = node - last.node if last.node >= 0 else 0
        self.nodes[node % NODES] = Node(back if back < 256 else 0, step.frame, step.kind)
        return path

    def _prune(self, rise_q8: int, llr_q8: int) -> None:
        for path in self.paths:
            path.score_q8 -= rise_q8
            path.llr_q8 -= llr_q8
        self.paths = [
            path
            for path in self.paths
            if self._now - path.frame <= LONGEST_INTERVAL and path.score_q8 > -tuned.VITERBI_BEAM_Q8
        ]
