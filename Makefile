# `make run` and `make test` set up all that they need. VENV and PYTHON may be overridden.
PYTHON ?= python3
VENV ?= .venv
CASE ?= meshes/arta_group.toml
SITE ?= out/site
SEED ?= 1
JOBS ?= 2
BIN = $(VENV)/bin
# For work that runs side by side in several processes.
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

.PHONY: run test test-other-arithmetic relations mutants lint verify docs setup

run: setup
	$(BIN)/fem-pile run $(CASE)

# Compiled once, for the many tests that start a process.
test: setup
	$(BIN)/python -m compileall -q fem_pile verification
	$(ONE_THREAD) $(BIN)/python -m pytest -q -n auto --maxprocesses 4

# The next three are slow, and are not part of CI. See docs/testing.md.
test-other-arithmetic: setup
	sh scripts/test-other-arithmetic.sh $(BIN)/python

relations: setup
	$(ONE_THREAD) $(BIN)/python -m tests.relations --seed $(SEED) --jobs $(JOBS)

mutants: setup
	$(BIN)/python -m pip install --quiet --editable ".[mutation]"
	rm -rf out/mutants
	$(ONE_THREAD) $(BIN)/python -m tests.mutation --seed $(SEED) --count 200

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: setup
	$(BIN)/python -m verification

# Rewrites docs/reference from the code, then builds the site. Any warning is an error.
docs: $(VENV)/docs-installed
	$(BIN)/python -m docs.tools
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs . $(SITE)
	@echo "Open $(SITE)/index.html"

setup: $(VENV)/installed
	@sh scripts/gmsh-libraries.sh $(BIN)/python

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

$(VENV)/docs-installed: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@
