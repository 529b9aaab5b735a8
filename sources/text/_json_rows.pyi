def first_document(text: bytes) -> tuple[bytes, bytes | None]:
    """The first list or object, and what follows it. One that is cut off is closed, with None."""

class RowCutter:
    """Cuts the values at one path out of JSON that comes in chunks."""

    def __init__(self, target: str, opener: bytes) -> None:
        """``target`` has a dot before each key.

        If the value there starts with ``opener``, its members are the rows; otherwise it is one.
        """
    @property
    def other_lists(self) -> set[str]:
        """The path of a list of objects that was passed over, if there was one."""
    @property
    def documents(self) -> int: ...
    @property
    def missed(self) -> int:
        """The first document, from 1, that lacks the path; 0 if none does."""
    @property
    def held(self) -> int:
        """How many bytes the unfinished value has."""
    @property
    def inside(self) -> bytes:
        """The brackets that are open around the rows."""
    def unfinished(self) -> bytes: ...
    def feed(self, text: bytes) -> list[bytes]:
        """The rows that end in ``text``. An object's member is its key, a zero byte, its value."""
