"""The fetal heart rate from abdominal ECG. Not a medical device.

What this module exports is the whole public API. Each name is imported when it is first used, so
that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fetalbeat.errors import FetalbeatError
from fetalbeat.version import __version__

if TYPE_CHECKING:
    from fetalbeat.analysis.analyze import analyze
    from fetalbeat.api import cohort, extract, replay, score
    from fetalbeat.formats.objects import make_record
    from fetalbeat.formats.read import read_record
    from fetalbeat.lab.on_arrays import cancel, detect
    from fetalbeat.live.opening import open_board
    from fetalbeat.simulation.choices import simulate

__all__ = [
    "FetalbeatError",
    "__version__",
    "analyze",
    "cancel",
    "cohort",
    "detect",
    "extract",
    "make_record",
    "open_board",
    "read_record",
    "replay",
    "score",
    "simulate",
]

_MODULES = {
    "analyze": "analysis.analyze",
    "cancel": "lab.on_arrays",
    "detect": "lab.on_arrays",
    "open_board": "live.opening",
    "read_record": "formats.read",
    "make_record": "formats.objects",
    "cohort": "api",
    "extract": "api",
    "replay": "api",
    "score": "api",
    "simulate": "simulation.choices",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
