# Each target sets up what it needs in .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS) -c constraints.txt

.PHONY: run test compose-test lowest-test lint benchmark

run: .venv/installed
	$(BIN)/colane run $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

compose-test: .venv/installed-dev
	COLANE_REQUIRE_TOOLS=1 $(BIN)/pytest tests/system/compose $(ARGS)

# Every requirement at its lower bound, with the tests that lean on libraries. Some of those
# versions have wheels only up to Python 3.12, and warn about the newer libraries under them.
LOWEST_TESTS := tests/agents tests/agreement tests/colane tests/netsim tests/scenarios tests/wire \
	tests/system/node/test_keys.py tests/system/processes/test_cuts.py
lowest-test: .venv-lowest/installed
	.venv-lowest/bin/pytest -o filterwarnings= $(LOWEST_TESTS) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

# The pinned solvers have no wheels for a later Python, where pip would compile for minutes.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' || \
		{ echo "Colane needs Python 3.11 to 3.14: try make PYTHON=python3.14"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Colane into .venv"
	@$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Colane and its development tools into .venv"
	@$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed

.venv-lowest/installed: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) tests/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS) \
		-c .venv-lowest/constraints.txt --editable '.[dev]'
	@touch $@
