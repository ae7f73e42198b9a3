# `make test` and `make demo` install whatever they need first.
PYTHON ?= python3
BIN := .venv/bin
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: test demo lint setup system

test: setup
	$(BIN)/python -m pytest -n 2

demo: setup
	$(BIN)/python examples/demo.py demo-output

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: .venv/.installed

system:
	@sh scripts/system-packages.sh

# R comes first, since its version decides which rpy2 is installed.
.venv/.installed: pyproject.toml hatch_build.py cait_rbridge/bridge/versions.py | system
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
