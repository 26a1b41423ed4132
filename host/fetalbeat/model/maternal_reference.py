"""Takes out of each lead what the chest leads predict: the twin of `maternal_reference.c`."""

from dataclasses import replace

from fetalbeat.model.adaptive import STEP_ONE, Adaptive, AdaptiveSettings
from fetalbeat.stream import Rule, Settings

TAPS = 8
RULES = {
    Rule.LMS: AdaptiveSettings(taps=TAPS, step_q60=STEP_ONE >> 31),
    Rule.NLMS: AdaptiveSettings(taps=TAPS, step_q60=STEP_ONE >> 4, epsilon=2**22, normalized=True),
    Rule.LEAKY: AdaptiveSettings(taps=TAPS, step_q60=STEP_ONE >> 31, decay_q31=2**17),
}


class Reference:
    def __init__(self, settings: Settings) -> None:
        rule = replace(RULES[settings.rule], references=settings.chest)
        self.filters = [Adaptive(rule) for _ in range(settings.abdominal)]

    def tick(self, samples: list[int], lead_states: int) -> list[int]:
        """Take a tick of every lead, and return the residue of each abdominal one."""
        abdominal = len(self.filters)
        chest_bad = lead_states >> 2 * abdominal != 0
        residue = []
        for lead, adaptive in enumerate(self.filters):
            lead_bad = lead_states >> 2 * lead & 3 != 0
            adaptive.held = chest_bad or lead_bad
            left = adaptive.push(samples[lead], samples[abdominal:])
            residue.append(0 if lead_bad else left)
        return residue
