"""The user's own functions that a scenario names: a cost, positions, a choice of ISLs, or a predictor."""

from collections.abc import Callable
from typing import Any

from netsim.plugins.importing import described, import_named, module_folders
from netsim.plugins.local_modules import LocalModule, importable, local_modules
from netsim.scenario.base import GivenFunction
from netsim.scenario.schema import Scenario, refuse
from orbits.errors import InputError


class UserFunction:
    """A function with the key that names it, and with the user's modules that a worker needs in order to call it."""

    def __init__(self, key: str, name: str, function: Callable[..., Any], modules: tuple[LocalModule, ...]) -> None:
        self.key = key
        self.name = name
        self.function = function
        self.modules = modules

    @classmethod
    def load(cls, scenario: Scenario, key: str, name: str) -> "UserFunction":
        """Return the function that a key holds: one that was given from Python, or one named as module:function."""
        if isinstance(name, GivenFunction):
            function, module_names = name.function, []
        elif ":" in name:
            function, module_names = import_named(scenario, key, name, callable), [name.partition(":")[0]]
        else:
            advice = f'Write it as "module:{name}", or give the function itself from Python'
            raise refuse(scenario, f"{key}: {name!r} does not say in which module the function is. {advice}.")
        return cls(key, name, function, tuple(local_modules([function], module_names, module_folders(scenario))))

    def fault(self, where: str, what: str) -> InputError:
        """Return the error for a call that went wrong. ``where`` says which call it was, such as "at 60 s"."""
        return InputError(f"{self.key}: {self.name} ({where}): {what}.")

    def call(self, where: str, *arguments: Any, read: Callable[[Any], Any] = lambda answer: answer) -> Any:
        """Call the function, and turn its exception into an error that names the user's line.

        ``read`` is applied to the answer. That may run more of the user's code, for example if it is a generator.
        """
        try:
            with importable(self.modules):
                return read(self.function(*arguments))
        except MemoryError:
            raise
        except Exception as error:
            raise self.fault(where, f"it raised {described(error)}") from error
