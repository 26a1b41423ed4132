"""How likely each next interval is: the twin of `fetal_rhythm.c`."""

from typing import NamedTuple

from fetalbeat.model import parameters as tuned
from fetalbeat.model.fixed import clamp, divide
from fetalbeat.model.numeric import log_q8

# A heart's next interval may repeat any of its last few. That covers bigeminy and trigeminy.
LAGS = 4
# In frames: 353 to 41 bpm.
SHORTEST_INTERVAL = 85
LONGEST_INTERVAL = 725
SPREAD_GAIN_Q4 = 20
FIRST_SHARES_Q12 = (2048, 700, 500, 300, 548)
LEAST_SHARES_Q12 = (*[tuned.RHYTHM_LEAST_SHARE_Q12] * LAGS, tuned.RHYTHM_LEAST_OTHER_Q12)
LOG_ONE_Q8 = 4259  # of 2^24
ONE_OVER_PI_Q8 = 81
RANGE_Q8 = 549  # the log of the longest interval over the shortest


class Rhythm(NamedTuple):
    intervals: tuple[int, ...] = ()
    shares_q12: tuple[int, ...] = FIRST_SHARES_Q12
    spread_q4: int = 0

    def chance_q8(self, interval: int) -> int:
        first_q24 = 2**30 // (interval * RANGE_Q8 // 4)
        density_q24 = sum(self._explain(interval)) if self.intervals else first_q24
        return min(log_q8(density_q24 * tuned.RHYTHM_PLACE_FRAMES) - LOG_ONE_Q8, 0)

    def expected(self) -> int:
        return (
            self.intervals[max(range(LAGS), key=self.shares_q12.__getitem__)]
            if self.intervals
            else 0
        )

    def after(self, interval: int) -> "Rhythm":
        """Return the rhythm after an interval that ended in a peak."""
        if not self.intervals:
            first = Rhythm((interval,) * LAGS)
            return first._remember(interval, interval * tuned.RHYTHM_FIRST_SPREAD_Q10 // 64)
        parts_q24, free_q12 = self._explain(interval), 4096 - sum(LEAST_SHARES_Q12)
        blames_q8 = [part * 256 // sum(parts_q24) for part in parts_q24]
        shares_q12 = tuple(
            share + divide(least + (blame * free_q12 >> 8) - share, tuned.RHYTHM_MEMORY_BEATS)
            for share, least, blame in zip(
                self.shares_q12, LEAST_SHARES_Q12, blames_q8, strict=True
            )
        )
        spread = self.spread_q4
        change = sum(
            blame * (min(abs(interval - earlier) * SPREAD_GAIN_Q4, 4 * spread) + 8 - spread)
            for earlier, blame in zip(self.intervals, blames_q8, strict=False)
        )
        spread += divide(change, 256 * tuned.RHYTHM_MEMORY_BEATS)
        return self._replace(shares_q12=shares_q12)._remember(interval, spread)

    def coasted(self) -> "Rhythm":
        """Return the rhythm after the expected interval, which ended in no peak."""
        return self._remember(self.expected(), self.spread_q4 * tuned.RHYTHM_COAST_Q4 // 16)

    def _remember(self, interval: int, spread_q4: int) -> "Rhythm":
        spread_q4 = clamp(spread_q4, 16 * tuned.RHYTHM_LEAST_SPREAD_FRAMES, interval * 3 // 2)
        return Rhythm((interval, *self.intervals[:-1]), self.shares_q12, spread_q4)

    def _explain(self, interval: int) -> list[int]:
        square, top_q12 = self.spread_q4**2, 2 * ONE_OVER_PI_Q8 * 256 // self.spread_q4
        parts_q24 = []
        for earlier, share_q12 in zip(self.intervals, self.shares_q12, strict=False):
            near_q10 = square * 1024 // (square + ((interval - earlier) * 16) ** 2)
            parts_q24.append((near_q10**2 >> 8) * (top_q12 * share_q12 >> 8) >> 4)
        usual = (self.intervals[0] + self.intervals[1]) // 2
        width = usual * tuned.RHYTHM_OTHER_WIDTH_Q8 >> 8
        density_q18 = ONE_OVER_PI_Q8 * 1024 * width // (width**2 + (interval - usual) ** 2)
        return [*parts_q24, (density_q18 * self.shares_q12[LAGS] >> 6) + 1]
