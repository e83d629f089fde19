"""CI runs neither the long checks nor the benchmarks, so it would not otherwise notice that a rename has broken one."""

from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PATTERNS = "tests/long/soak.py", "tests/deploy/check_*.py", "benchmarks/[a-z]*.py", "benchmarks/*/__main__.py"
MODULES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts) for each in PATTERNS for path in ROOT.glob(each)
)


@pytest.mark.parametrize("name", MODULES)
def test_what_ci_leaves_out_imports_and_has_something_to_run(name, monkeypatch):
    for variable in "BUILD", "IMAGE", "STAND_IN":
        monkeypatch.setenv(variable, "unused")
    assert any(each == "main" or each.startswith("test_") for each in vars(import_module(name)))
