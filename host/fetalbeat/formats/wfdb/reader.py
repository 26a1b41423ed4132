"""Streams WFDB records: the usual formats of signal(5) directly, the others through wfdb."""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fetalbeat.errors import RecordError
from fetalbeat.files import read_bytes
from fetalbeat.formats.wfdb.header import Header, SignalLine, read_header
from fetalbeat.records.file_contents import Column, Contents, Signal, unpack_24_bits

Reader = Callable[[int, int], Sequence[Column]]
Counts = NDArray[np.integer]
CountReader = Callable[[int, int], list[Counts]]

_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12}
_PLAIN_TYPES = {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}
_OFFSET_BINARY = (80, 160)
_DIFFERENCES = 8
_CHECKPOINT_SAMPLES = 2**16
_TEN_BITS = (310, 311)
_FLAC = (508, 516, 524)
_FLAC_BEST_SAMPLES_PER_BYTE = 2**14


def read_wfdb(path: Path) -> Contents:
    """Open the record whose header is at `path`."""
    header = read_header(path)
    if header.segments:
        return _read_segments(path, header)
    groups = [list(group) for _, group in groupby(header.signals, lambda line: line.file)]
    frames = _count_frames(path, header, groups)
    readers = [
        _file_reader(path.parent / group[0].file, group, _frames_held(path, group))
        for group in groups
    ]

    def read(first: int, last: int) -> list[Column]:
        return [column for reader in readers for column in reader(first, last)]

    plain = all(line.format in _BITS for line in header.signals)
    return Contents(
        "WFDB",
        [Signal(line.name, line.unit, line.per_frame) for line in header.signals],
        frames,
        read if plain else _library_reader(path),
        header.frames_per_s,
        other_files=[path.parent / group[0].file for group in groups],
    )


def _count_frames(path: Path, header: Header, groups: list[list[SignalLine]]) -> int:
    held = {group[0].file: _frames_held(path, group) for group in groups}
    file = min(held, key=held.__getitem__)
    if header.frames and header.frames > held[file]:
        raise RecordError(
            f"{path} claims {header.frames} samples a signal, but {file} holds only {held[file]}. "
            "The file may be cut short: get it again, or put the true count in the header."
        )
    return header.frames or held[file]


def _frames_held(path: Path, group: list[SignalLine]) -> int:
    first = group[0]
    file = path.parent / first.file
    if first.format not in (*_BITS, *_TEN_BITS, *_FLAC) or len({s.format for s in group}) > 1:
        raise RecordError(
            f"{path} stores {first.file} in WFDB format {first.format}, which cannot be read. "
            "Convert it to format 16 with WFDB's xform."
        )
    if not file.is_file():
        raise RecordError(f"{path} needs the signal file {first.file}. Put it beside the header.")
    size = max(file.stat().st_size - first.offset, 0)
    if first.format in _BITS:
        samples = size * 8 // _BITS[first.format]
    else:
        samples = size * 3 // 4 if first.format in _TEN_BITS else size * _FLAC_BEST_SAMPLES_PER_BYTE
    return samples // sum(line.per_frame for line in group)


def _file_reader(file: Path, group: list[SignalLine], held: int) -> Reader:
    edges = np.cumsum([0, *(line.per_frame for line in group)]).tolist()

    def stored(first: int, last: int) -> list[Counts]:
        counts = _read_counts(file, group[0], first * edges[-1], last * edges[-1])
        frames = counts.reshape(-1, edges[-1])
        return [frames[:, begin:end].reshape(-1) for begin, end in pairwise(edges)]

    counts_of = _summed(stored, group) if group[0].format == _DIFFERENCES else stored

    def read(first: int, last: int) -> list[Column]:
        # A skewed signal is stored that many frames late, and may so run out early.
        by_skew = {
            skew: counts_of(min(first + skew, held), min(last + skew, held))
            for skew in {line.skew for line in group}
        }
        columns = []
        for n, line in enumerate(group):
            own = by_skew[line.skew][n]
            values = np.subtract(own, line.baseline, dtype=np.float64)
            values /= line.gain
            if line.format != _DIFFERENCES:
                values[own == -(2 ** (_BITS[line.format] - 1))] = np.nan
            if lacking := (last - first) * line.per_frame - len(values):
                values = np.append(values, np.full(lacking, np.nan))
            columns.append(values)
        return columns

    return read


