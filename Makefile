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

# The tables of docs/paper.md. It resumes where it stopped.
PAPER ?= paper-output
JOBS ?= 1
STUDY = $(BIN)/cait study --forest ranger --seed 1806 --n-jobs $(JOBS) --out $(PAPER)

.PHONY: paper
paper: setup
	$(STUDY) --replicates 200 --settings homogeneous,heterogeneous-coded --methods paper,true
	$(STUDY) --replicates 200 --settings heterogeneous-printed --methods estimators
	$(STUDY) --replicates 100 --settings homogeneous,heterogeneous-coded --methods paper --n 1000
	$(STUDY) --replicates 100 --settings binary-homogeneous-coded,binary-heterogeneous --methods paper
	$(BIN)/python scripts/paper_tables.py $(PAPER) docs/paper.md

# The tables of docs/results.md. TRIALS is a folder with the public trials that it names.
RESULTS ?= results-output

.PHONY: results
results: setup
	CAIT=$(BIN)/cait sh scripts/results.sh $(RESULTS) $(JOBS) $(TRIALS)
	$(BIN)/python scripts/results_tables.py $(RESULTS) docs/results.md

# The table of docs/speed.md. EconML pins its own scikit-learn, so it gets its own environment.
.PHONY: bench
bench: .venv-bench/.installed
	.venv-bench/bin/python benchmarks/run.py

.venv-bench/.installed: pyproject.toml | system
	test -x .venv-bench/bin/pip || $(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable . econml
	touch $@
