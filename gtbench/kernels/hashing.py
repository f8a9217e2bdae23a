"""The keyed hash behind every random design.

Arguments and results are all int64, because Numba turns a mix of int64 and uint64 into float64.
What must wrap is done in uint64: Numba promises LLVM that a signed result never overflows, and
LLVM builds on that. A mask after a signed shift makes it a logical one.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from gtbench.kernels.compiler import kernel

# The increment and the two multipliers of SplitMix64.
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_LOW = 2**32 - 1
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LN2 = math.log(2)


def _cast(values: Any, dtype: Any) -> Any:
    """A scalar or an array of integers as the 64-bit `dtype`, modulo 2^64."""
    return np.asarray(values).astype(dtype)[()]


@overload(_cast, strict=False)  # type: ignore[untyped-decorator]
def _compile_cast(values: Any, dtype: Any) -> Any:
    if isinstance(values, types.Integer | types.Boolean):
        return lambda values, dtype: dtype(values)
    if isinstance(values, types.Array) and values.dtype in (types.int64, types.uint64):
        return lambda values, dtype: values.view(dtype)
    if isinstance(values, types.Array) and isinstance(values.dtype, types.Integer | types.Boolean):
        return lambda values, dtype: values.astype(dtype)
    return None


@kernel
def mix(key: Any, value: Any) -> Any:
    """64 random-looking bits, as int64, for each `value`. Also derives one key from another.

    Takes int64 scalars or arrays, from Python or from a kernel.
    """
    x = (_cast(value, np.uint64) * _SPREAD) ^ _cast(key, np.uint64)
    x = (x ^ (x >> np.uint64(30))) * _FIRST
    x = (x ^ (x >> np.uint64(27))) * _SECOND
    return _cast(x ^ (x >> np.uint64(31)), np.int64)


@kernel
def pick(key: Any, value: Any, size: int) -> Any:
    """A uniform integer below `size`, at most 2^31, for each `value`: scalars or arrays."""
    if not 0 < size <= 2**31:
        raise ValueError("`pick` needs a size from 1 to 2^31")
    bits = mix(key, value)
    # Multiply-shift maps to a range without a division. In halves, it fits vector instructions.
    scale = size & _LOW
    return (((bits >> 32) & _LOW) * scale + (((bits & _LOW) * scale) >> 32)) >> 32


@kernel
def exponential(key: int, value: int) -> float:
    """A standard exponential variate for one `value`.

    It is -ln of the unsigned `mix(key, value)` over 2^64, rounded up to a multiple of 2^-53.
    Divided by -ln(1 - p) and rounded down, it is the gap to the next success of probability p.
    """
    uniform = np.float64(((mix(key, value) >> 11) & (2**53 - 1)) + 1)
    # A series in place of the C library's logarithm vectorises, and is the same on every machine.
    # With the mantissa between 1/sqrt(2) and sqrt(2), it is good to 1e-13.
    bits = np.float64(uniform).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    s = z * z
    series = 1 / 9 + s * (1 / 11 + s * (1 / 13 + s * (1 / 15)))
    series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * series)))
    return float((53 - power) * _LN2 - 2 * z * series)
