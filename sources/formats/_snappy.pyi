def decompress(pages: list[tuple[memoryview, int]]) -> list[memoryview]:
    """Unpacks each page to its given size. Damage, or any other size, raises ``ValueError``."""
