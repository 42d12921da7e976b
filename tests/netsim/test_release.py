from tests.helpers import ROOT
from tests.release import offers


def test_all_that_a_release_offered_is_still_offered():
    recorded = {line for path in ROOT.glob("tests/data/offers-*.txt") for line in path.read_text("utf-8").splitlines()}
    assert len(recorded) > 500 and sorted(recorded - set(offers())) == []
