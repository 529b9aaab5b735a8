from ....columns.arrays import Bytes, Offsets

def kinds_in(offsets: Offsets, data: Bytes, kind_of: Bytes) -> Bytes:
    """Three rows: each encoding's tag, the kinds in its head, and the kinds at its two ends.

    ``kind_of`` has the bits of each of the 256 bytes. The offsets have 64 bits.
    """
