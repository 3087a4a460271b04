PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= build/lowest
# Together these use every dependency, and every method.
LOWEST_TESTS ?= tests/circuit tests/readers tests/results tests/report tests/cli tests/test_job.py tests/test_docs.py \
	tests/storage/test_released.py tests/storage/test_locks.py tests/device/test_dynamics.py tests/sampling/test_kernel.py

.PHONY: example test test-long test-lowest lint docs validate benchmark gpu

example: $(VENV)/installed
	$(BIN)/lftorch spectrum examples/fluxonium_spectrum.toml --plot spectrum.png

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

test-long: $(VENV)/installed-dev
	$(BIN)/pytest tests -m full -s

test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR=$(LOWEST)/numba $(LOWEST)/bin/pytest $(LOWEST_TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: $(VENV)/installed-docs
	PATH="$(abspath $(BIN)):$$PATH" mkdocs build --strict

validate: $(VENV)/installed-dev
	$(BIN)/pytest validation -m "full or not full" --table docs/validation.md --afresh

benchmark: $(VENV)/installed-dev
	$(BIN)/pytest benchmarks

gpu: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.gpu

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

$(VENV)/installed-docs: $(VENV)/installed
	$(BIN)/pip install --quiet -c constraints.txt -e ".[docs]"
	touch $@

$(LOWEST)/installed: pyproject.toml tests/lowest_versions.py
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) tests/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet -c $(LOWEST)/constraints.txt -e . pytest hypothesis
	touch $@
