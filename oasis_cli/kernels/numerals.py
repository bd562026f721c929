"""Appends numbers to a line of text, digit for digit as BLAST+ prints them."""

from math import floor, log10

import numpy as np

from .runtime.memory import Buffer
from .runtime.primitives import fused_multiply_add, push, resize, routine

ZERO, POINT, PLUS_SIGN, MINUS_SIGN, SPACE, LETTER_A, LETTER_E, LETTER_N = b"0.+- aen"
MOST_DIGITS, NOT_SIGN = 19, (1 << 63) - 1


@routine
def put_digits(text: Buffer[np.uint8], value: int, least: int) -> None:
    """Write an integer, padded with zeros to `least` digits."""
    if value < 0:
        push(text, MINUS_SIGN)
        value = -value
    count, power = 1, 10
    while value >= power and count < MOST_DIGITS:
        count, power = count + 1, power * 10
    start = len(text)
    digits = resize(text, start + max(count, least))
    for at in range(len(digits) - 1, start - 1, -1):
        tens = (value & NOT_SIGN) // 10  # the mask spares the division its care for negatives
        digits[at], value = ZERO + value - 10 * tens, tens


@routine
def _power_of_ten(exponent: int) -> int:
    power = 1
    for _ in range(exponent):
        power *= 10
    return power


@routine
def _rounded(value: float, factor: float) -> int:
    """The exact product, rounded half to even."""
    product = value * factor
    whole = floor(product)
    excess = product - whole - 0.5
    if excess == 0.0:
        excess = fused_multiply_add(value, factor, -product)
    return whole + (1 if excess > 0.0 or (excess == 0.0 and whole & 1) else 0)


@routine
def _put_scaled(text: Buffer[np.uint8], scaled: int, decimals: int) -> None:
    put_digits(text, scaled, decimals + 1)
    if decimals:
        push(text, POINT)
        for at in range(len(text) - 1, len(text) - 1 - decimals, -1):
            text[at], text[at - 1] = text[at - 1], POINT


@routine
def put_fixed(text: Buffer[np.uint8], value: float, decimals: int) -> None:
    """C's %.{decimals}f, for a value from 0 to 2^63."""
    _put_scaled(text, _rounded(value, float(_power_of_ten(decimals))), decimals)


@routine
def _put_scientific(text: Buffer[np.uint8], value: float, decimals: int) -> None:
    """C's %.{decimals}e, for a positive value."""
    exponent = floor(log10(value))
    scaled = _rounded(value / 10.0 ** float(exponent - decimals), 1.0)
    if scaled == _power_of_ten(decimals + 1):
        scaled, exponent = scaled // 10, exponent + 1
    _put_scaled(text, scaled, decimals)
    push(text, LETTER_E)
    push(text, MINUS_SIGN if exponent < 0 else PLUS_SIGN)
    put_digits(text, max(exponent, -exponent), 2)


@routine
def _put_nan(text: Buffer[np.uint8]) -> None:
    push(text, LETTER_N)
    push(text, LETTER_A)
    push(text, LETTER_N)


@routine
def put_evalue(text: Buffer[np.uint8], value: float) -> None:
    if value < 1e-180:
        _put_scaled(text, 0, 1)
    elif value < 0.0009 or value >= 9e18:
        _put_scientific(text, value, 2)
    elif value < 10.0:
        put_fixed(text, value, 3 if value < 0.1 else 2 if value < 1.0 else 1)
    elif value >= 10.0:
        put_fixed(text, value, 0)
    else:
        _put_nan(text)


@routine
def put_bit_score(text: Buffer[np.uint8], value: float, padded: bool) -> None:
    if value > 99999.0:
        _put_scientific(text, value, 3)
    elif value > 99.9:
        if padded and value < 100.0:
            push(text, SPACE)
        put_digits(text, int(value), 1)
    elif value <= 99.9:
        if value < 0.0:
            push(text, MINUS_SIGN)
        elif padded and _rounded(value, 10.0) < 100:
            push(text, SPACE)
        put_fixed(text, max(value, -value), 1)
    else:
        _put_nan(text)
