"""The annotation signals of EDF+ and BDF+: remarks, and the time at which each record starts."""

import re
from collections.abc import Iterator

from fetalbeat.errors import RecordError
from fetalbeat.files import unreadable
from fetalbeat.formats.edf.header import ANNOTATION_LABELS, Header
from fetalbeat.records.record import Annotation

_TIME = rb"\d{1,15}(?:\.\d*)?"
_TIMED_LIST = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14([^\0]*)" % (_TIME, _TIME))


def _annotation_bytes(header: Header, records: range) -> Iterator[bytes]:
    spans = [channel.span for channel in header.channels if channel.label in ANNOTATION_LABELS]
    try:
        with header.path.open("rb", buffering=0) as file:
            for record in records:
                parts = []
                for span in spans:
                    file.seek(header.offset(record) + span.start)
                    parts.append(file.read(span.stop - span.start))
                yield b"\0".join(parts)
    except OSError as error:
        raise unreadable(header.path, error) from error


def _onsets_s(header: Header, records: range) -> Iterator[float | None]:
    for data in _annotation_bytes(header, records):
        yield float(match[1]) if (match := _TIMED_LIST.match(data)) else None


def read_annotations(header: Header, records: range) -> Iterator[Annotation]:
    """Yield the annotations stored in some data records, timed from the file's first sample."""
    origin_s = next(_onsets_s(header, range(1))) or 0.0
    for data in _annotation_bytes(header, records):
        for onset, duration, texts in _TIMED_LIST.findall(data.rstrip(b"\0")):
            for text in filter(None, texts.split(b"\x14")):
                yield Annotation(
                    float(onset) - origin_s, float(duration or 0), text.decode(errors="replace")
                )


def find_pauses(header: Header, records: int) -> dict[int, float]:
    """Return, for each data record that starts late, the pause before it in records."""
    # Times are rounded text, so up to half a sample is no pause.
    slack = 0.5 / max(c.per_record for c in header.channels if c.label not in ANNOTATION_LABELS)
    if not header.discontinuous:
        # Some writers leave the mark off, so the last record's time is checked all the same.
        (first_s,), (last_s,) = (_onsets_s(header, range(n, n + 1)) for n in (0, records - 1))
        if (
            first_s is None
            or last_s is None
            or (last_s - first_s) / header.record_s < records - 0.5
        ):
            return {}
    pauses = {}
    previous_s = None
    for record, onset_s in enumerate(_onsets_s(header, range(records))):
        if onset_s is None:
            raise _untimed(header, record, "has no start time")
        late = 0.0 if previous_s is None else (onset_s - previous_s) / header.record_s - 1
        if late < -2 * slack:
            raise _untimed(header, record, "starts before the one before it ends")
        if late > slack:
            pauses[record] = late
        previous_s = onset_s
    return pauses


def _untimed(header: Header, record: int, cause: str) -> RecordError:
    return RecordError(
        f"{header.path} is discontinuous, and its data record {record + 1} {cause}. "
        "Export the recording again as continuous EDF."
    )
