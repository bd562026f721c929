"""A binary heap of integers, greatest first."""

import numpy as np

from .runtime.memory import Buffer
from .runtime.primitives import push, resize, routine


@routine
def heap_push(heap: Buffer[np.int64], value: int) -> None:
    k = len(heap)
    push(heap, value)
    while k and heap[(k - 1) // 2] < value:
        heap[k], k = heap[(k - 1) // 2], (k - 1) // 2
    heap[k] = value


@routine
def heap_pop(heap: Buffer[np.int64]) -> int:
    top, size = heap[0], len(heap) - 1
    value, k = heap[size], 0
    while 2 * k + 1 < size:
        child = 2 * k + 1
        if child + 1 < size and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= value:
            break
        heap[k], k = heap[child], child
    heap[k] = value
    resize(heap, size)
    return top
