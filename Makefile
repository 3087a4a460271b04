PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: example test test-long lint validate benchmark

example: $(VENV)/installed
	$(BIN)/lftorch spectrum examples/fluxonium_spectrum.toml --plot spectrum.png

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

test-long: $(VENV)/installed-dev
	$(BIN)/pytest tests -m full -s

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

validate: $(VENV)/installed-dev
	$(BIN)/pytest validation -m "full or not full" --table docs/validation.md

benchmark: $(VENV)/installed-dev
	$(BIN)/pytest benchmarks

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@
