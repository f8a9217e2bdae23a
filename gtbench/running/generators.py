"""Seed NumPy's and Python's global generators for each trial, but only for code that uses them.

Seeding costs as much as a small trial. So each generator has a twin in the same state, and after
a trial both draw one number: they differ only if the trial used the generator.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_NUMPY = np.random.mtrand._rand


class Twins:
    """Copies of the two global generators, as they are now."""

    def __init__(self) -> None:
        self._python, self._numpy = random.Random(), np.random.RandomState()
        self._python.setstate(random.getstate())
        self._numpy.set_state(_NUMPY.get_state())

    def diverged(self) -> bool:
        return random.random() != self._python.random() or _NUMPY.random() != self._numpy.random()


def seed_globals(key: int) -> None:
    random.seed(key)
    # An array of other words than Python's, or both would give the same numbers.
    _NUMPY.seed([key & 0xFFFFFFFF, key >> 32, 1])


@contextmanager
def globals_kept() -> Iterator[None]:
    """Leave the generators of a user's own process as they were."""
    python, numpy = random.getstate(), _NUMPY.get_state()
    try:
        yield
    finally:
        random.setstate(python)
        _NUMPY.set_state(numpy)
