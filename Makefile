PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint notebooks benchmark

run: .venv/ready
	$(BIN)/natalis solve us

test: .venv/ready
	$(BIN)/pytest -q

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/ready
	$(BIN)/jupyter-execute notebooks/*.ipynb

benchmark: .venv/ready
	$(BIN)/python benchmarks/speed.py

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
