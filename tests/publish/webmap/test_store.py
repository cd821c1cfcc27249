import math

import pytest

from microzone.publish.webmap.store import Store


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_a_block_refuses_a_number_that_the_page_cannot_read(number):
    with pytest.raises(ValueError, match="JSON compliant"):
        Store().add_json({"lon": [135.0, number]})


def test_a_site_may_be_named_like_such_a_number(tmp_path):
    store = Store()
    assert store.add_json({"site": ["NaN", "Infinity"]}) in store.share_out(tmp_path, tiled=False)
