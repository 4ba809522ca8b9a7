# Needs Python 3.11 or later. Each target sets up .venv from the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: serve demo install lint test bench

serve: .venv/installed
	$(BIN)/volcast serve $(ARGS)

demo: .venv/installed
	$(BIN)/volcast demo $(ARGS)

install: .venv/installed

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Kernels are compiled once beforehand, not by every process that the tests start.
test: lint
	$(BIN)/volcast warm
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

bench: .venv/installed-dev
	$(PIP) polars
	$(BIN)/volcast warm
	$(BIN)/python -m benchmarks.speed $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Volcast into .venv"
	$(PIP) --editable .
	@touch $@

# The client generator caps httpx and typer below the versions that Volcast pins, and works with
# them all the same. What else it needs comes with the test tools.
.venv/installed-dev: Makefile pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Volcast and its test tools into .venv"
	$(PIP) --editable '.[dev]'
	$(PIP) --no-deps openapi-python-client==0.29.1
	@touch $@ .venv/installed
