"""The public functions that only join parts of the package."""

from numpy.typing import ArrayLike

from fetalbeat.analysis.replay import replay as replay_feed
from fetalbeat.analysis.result import Result
from fetalbeat.device.connect import connect
from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.kernels.arrays import require_range
from fetalbeat.records.leads import Choice, choose_roles, set_units
from fetalbeat.records.limits import MAX_RATE_HZ, MAX_SIGNALS, MIN_RATE_HZ
from fetalbeat.records.record import Lead, Record, as_samples, in_memory


def make_record(
    samples: ArrayLike, rate_hz: float, *, units: str | None = None, chest: Choice | None = None
) -> Record:
    """Return a record of an array with a row a sample and a column a lead. NaN marks a gap.

    The leads are abdominal, except those that `chest` numbers from 1. Without `units` (V, mV, uV
    or nV) they are scaled to fit.
    """
    require_range("rate_hz", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    array = as_samples(samples, "samples")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or not 1 <= array.shape[1] <= min(len(array), MAX_SIGNALS):
        raise SettingsError(
            f"The samples have the shape {array.shape}. Give a row a sample and a column a lead, "
            f"with 1 to {MAX_SIGNALS} leads; if the leads are rows, transpose the array."
        )
    leads = [Lead(f"signal {column + 1}") for column in range(array.shape[1])]
    leads = choose_roles(leads, None, chest)
    if units is not None:
        leads = set_units(leads, units)
    return in_memory("array", array, float(rate_hz), tuple(leads))


def replay(
    record: Record,
    port: str | None = None,
    *,
    canceller: str | None = None,
    detector: str | None = None,
    rule: str | None = None,
) -> Result:
    """Stream a record through a board, which gives the same result as `analyze`.

    `port` is a serial port, a pyserial URL, "qemu" or "virtual"; by default the board plugged in.
    """
    feed = Feed(record)
    settings = feed.settings(canceller, detector, rule)
    with connect(port) as board:
        return replay_feed(feed, board, settings)
