# Each target makes its own environment in .venv. The README has the same commands for Windows.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest -q -n auto --dist worksteal
# Tests start many interpreters, each of which would compile anew where Python writes no bytecode.
COMPILE := $(BIN)/python -m compileall -q labrig calibration drivers sim_instruments benchmarks

.PHONY: demo gui test test-real-time lint benchmarks

demo: .venv/.base
	$(BIN)/labrig demo

gui: .venv/.base
	$(BIN)/labrig gui radiant --sim

test: .venv/.dev
	$(COMPILE)
	$(PYTEST) -m "not real_time"

test-real-time: .venv/.dev
	$(COMPILE)
	$(PYTEST) -m real_time

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

benchmarks: .venv/.dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt tests/oracles.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	$(INSTALL) --no-deps -r tests/oracles.txt
	touch $@ .venv/.base
