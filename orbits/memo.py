"""A small cache of recent results, which is not sent to workers."""

from collections.abc import Hashable
from typing import Any, Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Memo(dict[Key, Value], Generic[Key, Value]):
    """A dictionary that keeps only its ``most`` newest entries, and is empty after it has been pickled."""

    def __init__(self, most: int) -> None:
        self._most = most

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._most,)

    def __setitem__(self, key: Key, value: Value) -> None:
        super().__setitem__(key, value)
        if len(self) > self._most:
            self.pop(next(iter(self)), None)
