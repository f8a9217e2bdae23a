"""The keyed permutation, on Python's own integers."""

from twins.hashing import mix, pick


def shuffle(key, size):
    """Where a Fisher-Yates shuffle of a real list leaves each value."""
    deck = list(range(size))
    for place in range(size):
        other = pick(key, place, place + 1)
        deck[place], deck[other] = deck[other], deck[place]
    return [deck.index(value) for value in range(size)]


def shift(key, half, side):
    x = (half ^ key) % 2**32 * 0x5DB3D743
    return (x ^ x >> 32) * 0x52A7FA9D % 2**32 * side // 2**32


def permute(key, value, size):
    if size <= 64:
        return shuffle(key, size)[value]
    bits = (size.bit_length() - 1) // 2
    width, height = 2**bits, -(-size // 2**bits)
    row, column = divmod(value, width)
    while True:
        for turn in range(max(3, 2 + 15 // bits)):
            row = (row + shift(mix(key, turn), column, height)) % height
            column = (column + shift(mix(key, turn) >> 32, row, width)) % width
        if row * width + column < size:
            return row * width + column
