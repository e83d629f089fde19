from zoneinfo import ZoneInfo

import pytest

from edge.offline.logs import read_log
from edge.offline.logs.options import Options


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Read text or bytes as a log, at a site in Madrid unless another zone is given."""
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def read(content, zone=None, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(path, zone or ZoneInfo("Europe/Madrid"), Options(**options))

    return read
