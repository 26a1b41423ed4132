import tracemalloc

from hypothesis import given
from hypothesis import strategies as st

from fetalbeat.device.protocol.framing import PAYLOAD_BYTES, FrameParser, Message, encode_frame

octets = st.integers(0, 255)
messages = st.builds(Message, octets, octets, st.binary(max_size=PAYLOAD_BYTES))
EXAMPLE = Message(3, 7, bytes(range(40)))


@given(st.lists(messages, max_size=5), st.integers(1, 600))
def test_messages_survive_however_the_stream_is_cut(sent, size):
    stream, parser = b"".join(map(encode_frame, sent)), FrameParser()
    pieces = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert [message for piece in pieces for message in parser.feed(piece)] == sent


@given(st.binary(max_size=2000), messages)
def test_the_frame_after_any_rubbish_is_found(rubbish, message):
    assert FrameParser().feed(rubbish + encode_frame(message))[-1] == message


def test_no_flipped_bit_passes():
    frame = encode_frame(EXAMPLE)
    for bit in range(8 * len(frame)):
        spoiled = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert not any(FrameParser().feed(spoiled))


def test_a_message_past_the_limit_is_damage():
    longest = Message(1, 1, b"x" * PAYLOAD_BYTES)
    too_long = longest._replace(payload=longest.payload + b"x")
    assert FrameParser().feed(encode_frame(longest) + encode_frame(too_long)) == [longest, None]


def test_a_line_without_zeros_fills_no_memory():
    parser = FrameParser()
    tracemalloc.start()
    for _ in range(1000):
        parser.feed(b"\xff" * 4096)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000
    assert parser.feed(encode_frame(EXAMPLE)) == [None, EXAMPLE]
