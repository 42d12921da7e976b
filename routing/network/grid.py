"""Where satellites stand in their shells."""

from typing import NamedTuple

from routing.types import IntArray

NO_PLACE = -1


class GridPlaces(NamedTuple):
    """Each satellite's shell, and its plane and slot there. Those are `NO_PLACE` in a shell that has no planes."""

    shell: IntArray
    plane: IntArray
    slot: IntArray
