"""A radix sort. It is stable, so it can leave low bits out and carry them along in order."""

import numpy as np

from .runtime.loader import Kernel
from .runtime.memory import Buffer, Int64s, Struct
from .runtime.primitives import Control, copy, fill, low_bits, lowest_bit, poll, resize

DIGIT_BITS = 11


class Sort(Struct):
    values: Int64s  # not negative; sorted in place
    ignored_bits: int
    control: Control
    spare: Buffer[np.int64]
    places: Buffer[np.int64]


@Kernel
def radix_sort(job: Sort) -> None:
    source, target, count = job.values, resize(job.spare, len(job.values)), len(job.values)
    digit_bits = DIGIT_BITS if count > 1 << DIGIT_BITS else DIGIT_BITS // 2
    places, mask, varying = resize(job.places, 1 << digit_bits), low_bits(digit_bits), 0
    for k in range(count):
        varying |= source[k] ^ source[0]
    varying &= ~low_bits(job.ignored_bits)
    while varying:
        poll(job.control)
        shift, total = lowest_bit(varying), 0
        varying &= ~low_bits(shift + digit_bits)
        fill(places, 0)
        for k in range(count):
            places[source[k] >> shift & mask] += 1
        for digit in range(mask + 1):
            places[digit], total = total, total + places[digit]
        for k in range(count):
            value = source[k]
            place = places[value >> shift & mask]
            target[place], places[value >> shift & mask] = value, place + 1
        source, target = target, source
    copy(job.values, 0, source, 0, count)
