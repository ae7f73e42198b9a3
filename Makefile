# Each target first installs what it needs, and no more.
PYTHON ?= python3
BIN := .venv/bin
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: test demo lint setup system test-cran test-lowest
# Neither apt nor pip can install twice at once.
.NOTPARALLEL:

# `system` is the system's R and .venv/. `conda` is environment.yml, built in .venv-conda/.
ROUTE ?= $(if $(shell command -v apt-get),system,conda)
# More arguments for pytest.
TESTS ?=
# In CI a missing package is a failure, so the tests that Debian cannot run are left to test-cran.
SELECT := $(if $(CI),-m 'not cran')

ifeq ($(ROUTE),system)
test: system-test .venv/.test
	$(BIN)/python -m pytest -n 2 $(SELECT) $(TESTS)

demo: system-demo .venv/.installed
	$(BIN)/python examples/demo.py demo-output
else ifeq ($(ROUTE),conda)
test:
	$(PYTHON) scripts/in_conda.py test $(TESTS)

demo:
	$(PYTHON) scripts/in_conda.py demo
else
$(error ROUTE must be system or conda, not $(ROUTE))
endif

# Only the tests of R packages that Debian lacks.
test-cran:
	$(PYTHON) scripts/in_conda.py test -m cran $(TESTS)

lint: system-lint .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	Rscript -e 'print(found <- lintr::lint_dir("r_scripts")); quit(status = length(found) > 0)'

# Everything that a developer needs.
setup: system .venv/.dev
system: system-test system-lint

# Each job lists this first, since R's version decides which rpy2 is installed.
system-%:
	@sh scripts/system-packages.sh $*

REQUIREMENTS := pyproject.toml hatch_build.py cait_rbridge/bridge/versions.py $(wildcard cait_rbridge/kernel/*.c)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: $(REQUIREMENTS) | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# The package with the extra of that name.
.venv/.test .venv/.lint .venv/.dev: .venv/.%: $(REQUIREMENTS) | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch .venv/.installed $@

# The tests, with each dependency at the lowest version that pyproject.toml allows.
# The stored pickles were written by a newer NumPy, and no pickle opens in an older one.
test-lowest: system-test .venv-lowest/.installed
	.venv-lowest/bin/python -m pytest -n 2 $(SELECT) -k 'not a_pickled_model'

.venv-lowest/.installed: $(REQUIREMENTS)
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[a-z0-9-]+>=[0-9.]+"' pyproject.toml | tr -d '"' | sed 's/>=/==/' >.venv-lowest/pins
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/pins --editable '.[test]'
	touch $@

# The tables of docs/paper.md. It resumes where it stopped.
PAPER ?= paper-output
JOBS ?= 1
STUDY = $(BIN)/cait study --forest ranger --seed 1806 --n-jobs $(JOBS) --out $(PAPER)

.PHONY: paper
paper: system-study .venv/.installed
	$(STUDY) --replicates 200 --settings homogeneous,heterogeneous-coded --methods paper,true
	$(STUDY) --replicates 200 --settings heterogeneous-printed --methods estimators
	$(STUDY) --replicates 100 --settings homogeneous,heterogeneous-coded --methods paper --n 1000
	$(STUDY) --replicates 100 --settings binary-homogeneous-coded,binary-heterogeneous --methods paper
	$(BIN)/python scripts/paper_tables.py $(PAPER) docs/paper.md

# The tables of docs/results.md. scripts/results.sh explains TRIALS, BENCHTM, PARTS and MOST.
RESULTS ?= results-output

.PHONY: results
results: system-study .venv/.installed
	CAIT=$(BIN)/cait sh scripts/results.sh $(RESULTS) $(JOBS) $(TRIALS)
	$(BIN)/python scripts/results_tables.py $(RESULTS) docs/results.md

# The calibration table of docs/results.md. It resumes where it stopped. CALIBRATE adds flags.
CALIBRATION ?= calibration-output

.PHONY: calibrate
calibrate: system-study .venv/.installed
	$(BIN)/cait study calibrate --n-jobs $(JOBS) --out $(CALIBRATION) $(CALIBRATE)
	$(BIN)/python scripts/calibration_table.py $(CALIBRATION) docs/results.md

# The tables of docs/speed.md, or only the rows that contain one of the words in ROWS.
# Each ratio is the median of ROUNDS.
# EconML pins its own scikit-learn, so it gets its own environment.
ROUNDS ?= 1

.PHONY: bench
bench: system-study .venv-bench/.installed
	.venv-bench/bin/python benchmarks/run.py --rounds $(ROUNDS) $(ROWS)
	$(if $(ROWS),,.venv-bench/bin/python benchmarks/from_r.py)

.venv-bench/.installed: $(REQUIREMENTS)
	test -x .venv-bench/bin/pip || $(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable . econml psutil
	touch $@
