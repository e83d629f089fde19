import gc

import pytest

from hal.allocator import loading_for_good


def test_garbage_is_collected_again_after_an_import_that_failed():
    with pytest.raises(ImportError), loading_for_good():
        raise ImportError
    assert gc.isenabled()
