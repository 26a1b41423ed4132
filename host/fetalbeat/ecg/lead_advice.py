"""Gives each measured lead a verdict, and the user one thing to do about the electrodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fetalbeat.ecg.lead_quality import Measures

GOOD_SNR = 4
"""On the public recordings, most leads above this find the fetus alone, and few below it."""
HUM_UV = 30
NOISE_UV = 10
CLIPPING_PERCENT = 1
_MOSTLY = 50  # percent

BARS = {
    "hum_uv": ("Hum", 2 * HUM_UV),
    "noise_uv": ("Noise", 2 * NOISE_UV),
    "clipping_percent": ("Clipping", 10),
    "maternal_uv": ("Mother", 300),
    "fetal_uv": ("Fetus", 40),
}
"""The heading of each measure, and the value that fills its bar."""

# The worst first.
_ADVICE = {
    "missing": "{} has no samples. Check the board and its cable.",
    "off": "{} has no contact. Press its electrode on, and check its wire.",
    "dead": "{} shows no heartbeat at all. Check its wire, and replace its electrode.",
    "clipping": "{} clips. Replace its electrode, or lower the gain.",
    "hum": "{} picks up hum. Clean the skin and press its electrode on, or replace it.",
    "noisy": "{} is noisy. Press its electrode on, and tape its wire down.",
    "weak": "{} shows too little of the fetus. Move its electrode a few centimetres.",
    "good": "Leave the electrodes of {} where they are.",
}
_ADVICE_FOR_ALL = {
    "missing": "No samples arrive. Check the board and its cable.",
    "off": "No lead has contact. Press on the reference electrode, and check its wire.",
    "dead": "No lead shows a heartbeat. Check the reference electrode, and the choice of inputs.",
    "clipping": "Every lead clips. Replace the reference electrode, or lower the gain.",
    "hum": "The mains is too near. Move away from cables and chargers, and press on the bias "
    "electrode.",
    "noisy": "Every lead is noisy. Have the mother lie still, and press the reference on.",
    "good": "Every lead is good. Leave them as they are.",
}


@dataclass(frozen=True)
class LeadQuality:
    name: str
    unit: str
    """Of the sizes: "µV", or "a.u." for a lead with no unit, which is scaled to fit."""
    hum_uv: float | None
    noise_uv: float | None
    maternal_uv: float | None
    fetal_uv: float | None
    clipping_percent: float
    verdict: str
    advice: str


def judge_lead(
    measures: Measures, column: int, name: str, unit: str, chest: bool, state: str = "ok"
) -> LeadQuality:
    """`state` is what the board says of the lead, which comes sooner than any measure."""
    hum, noise, maternal, fetal, snr, clipping, missing = (float(each[column]) for each in measures)
    faults = {
        "missing": missing >= _MOSTLY or state == "missing",
        "off": clipping >= _MOSTLY or state.endswith("off") or math.isnan(noise),
        "clipping": clipping >= CLIPPING_PERCENT,
        "hum": hum >= HUM_UV,
        "good": state != "flat" and (maternal > 0 if chest else snr >= GOOD_SNR),
        "noisy": noise >= NOISE_UV,
        "dead": state == "flat" or not (maternal > 0 or fetal > 0),
        "weak": True,
    }
    verdict = next(word for word, holds in faults.items() if holds)
    side = f" ({state[0]} side)" if state[0] in "+-" else ""
    sizes = [None if math.isnan(uv) else round(uv, 1) for uv in (hum, noise, maternal, fetal)]
    advice = _ADVICE[verdict].format(name + side)
    return LeadQuality(
        name, unit, sizes[0], sizes[1], sizes[2], sizes[3], round(clipping, 2), verdict, advice
    )


def best_advice(leads: Sequence[LeadQuality]) -> str:
    """Return the one thing to do next. A fault of every lead lies in what they share."""
    verdicts = {lead.verdict for lead in leads}
    working = [lead.verdict for lead in leads if lead.verdict not in ("missing", "off", "dead")]
    if len(working) > 1 and set(working) == {"hum"}:
        return _ADVICE_FOR_ALL["hum"]
    worst = min(leads, key=lambda lead: (list(_ADVICE).index(lead.verdict), lead.fetal_uv or 0))
    if len(leads) > 1 and len(verdicts) == 1 and worst.verdict in _ADVICE_FOR_ALL:
        return _ADVICE_FOR_ALL[worst.verdict]
    if worst.verdict == "weak":
        if any(lead.fetal_uv for lead in leads):
            return f"The fetus is found, but {worst.advice}"
        return (
            "No lead shows the fetus yet. Wait half a minute, then move the electrode of "
            f"{worst.name} a few centimetres, and wait again."
        )
    if worst.verdict == "hum" and len(leads) == 1:
        return f"{worst.advice} If that does not help, the mains is too near."
    return worst.advice
