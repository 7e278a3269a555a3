from types import SimpleNamespace

import pytest

from app.operations import background

POLLS = 3 * (background.MOST_POLLS_PUT_OFF + 1)


@pytest.mark.parametrize(("importing", "busy", "looks"), [(False, False, POLLS), (False, True, 3), (True, True, 0)])
def test_reviews_give_way_to_batches_but_are_not_starved(monkeypatch, importing, busy, looks):
    looked, polls = [], iter([False] * POLLS + [True])
    monkeypatch.setattr(background, "review_next", looked.append)
    stop = SimpleNamespace(wait=lambda seconds: next(polls), is_set=lambda: False)
    background.run(None, stop, lambda: importing, lambda: busy)
    assert len(looked) == looks
