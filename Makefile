PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

DATA ?= ../shared/data

.PHONY: demo test test-tflite lint accuracy lock

demo: $(VENV)/installed  ## A whole unit under a simulated sky. DEMO passes flags, as in DEMO="--seed 3".
	$(BIN)/sunward demo $(or $(DEMO),--cycles 30)

test: $(VENV)/installed
	$(BIN)/pytest

test-tflite:  ## The shipped models in tflite-runtime, which Bookworm units use. It exists only for Python 3.11.
	$(PYTHON) -m venv $(VENV)-tflite
	$(VENV)-tflite/bin/pip install --quiet --disable-pip-version-check -r requirements/tflite.txt
	$(VENV)-tflite/bin/pytest --noconftest tests/models

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

accuracy: $(VENV)/installed  ## Measure again everything in docs/accuracy.md.
	$(BIN)/python -m benchmarks.accuracy $(DATA)

lock: $(VENV)/installed  ## Pin the dependencies again after a change to pyproject.toml. LOCK=--upgrade moves them on.
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --custom-compile-command "make lock" $(LOCK) \
		--extra dev pyproject.toml -o requirements/dev.txt

$(VENV)/installed: requirements/dev.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Sunward needs Python 3.11 or later; set PYTHON")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements/dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@
