from ....columns.arrays import Bytes, Floats, Integers, Offsets

def count_masks(offsets: Offsets, data: Bytes, bits_of: Bytes, weights: Floats | None) -> Integers:
    """How many encodings are text, and how many have each of ``SHAPES``. Offsets have 64 bits.

    ``bits_of`` has a bit for each shape that a byte gives, in the order of ``SHAPES``.
    """
