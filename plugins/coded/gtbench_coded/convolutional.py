"""The error-correcting code of all three schemes: convolutional, with Viterbi decoding.

It comes in every length, decodes in linear time, and weighs a doubtful bit as doubtful.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from gtbench import kernel

Bits = NDArray[np.int8]
MEMORY = 6
# Each taps the newest bit, so that one output a step determines the message, and the oldest.
GENERATORS = (0o133, 0o171, 0o165, 0o117, 0o135, 0o157, 0o145, 0o123)
_STATES = 1 << MEMORY
_OUTPUTS = np.array(
    [[(taps & register).bit_count() % 2 for register in range(2 << MEMORY)] for taps in GENERATORS],
    np.int32,
)
_SIGNS = (2 * _OUTPUTS[:, :_STATES] - 1).astype(np.int16)
_UNREACHED = -(2**14)  # A codeword has under 2^13 bits, so no score from here catches up or wraps.
_NEGLIGIBLE = 1e-13


class Code(NamedTuple):
    """Messages of `bits` bits, at most 62, as codewords of `length` bits.

    The message, lowest bit first, and then `memory` zeros pass through a shift register. The
    codeword's bits are shared evenly among those steps, and a step uses the generators in order.
    """

    bits: int
    memory: int
    length: int

    @staticmethod
    def of(bits: int, parity: int) -> "Code":
        """The code that adds `parity` bits. With none, a codeword is the message itself."""
        return Code(bits, MEMORY if parity >= MEMORY else 0, bits + parity)


@kernel
def _start(code: Code, step: int) -> int:
    """Where the outputs of `step` begin in the codeword."""
    return code.length * step // (code.bits + code.memory)


@kernel
def encode(code: Code, message: int, word: Bits) -> None:
    """Write the codeword of `message` at the start of `word`."""
    register = start = 0
    for step in range(code.bits + code.memory):
        register = (2 * register + (message & 1)) & ((2 << code.memory) - 1)
        message >>= 1
        end = _start(code, step + 1)
        for slot in range(end - start):
            word[start + slot] = _OUTPUTS[slot % len(_OUTPUTS), register]
        start = end


@kernel
def decode(code: Code, evidence: Bits) -> int:
    """The least message whose codeword best fits `evidence`: 1 for a 1, -1 for a 0, or else 0."""
    return _viterbi(code, evidence) if code.memory else _majorities(code, evidence)


@kernel
def _majorities(code: Code, evidence: Bits) -> int:
    """A code without memory only repeats each bit, so it has no trellis."""
    message = start = 0
    for step in range(code.bits):
        votes, end = 0, _start(code, step + 1)
        for place in range(start, end):
            votes += evidence[np.uint64(place)]
        message, start = message | (votes > 0) << step, end
    return message


@kernel
def _viterbi(code: Code, evidence: Bits) -> int:
    # A step has a row: the score of each register before the step's outputs, and then what those
    # add if the oldest bit is 0. If it is 1, they take as much away. One narrow array with fixed
    # offsets lets each loop over the states become a few vector instructions.
    steps, gains, row_size = code.bits + MEMORY, 2 * _STATES, 3 * _STATES
    trellis = np.empty((steps + 1) * row_size, np.int16)
    for register in range(2 * _STATES):
        trellis[register] = _UNREACHED
    trellis[0] = trellis[1] = start = 0
    for step in range(steps):
        row, end = trellis[step * row_size :], _start(code, step + 1)
        for state in range(_STATES):
            row[gains + state] = 0
        for slot in range(end - start):
            signs, weight = _SIGNS[slot % len(GENERATORS)], evidence[np.uint64(start + slot)]
            for state in range(_STATES):
                row[gains + state] += weight * signs[state]
        start = end
        for state in range(_STATES):
            gain = row[gains + state]
            best = max(np.int16(row[state] + gain), np.int16(row[_STATES + state] - gain))
            row[row_size + 2 * state] = row[row_size + 2 * state + 1] = best
    message = state = 0
    for step in range(steps - 1, -1, -1):
        at = step * row_size + state
        lead = trellis[np.uint64(at + _STATES)] - trellis[np.uint64(at)]
        oldest = lead > 2 * trellis[np.uint64(at + gains)]
        message, state = 2 * message + (state & 1), (state + _STATES * oldest) >> 1
    return message


@kernel
def count_detours(code: Code) -> NDArray[np.float64]:
    """By weight, how many codewords leave the register's zero state exactly once."""
    states = 1 << code.memory
    detours = np.zeros(code.length + 1)
    away = np.zeros((states, code.length + 1))
    for step in range(code.bits + code.memory):
        start, end = _start(code, step), _start(code, step + 1)
        away[0, 0] = 1
        after = np.zeros((states, code.length + 1))
        for register in range(1, 2 * states):
            if register & 1 and step >= code.bits:
                continue
            gain, state = 0, register & (states - 1)
            for slot in range(end - start):
                gain += _OUTPUTS[slot % len(_OUTPUTS), register]
            source, target = away[register >> 1], after[state, gain:] if state else detours[gain:]
            for weight in range(start + 1):
                target[weight] += source[weight]
        away = after
    return detours


@cache
def correctable(code: Code) -> int:
    """The most flips that always leave a codeword nearer than any other."""
    return (int(np.flatnonzero(count_detours(code))[0]) - 1) // 2


@kernel
def _beaten(lighter: NDArray[np.float64], seen: int, flips: int) -> float:
    """The expected number of detours that beat the truth when `flips` of `seen` bits flip.

    `lighter[w]` counts those that differ from it in at most w bits, and a tie counts half. A
    hypergeometric tail is a sum over the later places where flips and kept bits are level.
    """
    expected, level = 0.0, 1.0
    for half in range(1, flips + 1):
        rest = seen - 2 * half
        level *= (4 - 2 / half) * (flips - half + 1) * (seen - flips - half + 1)
        level /= (rest + 2) * (rest + 1)
        expected += lighter[2 * half] * level * (seen - 2 * flips) / (2 * rest)
    return expected


@cache
def misreading(code: Code, p: float, copies: int = 1) -> float:
    """A bound on the chance of a wrong message, when each bit is seen `copies` times on a BSC.

    It takes the union over detours for each number of flips apart. One union over all the noise
    would be ten times too high at the rates that matter here.
    """
    if p == 0:
        return 0.0
    seen, lighter = copies * code.length, count_detours(code).cumsum().repeat(copies)
    chances = -np.diff(bdtrc(np.arange(seen + 1), seen, p), prepend=1)
    bound = sum(
        chance * (min(_beaten(lighter, seen, flips), 1) if 2 * flips < seen else 1)
        for flips, chance in enumerate(chances.tolist())
        if chance > _NEGLIGIBLE
    )
    return min(bound, 1.0)
