import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbits.errors import InputError
from orbits.readers.nesting import JSON, MAX_NESTING, TOML, check_brackets, check_depth, check_toml

awkward = st.lists(st.sampled_from([*"[]{}\"'\\#\n a", '""', "''"]), max_size=8).map("".join)


def is_one_value(text):
    try:
        return tomllib.loads(f"a = [{text}, 1]")["a"][1:] == [1]
    except tomllib.TOMLDecodeError:
        return False


toml_strings = st.builds("{0}{1}{0}".format, st.sampled_from(['"', "'", '"""', "'''"]), awkward).filter(is_one_value)


@settings(max_examples=300)
@given(awkward.map(json.dumps).map(lambda text: (text, JSON)) | toml_strings.map(lambda text: (text, TOML)))
def test_brackets_in_strings_do_not_count(case):
    string, syntax = case
    deepest = "1"
    for _ in range(MAX_NESTING):
        deepest = f"[{string}, {deepest}, {string}]"
    check_depth("file", json.loads(deepest) if syntax is JSON else tomllib.loads(f"a = {deepest}")["a"])
    check_brackets("file", deepest, syntax)
    with pytest.raises(InputError, match=r"file: line \d+: nested more than 32"):
        check_brackets("file", f"[{deepest}]", syntax)


def test_comments_do_not_count_and_the_line_is_named():
    with pytest.raises(InputError, match="file: line 33: nested"):
        check_brackets("file", "a = " + "[ # it's ]] \"{{\n" * 40, TOML)


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "a = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a.b" ', " 'a'"])
def test_dotted_keys_count(form, part):
    check_toml("file", form.format(".".join([part] * MAX_NESTING)))
    with pytest.raises(InputError, match="file: line 2: a dotted key is nested"):
        check_toml("file", "\n" + form.format(".".join([part] * 40_000)))


def test_dots_in_text_do_not_count():
    dots = "a." * 100
    text = f'# {dots}\nb = "{dots}"\nc = """\n{dots}"""\nd = {[0.5] * 100}'
    check_toml("file", text)
    assert list(tomllib.loads(text)) == ["b", "c", "d"]
