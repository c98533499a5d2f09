PYTHON ?= python3
BIN := .venv/bin

.PHONY: install run quick test paper bench docs

install: .venv/installed

run: .venv/installed
	$(BIN)/hhgopt run configs/h13.toml

quick: .venv/installed
	$(BIN)/hhgopt run configs/quick.toml

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist loadfile

paper: .venv/installed
	$(BIN)/python -m benchmarks.paper

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks

docs: .venv/installed
	$(BIN)/python -X utf8 -c "from hhgopt.config.reference import reference_page; print(reference_page(), end='')" > docs/config.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/installed
