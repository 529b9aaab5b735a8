"""Our Snappy gives Arrow's bytes, and refuses whatever Arrow refuses."""

import random

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sources.formats import _snappy

CHANCE = np.random.default_rng(0)
TEXTS = [
    b"",
    b"a",
    CHANCE.bytes(70_000),
    CHANCE.integers(0, 10**7, 9_000).tobytes(),
    np.arange(3_000).tobytes(),
    b"".join(CHANCE.bytes(period) * (300 // period) for period in range(1, 70)),
    b"".join(b"user-%d" % number for number in CHANCE.integers(0, 10**7, 2_000)),
]


def unpacked(*pages):
    return list(map(bytes, _snappy.decompress([(memoryview(data), n) for data, n in pages])))


def page_of(text):
    return pa.compress(text, "snappy", asbytes=True), len(text)


def test_pages_unpack_alone_and_beside_any_other():
    for text in TEXTS:
        assert unpacked(page_of(text)) == [text]
        for other in TEXTS:
            assert unpacked(*map(page_of, (text, other, text))) == [text, other, text]


def test_elements_that_few_writers_use_are_read():
    literal, far_copy = b"\xfc\x02\0\0\0abc", b"\x13\x02\0\0\0"
    assert unpacked((b"\x08" + literal + far_copy, 8)) == [b"abcbcbcb"]


@pytest.mark.parametrize("data", [b"", b"\x80", b"\x02\0a", b"\x01\0a\0b", b"\x01\x02\0\0"])
def test_a_page_of_another_size_or_with_nothing_to_copy_is_refused(data):
    with pytest.raises(ValueError, match="a page"):
        unpacked((data, 1))


def test_damage_gives_arrows_bytes_or_an_error_as_in_arrow():
    chance, errors = random.Random(0), 0
    pages = [page_of(text[:700]) for text in TEXTS[2:]]
    for _ in range(2_000):
        (data, size), beside = chance.choices(pages, k=2)
        at = chance.randrange(2, len(data))
        data = data[:at] + chance.randbytes(1) + data[at + 1 :] * (chance.random() < 0.9)
        try:
            expected = pa.decompress(data, size, "snappy", asbytes=True)
        except OSError:
            errors += 1
            with pytest.raises(ValueError, match="damaged"):
                unpacked(beside, (data, size))
        else:
            assert unpacked((data, size), beside)[0] == expected
    assert 200 < errors < 1_800
