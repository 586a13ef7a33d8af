PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint docs bench wheel-check

demo: .venv/.product
	$(BIN)/alm run studies/examples/pension-strategy/study.toml --out out/demo

test: .venv/.test
	$(BIN)/python -m pytest --numprocesses 2

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.test
	$(BIN)/python -m tests.manual

bench: .venv/.test
	$(BIN)/python -m tests.benchmarks

wheel-check: .venv/.product
	$(BIN)/python tests/installed_wheel.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv ..."
	$(INSTALL) .
	@touch $@

.venv/.test: .venv/.product
	$(INSTALL) ".[test]"
	@touch $@

.venv/.lint: .venv/.test
	$(INSTALL) ".[lint]"
	@touch $@
