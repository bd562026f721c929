"""A radix sort. It is stable, so it can leave low bits out and carry them along in order."""

import numpy as np

from .runtime.loader import Kernel
from .runtime.memory import Buffer, Int64s, Struct
from .runtime.primitives import Control, copy, fill, low_bits, lowest_bit, poll, resize, routine

DIGIT_BITS = 11


class Sort(Struct):
    values: Int64s  # not negative; sorted in place
    ignored_bits: int
    control: Control
    spare: Buffer[np.int64]
    places: Buffer[np.int64]


@routine
def sort_values(job: Sort, values: Int64s) -> None:
    source, target, count = values, resize(job.spare, len(values)), len(values)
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
    copy(values, 0, source, 0, count)


@Kernel
def radix_sort(job: Sort) -> None:
    sort_values(job, job.values)
