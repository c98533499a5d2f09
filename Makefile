PYTHON ?= python3
BIN := .venv/bin

.PHONY: install run quick test lint pytest slow-tests manual paper bench docs

install: .venv/installed

run: .venv/installed
	$(BIN)/hhgopt run configs/h13.toml

quick: .venv/installed
	$(BIN)/hhgopt run configs/quick.toml

test: .venv/installed-dev
	$(MAKE) --no-print-directory --jobs 2 lint pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The tests run on two processes, whose BLAS threads would only get in each other's way. They start
# the program many times, so its bytecode is kept.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

pytest: .venv/installed-dev
	$(PYTEST) -m "not slow"

slow-tests: .venv/installed-dev
	$(PYTEST) -m slow

manual: .venv/installed-dev
	HHGOPT_TEST_MANUAL=1 $(BIN)/pytest tests/manual

paper: .venv/installed
	$(BIN)/python -m benchmarks.paper

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks

docs: .venv/installed
	$(BIN)/python -X utf8 -c "from hhgopt.config.reference import reference_page; print(reference_page(), end='')" > docs/reference/config.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@ .venv/installed
