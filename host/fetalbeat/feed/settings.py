"""Turns a user's choice of methods into the pipeline's settings."""

from fetalbeat.errors import SettingsError
from fetalbeat.stream import Canceller, Detector, Rule, Settings


def choose_settings(
    abdominal: int,
    chest: int,
    canceller: str | None = None,
    detector: str | None = None,
    rule: str | None = None,
) -> Settings:
    """Return the settings for so many leads. None stands for the default."""
    if canceller is None:
        canceller = Canceller.REFERENCE if rule else Canceller.TEMPLATE
    try:
        settings = Settings(
            abdominal,
            chest,
            Canceller(canceller),
            Detector(detector or Detector.TRACKER),
            Rule(rule or Rule.NLMS),
        )
    except ValueError as error:
        raise SettingsError(
            f"{error}. The cancellers are {', '.join(Canceller)}; the detectors "
            f"{', '.join(Detector)}; the rules {', '.join(Rule)}."
        ) from None
    if settings.canceller is Canceller.REFERENCE and not chest:
        raise SettingsError(
            "There is no chest lead, which the reference canceller needs. "
            "Name one with --chest, or use --canceller template."
        )
    if rule and settings.canceller is Canceller.TEMPLATE:
        raise SettingsError("--rule belongs to --canceller reference. Leave one of them out.")
    return settings


def cautions(settings: Settings) -> list[str]:
    """Return what a user must know before believing a rate that these settings give."""
    if settings.detector is Detector.PAN_TOMPKINS:
        return ["Pan-Tompkins can show a false fetal rate, such as the mother's."]
    return []