def _summed(differences: CountReader, group: list[SignalLine]) -> CountReader:
    """Add up format 8. The sums at some frames are kept, so that a read can start near any."""
    stride = max(1, _CHECKPOINT_SAMPLES // sum(line.per_frame for line in group))
    sums = {0: [line.initial for line in group]}

    def read(first: int, last: int) -> list[Counts]:
        start = first // stride * stride
        for frame in range((len(sums) - 1) * stride, start, stride):
            steps = zip(sums[frame], differences(frame, frame + stride), strict=True)
            sums[frame + stride] = [total + int(step.sum(dtype=np.int64)) for total, step in steps]
        return [
            (total + np.cumsum(steps, dtype=np.int64))[(first - start) * line.per_frame :]
            for line, total, steps in zip(group, sums[start], differences(start, last), strict=True)
        ]

    return read


def _read_counts(file: Path, line: SignalLine, start: int, stop: int) -> Counts:
    bits = _BITS[line.format]
    skipped = start % 2 if line.format == 212 else 0  # that format packs samples in pairs
    begin, end = (start - skipped) * bits // 8, -(-stop * bits // 8)
    data = read_bytes(file, line.offset + begin, end - begin)
    if line.format == 212:
        return _unpack_12_bits(data)[skipped : skipped + stop - start]
    if line.format == 24:
        return unpack_24_bits(np.frombuffer(data, np.uint8))
    counts: Counts = np.frombuffer(data, _PLAIN_TYPES[line.format])
    return counts.astype(np.int32) - (1 << bits - 1) if line.format in _OFFSET_BINARY else counts


def _unpack_12_bits(data: bytes) -> NDArray[np.int16]:
    triples = np.frombuffer(data + bytes(-len(data) % 3), np.uint8).reshape(-1, 3).astype(np.int16)
    pairs = np.empty((len(triples), 2), np.int16)
    pairs[:, 0] = triples[:, 1] << 12 | triples[:, 0] << 4
    pairs[:, 1] = triples[:, 1] >> 4 << 12 | triples[:, 2] << 4
    return pairs.reshape(-1) >> 4


def _read_segments(path: Path, header: Header) -> Contents:
    parts = [path.with_name(f"{Path(name).name}.hea") for name, _ in header.segments if name != "~"]
    headers = {part: read_header(part) for part in parts}
    if not headers or any(part.segments for part in headers.values()):
        raise RecordError(f"{path} lists no segment that holds signals. Get the record again.")
    # A first segment of no length only lists the signals that the others may hold.
    stored = parts if header.segments[0][1] else parts[1:]
    return Contents(
        "multi-segment WFDB",
        [Signal(line.name, line.unit, line.per_frame) for line in headers[parts[0]].signals],
        sum(length for _, length in header.segments),
        _library_reader(path),
        header.frames_per_s,
        other_files=[*parts, *(file for part in stored for file in read_wfdb(part).other_files)],
    )


def _library_reader(path: Path) -> Reader:
    def read(first: int, last: int) -> Sequence[Column]:
        import wfdb

        name = str(path.absolute().with_suffix(""))
        try:
            columns: list[Column] = wfdb.rdrecord(name, first, last, smooth_frames=False).e_p_signal
        except Exception as error:  # wfdb raises plain Exception, among others, for a bad file
            raise RecordError(f"cannot read {path}: {error}. Get the record again.") from error
        return columns

    return read
