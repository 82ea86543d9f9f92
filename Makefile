# Each target sets up what it needs in a virtual environment beside this file.
PYTHON ?= python3
# OSRM's and Valhalla's wheels need Python 3.12 or later.
BENCH_PYTHON ?= $(shell for p in python3.13 python3.12; do $$p -c '' 2>/dev/null && echo $$p && exit; done; echo $(PYTHON))
BIN = .venv/bin

.PHONY: demo test lint bench chaos contracts

demo: .venv/.local
	$(BIN)/fleetwire demo $(ARGS)

test: .venv/.test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: .venv/.test
	$(BIN)/python -m tests.chaos $(ARGS)

contracts: .venv/.local
	$(BIN)/fleetwire contracts

bench: .venv-bench/.bench
	.venv-bench/bin/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Fleetwire needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Fleetwire and its $* packages into .venv" >&2
	@$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[local,$*]' >&2
	@touch $@

.venv-bench/.bench: pyproject.toml constraints.txt
	$(BENCH_PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --constraint constraints.txt --editable '.[local,bench]'
	@touch $@
