"""A binary min-heap of node numbers whose keys can be lowered. ``slots[node]`` is a node's place, or −1."""

from routing.network.kernels import inlined
from routing.types import FloatArray, IntArray


@inlined
def push(keys: FloatArray, items: IntArray, slots: IntArray, size: int, node: int, key: float) -> int:
    """Insert a node, or lower its key. Return the new size."""
    slot = slots[node]
    if slot < 0:
        slot = size
        size += 1
    while slot > 0 and keys[(slot - 1) >> 1] > key:
        parent = (slot - 1) >> 1
        keys[slot], items[slot] = keys[parent], items[parent]
        slots[items[slot]] = slot
        slot = parent
    keys[slot], items[slot], slots[node] = key, node, slot
    return size


@inlined
def pop(keys: FloatArray, items: IntArray, slots: IntArray, size: int) -> int:
    """Remove ``items[0]``, the node with the least key. Return the new size."""
    slots[items[0]] = -1
    size -= 1
    if size > 0:
        key, node, slot = keys[size], items[size], 0
        while 2 * slot + 1 < size:
            child = 2 * slot + 1
            child += keys[child + 1] < keys[child]  # keys[size] is the sinking key, so it is safe to read
            if keys[child] >= key:
                break
            keys[slot], items[slot] = keys[child], items[child]
            slots[items[slot]] = slot
            slot = child
        keys[slot], items[slot], slots[node] = key, node, slot
    return size
