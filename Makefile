PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-oldest lint notebooks benchmark calibration

run: .venv/ready
	$(BIN)/natalis solve us_families

test: .venv/ready
	OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive $(BIN)/pytest -q -n 2 --dist loadfile

# The tests in a throwaway environment that has exactly the lower bounds of pyproject.toml. Use Python 3.11.
test-oldest:
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	grep -oE '[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' | sort -u > "$$work/oldest.txt"; \
	$(PYTHON) -m venv "$$work/venv"; \
	PIP_CONSTRAINT="$$work/oldest.txt" "$$work/venv/bin/pip" install --quiet --editable ".[dev]"; \
	OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive "$$work/venv/bin/pytest" -q

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

notebooks: .venv/ready
	$(BIN)/python notebooks/check.py

benchmark: .venv/ready
	$(BIN)/python benchmarks/speed.py

# Rebuilds one bundled calibration, as in `make calibration NAME=korea`, or else those with births in sequence.
SEQUENTIAL := us_families us_states korea_families korea_skills japan korea_status korea_sectors korea_districts
calibration: $(addprefix calibration-,$(or $(NAME),$(SEQUENTIAL)))

calibration-%: .venv/ready
	$(BIN)/natalis calibrate calibrations/$*.toml calibrations/$*_targets.toml --out outputs/$*-calibration
	{ sed '/^$$/q' calibrations/$*.toml; tail -n +3 outputs/$*-calibration/calibrated.toml; } \
		> src/natalis/scenario/bundled/$*.toml

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
