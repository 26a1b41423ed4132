"""Publishes a live session's leads, rates and uterine activity to Lab Streaming Layer."""

import platform
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import SettingsError
from fetalbeat.files import Closing
from fetalbeat.live.session import LiveSession
from fetalbeat.live.update import Update
from fetalbeat.stream import INPUT_RATE_HZ, READINGS_PER_S

# A converter's own oscillator is never exact, so its clock is steered toward LSL's. The steering is
# slow enough to smooth USB's bursts, and bounded so that time stamps always rise.
_STEERING_S = 2.0
_LARGEST_SLEW = 0.05


def require() -> Any:
    """Return the `pylsl` module, or say how to get it."""
    try:
        import pylsl
    except ImportError as error:
        raise SettingsError(
            "--lsl needs the package pylsl. Install it with: pip install pylsl"
        ) from error
    except RuntimeError as error:
        raise SettingsError(
            "--lsl needs the library liblsl, which pylsl could not load. Install liblsl, or name "
            "its file in the environment variable PYLSL_LIB."
        ) from error
    return pylsl


class Clock:
    """Lays a session's frames on the computer's clock."""

    def __init__(self) -> None:
        self._origin_s: float | None = None

    def stamp(self, update: Update, now_s: float) -> NDArray[np.float64]:
        """Return the time of each frame in an update that has just arrived with some."""
        count = len(update.frames)
        times_s = (update.start + np.arange(count)) / INPUT_RATE_HZ
        if self._origin_s is None:
            self._origin_s = now_s - float(times_s[-1])
        error_s = 0 if update.gap else now_s - times_s[-1] - self._origin_s
        slew = np.clip(error_s / _STEERING_S, -_LARGEST_SLEW, _LARGEST_SLEW)
        origins_s = self._origin_s + slew * np.arange(1, count + 1) / INPUT_RATE_HZ
        self._origin_s = float(origins_s[-1])
        return np.asarray(origins_s + times_s)


class Publisher(Closing):
    """Three outlets, open until `close`. A slow or absent listener never holds up `write`."""

    def __init__(self, session: LiveSession) -> None:
        self._lsl = require()
        self._source = f"{platform.node()} {session.port}"
        self._clock = Clock()
        unit = "microvolts" if session.calibrated else "arbitrary"
        leads = [(name, unit) for name in session.lead_names]
        rates = [("fetal_bpm", "bpm"), ("maternal_bpm", "bpm"), ("quality", "percent")]
        self._outlets = [
            self._open("fetalbeat-leads", "ECG", INPUT_RATE_HZ, leads),
            self._open("fetalbeat-rates", "HeartRate", READINGS_PER_S, rates),
            self._open("fetalbeat-uterus", "EHG", READINGS_PER_S, [("uterine_activity", "a.u.")]),
        ]

    def write(self, update: Update) -> None:
        """Publish the session's next update."""
        if not len(update.frames):
            return
        leads, rates, uterus = self._outlets
        stamps_s = self._clock.stamp(update, self._lsl.local_clock())
        leads.push_chunk(update.microvolts.astype(np.float32), stamps_s.tolist())
        origin_s = stamps_s[0] - update.start / INPUT_RATE_HZ
        for reading in update.output.readings:
            values = np.array([reading.fetal_bpm, reading.maternal_bpm, reading.quality], float)
            rates.push_sample(values.tolist(), origin_s + reading.t_s)
            activity = np.array([reading.uterine_activity], float)
            uterus.push_sample(activity.tolist(), origin_s + reading.t_s)

    def close(self) -> None:
        self._outlets.clear()  # pylsl closes an outlet when it is dropped

    def _open(self, name: str, kind: str, rate_hz: int, channels: Sequence[tuple[str, str]]) -> Any:
        source = f"{name} {self._source}"  # lets a listener find the stream again after a restart
        info = self._lsl.StreamInfo(name, kind, len(channels), rate_hz, "float32", source)
        info.set_channel_labels([label for label, _ in channels])
        info.set_channel_units([unit for _, unit in channels])
        try:
            return self._lsl.StreamOutlet(info)
        except RuntimeError as error:
            raise SettingsError(
                f"cannot publish {name}: Lab Streaming Layer could not open a network port. Check "
                "the firewall and its settings in lsl_api.cfg."
            ) from error
