"""Every public function and class has an example, and each example runs."""

import doctest
import inspect

import pytest

import netsim


def public():
    for name in netsim.__all__:
        thing = getattr(netsim, name)
        if callable(thing):
            yield name, thing
        for member, method in vars(thing).items() if inspect.isclass(thing) else ():
            if inspect.isfunction(method) and not member.startswith(("_", "model_")):
                yield f"{name}.{member}", method


@pytest.mark.parametrize(("name", "thing"), list(public()), ids=lambda value: value if isinstance(value, str) else "")
def test_its_example_runs(name, thing):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {"netsim": netsim}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
    if inspect.isfunction(thing):
        assert "Returns\n" in thing.__doc__
        assert all(
            parameter in thing.__doc__ for parameter in inspect.signature(thing).parameters if parameter != "self"
        )
