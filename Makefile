PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint notebooks benchmark calibration

run: .venv/ready
	$(BIN)/natalis solve us

test: .venv/ready
	OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive $(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/ready
	$(BIN)/jupyter-execute notebooks/*.ipynb

benchmark: .venv/ready
	$(BIN)/python benchmarks/speed.py

# Rebuilds a bundled calibration, as in: make calibration NAME=korea
calibration: .venv/ready
	$(BIN)/natalis calibrate calibrations/$(NAME).toml calibrations/$(NAME)_targets.toml --out outputs/$(NAME)-calibration
	{ sed '/^$$/q' calibrations/$(NAME).toml; tail -n +3 outputs/$(NAME)-calibration/calibrated.toml; } \
		> src/natalis/scenario/bundled/$(NAME).toml

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
