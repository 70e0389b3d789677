"""What is left of the tracking of reads. `fem_pile.usage` declares them instead."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def unrecorded() -> Iterator[None]:
    """Does nothing."""
    yield
