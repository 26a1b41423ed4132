"""The uterine kernel alone, for leads that are too slow to hold a heartbeat."""

import numpy as np
from numpy.typing import NDArray

from fetalbeat._native import ffi, lib
from fetalbeat.stream import MAX_ABDOMINAL, READING_FRAMES, Frames


class Uterus:
    def __init__(self, leads: int) -> None:
        if not 1 <= leads <= MAX_ABDOMINAL:
            raise ValueError(f"Expected 1 to {MAX_ABDOMINAL} leads, not {leads}.")
        self._leads = leads
        self._state = ffi.new("fb_uterus *")
        lib.fb_uterus_init(self._state, leads)

    def process(self, frames: Frames) -> NDArray[np.uint8]:
        """Take the frames of whole readings, and return each one's code, as in `fb_reading`."""
        readings = np.ascontiguousarray(frames, np.int32).reshape(-1, READING_FRAMES, self._leads)
        codes = np.empty(len(readings), np.uint8)
        lib.fb_uterus_process(
            self._state,
            ffi.from_buffer("int32_t[]", readings),
            len(codes),
            ffi.from_buffer("uint8_t[]", codes),
        )
        return codes
