"""The forward recursion over when the next beat is due: the twin of `fetal_forward.c`."""

from fetalbeat.model import parameters as tuned
from fetalbeat.model.fixed import clamp
from fetalbeat.model.lead_history import BLOCK
from fetalbeat.model.numeric import log_q8

BLOCK_STEPS = BLOCK // 2
BLOCKS = 11
STEPS = BLOCKS * BLOCK_STEPS
ONE_Q15 = 32768
REACH = 2
SHORTEST_STEPS = 22
LONGEST_STEPS = STEPS - REACH - 4
LEAST_CHANCE_Q15 = 32
SPREAD_Q8 = ((10, 86, 141, 16, 3), (6, 45, 176, 25, 4), (4, 25, 176, 45, 6), (3, 16, 141, 86, 10))


class Forward:
    def __init__(self) -> None:
        self.due_q15, self.intervals_q4 = [0] * STEPS, [0] * STEPS
        self.free_q15 = ONE_Q15
        self.past = [(0, 0)] * BLOCKS
        """The chance and the step of each block's likeliest beat, the last block first."""

    def block(self, ratios_q8: list[int]) -> tuple[int, list[int]]:
        """Return the block's log-likelihood ratio, and the chance of a beat at each step."""
        free_q15 = self.free_q15 * tuned.FORWARD_HAZARD_Q15 >> 15
        now = list(zip(self.due_q15, self.intervals_q4, ratios_q8, strict=False))
        chances_q15 = [(due + free_q15) * ratio >> 8 for due, _, ratio in now]
        priors_q15 = sum(due + free_q15 for due, _, _ in now)
        total_q15 = max(ONE_Q15 + sum(chances_q15) - priors_q15, ONE_Q15 // 256)
        scale_q16 = 2**31 // total_q15
        self.due_q15 = [due * scale_q16 >> 16 for due in self.due_q15[BLOCK_STEPS:]] + [
            0
        ] * BLOCK_STEPS
        self.intervals_q4[:-BLOCK_STEPS] = self.intervals_q4[BLOCK_STEPS:]
        chances_q15 = [chance * scale_q16 >> 16 for chance in chances_q15]
        for step, (chance_q15, (due, known_q4, _)) in enumerate(zip(chances_q15, now, strict=True)):
            if chance_q15 >= LEAST_CHANCE_Q15:
                interval_q4 = known_q4 if due > free_q15 else self._free_interval_q4(step)
                self._predict(step, interval_q4, chance_q15 * (256 - tuned.FORWARD_JUMP_Q8) >> 8)
        self.free_q15 = max(ONE_Q15 - sum(self.due_q15), 0)
        self.past = [(max(chances_q15), chances_q15.index(max(chances_q15))), *self.past[:-1]]
        return log_q8(total_q15) - log_q8(ONE_Q15), chances_q15

    def _free_interval_q4(self, step: int) -> int:
        shortest, longest = tuned.FORWARD_USUAL_FASTEST_STEPS, tuned.FORWARD_USUAL_SLOWEST_STEPS
        best, interval = 0, (shortest + longest) // 2
        for back, (chance_q15, earlier) in enumerate(self.past, 1):
            steps = step + back * BLOCK_STEPS - earlier
            chance = chance_q15 * (tuned.FORWARD_USUAL_ODDS if shortest <= steps <= longest else 1)
            if chance > best and SHORTEST_STEPS <= steps <= LONGEST_STEPS:
                best, interval = chance, steps
        return interval * 16

    def _predict(self, step: int, interval_q4: int, chance_q15: int) -> None:
        nearest = interval_q4 + 8 >> 4
        for steps, share_q8 in enumerate(SPREAD_Q8[interval_q4 + 8 >> 2 & 3], nearest - REACH):
            at, part_q15 = step + steps - BLOCK_STEPS, chance_q15 * share_q8 >> 8
            if part_q15 > self.due_q15[at]:
                moved_q4 = interval_q4 + ((steps * 16 - interval_q4) * tuned.FORWARD_FOLLOW_Q4 >> 4)
                self.intervals_q4[at] = clamp(moved_q4, SHORTEST_STEPS * 16, LONGEST_STEPS * 16)
            self.due_q15[at] += part_q15
