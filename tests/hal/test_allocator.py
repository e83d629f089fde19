import gc
import subprocess
import sys

import pytest

from hal.allocator import loading_for_good

_RELEASED = """
import cv2, numpy as np
from edge.offline.bench.memory import _status_mb
from hal.allocator import release_library_code

def work():
    return cv2.GaussianBlur(np.eye(9), (0, 0), 2).sum(), np.linalg.det(np.eye(3) + 1)

before, held_mb = work(), _status_mb("RssFile")
release_library_code()
assert _status_mb("RssFile") < 0.8 * held_mb
assert work() == before
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_released_code_leaves_the_process_and_still_runs(pytestconfig):
    subprocess.run([sys.executable, "-c", _RELEASED], check=True, cwd=pytestconfig.rootpath)


def test_garbage_is_collected_again_after_an_import_that_failed():
    with pytest.raises(ImportError), loading_for_good():
        raise ImportError
    assert gc.isenabled()
