"""A keyed permutation, worked out for one value at a time, so that nothing of its size is held.

A small one is a Fisher-Yates shuffle. A larger one is a Feistel network on a grid just big enough
for all values; one that lands in the grid's few spare cells goes through again. No product here
reaches 2^63.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from gtbench.kernels.arrays import Integers
from gtbench.kernels.compiler import kernel
from gtbench.kernels.hashing import mix, pick

_SMALL = 64
_LOW = 2**32 - 1
# The fractions of the square roots of 3 and 7 in 31 bits, made odd.
_FIRST, _SECOND = 0x5DB3D743, 0x52A7FA9D


@kernel
def permute(key: Any, value: Any, size: int) -> Any:
    """Where a random permutation of 0 to `size` - 1, chosen by `key`, sends `value`.

    `size` is at most 2^60. `key` and `value` are int64 scalars or arrays, from Python or from a
    kernel. One key with an array of values is several times faster than a loop.
    """
    if not 0 < size <= 2**60:
        raise ValueError("`permute` needs a size from 1 to 2^60")
    return _send(key, value, np.int64(size))


def _send(key: Any, value: Any, size: Any) -> Any:
    """Stands for one of the three `_send_` kernels, which Numba picks by the arguments' types."""


@overload(_send, strict=False)  # type: ignore[untyped-decorator]
def _choose(key: Any, value: Any, size: Any) -> Any:
    if not all(isinstance(getattr(kind, "dtype", kind), types.Integer) for kind in (key, value)):
        return None
    if isinstance(key, types.Array):
        return lambda key, value, size: _send_pairs(key, value, size)
    if isinstance(value, types.Array):
        return lambda key, value, size: _send_all(key, value, size)
    return lambda key, value, size: _send_one(key, value, size)


@kernel
def _send_one(any_key: Any, any_value: Any, size: int) -> int:
    key, value = int(np.int64(any_key)), int(np.int64(any_value))
    _require_inside(0 <= value < size)
    if size > _SMALL:
        return _walk(key, value, size)
    # The shuffle swaps each place with one at or before it. Earlier swaps can't touch `value`.
    for place in range(value, size):
        other = pick(key, place, place + 1)
        value = other if value == place else place if value == other else value
    return value


@kernel
def _send_all(key: int, value: Integers, size: int) -> Integers:
    """Takes all values through each pass in step, so that the passes vectorise."""
    values = value.astype(np.int64).ravel()
    if size <= _SMALL:
        for i in range(len(values)):
            values[i] = _send_one(key, values[i], size)
        return values.reshape(value.shape)
    _require_inside(_all_below(values, size))
    bits, rows, passes = _grid(size)
    for turn in range(passes):
        subkey = mix(key, turn)
        for i in range(len(values)):
            values[i] = _pass(subkey, values[i], bits, rows)
    if rows << bits > size:
        for i in range(len(values)):
            if values[i] >= size:
                values[i] = _walk(key, values[i], size)
    return values.reshape(value.shape)


@kernel
def _send_pairs(key: Integers, value: Any, size: int) -> Integers:
    keys, values = np.broadcast_arrays(key, np.asarray(value))
    sent = np.empty(keys.shape, np.int64)
    for index in np.ndindex(keys.shape):
        sent[index] = _send_one(keys[index], values[index], size)
    return sent


@kernel
def _all_below(values: Integers, size: int) -> bool:
    inside = True
    for i in range(len(values)):
        inside &= (values[i] >= 0) & (values[i] < size)
    return inside


@kernel
def _require_inside(inside: bool) -> None:
    if not inside:
        raise ValueError("`permute` needs values from 0 to size - 1")


@kernel
def _walk(key: int, value: int, size: int) -> int:
    """Send a cell through the network until it lands on a value."""
    bits, rows, passes = _grid(size)
    while True:
        for turn in range(passes):
            value = _pass(mix(key, turn), value, bits, rows)
        if value < size:
            return value


@kernel
def _grid(size: int) -> tuple[int, int, int]:
    """The bits of a column's number, the rows, and the passes, for a nearly square grid."""
    bits = 0
    while 2 << (2 * bits + 1) <= size:
        bits += 1
    # After the first, each pass divides any trace of two values' distance by the grid's side.
    return bits, ((size - 1) >> bits) + 1, max(3, 2 + 15 // bits)


@kernel
def _pass(key: int, cell: int, bits: int, rows: int) -> int:
    """Rotate each column by a random amount, and then each row."""
    last = (1 << bits) - 1
    row, column = cell >> bits, cell & last
    row += (_scramble(key, column) * (rows & _LOW)) >> 32
    row -= rows if row >= rows else 0
    column += _scramble(key >> 32, row) >> (32 - bits)
    return (row << bits) | (column & last)


@kernel
def _scramble(key: int, half: int) -> int:
    """A 32-bit hash. Unlike `mix`, it needs only the multiplication that all vector units have."""
    x = ((half ^ key) & _LOW) * _FIRST
    return (((x ^ (x >> 32)) & _LOW) * _SECOND) & _LOW
