PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest

.DEFAULT_GOAL := help
.PHONY: help install demo test lint format protos paper bench chaos \
	test-system test-postgres test-clients test-deploy test-package test-chaos test-console \
	test-compatibility test-strain test-lowest clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  %-19s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "anysched needs Python 3.11 or later; choose one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e '.[routing,mip]'
	$(BIN)/python -m anysched_tools.precompile
	@touch $@

# Each of these adds the extra of its name.
$(VENV)/.extra-%: $(VENV)/.installed
	$(PIP) -e '.[$*]'
	@touch $@

install: $(VENV)/.installed ## Install into .venv, with the routing and MIP solvers

demo: install ## Send one burst of rosters with quality control off, then on
	@$(BIN)/anysched demo

test: $(VENV)/.extra-test ## Run the quick tests, which need only Python
	$(PYTEST) --ignore tests/system

test-system: $(VENV)/.extra-test ## Test whole systems through faults and restarts
	$(PYTEST) tests/system

test-postgres: $(VENV)/.extra-test $(VENV)/.extra-postgres ## Test on PostgreSQL (needs its server binaries and PgBouncer)
	$(PYTEST) -m postgres

test-clients: $(VENV)/.extra-test $(VENV)/.extra-postgres $(VENV)/.extra-lint ## Build and run examples/ (needs Go, Node.js, Java, Maven, MiniZinc and PostgreSQL)
	$(PYTEST) -m clients

test-deploy: $(VENV)/.extra-test $(VENV)/.extra-postgres $(VENV)/.extra-deploy ## Test deploy/ (needs Prometheus and PostgreSQL)
	$(PYTEST) -m deploy

test-console: $(VENV)/.extra-test $(VENV)/.extra-browser ## Drive the console (needs Chromium)
	$(PYTEST) -m console

test-package: $(VENV)/.extra-test ## Install the SDK and the product from wheels and git URLs, and use them
	$(PYTEST) -m package

test-compatibility: $(VENV)/.extra-test $(VENV)/.extra-postgres $(VENV)/.extra-lint ## Check that the release's users keep working (needs Go and PostgreSQL)
	$(PYTEST) -m compatibility

test-strain: $(VENV)/.extra-test $(VENV)/.extra-postgres ## Test huge messages, slow links and large stores (needs PostgreSQL)
	$(PYTEST) -m strain

.venv-lowest/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m venv --clear $(@D)
	$(BIN)/python scripts/lowest_versions.py > $(@D)/lowest.txt
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check -r $(@D)/lowest.txt -e '.[test]'
	@touch $@

# Each library is used by at least one of these.
LOWEST_TESTS ?= tests/common tests/estimator/test_estimator.py tests/estimator/test_store.py \
	tests/gateway/test_api.py tests/quality/test_vectors.py tests/solvers/mip/test_formats.py \
	tests/system/test_api.py tests/system/test_real_solvers.py tests/system/test_rotation.py \
	tests/tools/cli/test_tasks.py tests/tools/simulator/test_commands.py

test-lowest: .venv-lowest/.installed ## Test with the lowest version allowed of each dependency (needs PostgreSQL)
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/numba .venv-lowest/bin/python -m pytest -m 'not (clients or console)' $(LOWEST_TESTS)

test-chaos: $(VENV)/.extra-test $(VENV)/.extra-postgres ## A short run of the next target
	$(PYTEST) -m chaos

chaos: $(VENV)/.extra-test $(VENV)/.extra-postgres ## Push tasks through kills, freezes and cuts, on each store
	$(BIN)/python -m tests.chaos $(CHAOS)

lint: $(VENV)/.extra-lint $(VENV)/.extra-postgres ## Run ruff, mypy, buf and import-linter, and check the generated code
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 -p anysched
	$(BIN)/buf lint protos
	$(BIN)/lint-imports
	scripts/check_protos.sh

format: $(VENV)/.extra-lint ## Format the Python code
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

protos: $(VENV)/.extra-lint ## Regenerate sdk/anysched/v1 from protos/
	scripts/generate_protos.sh

paper: install ## Rerun the paper's experiments
	$(BIN)/python -m benchmarks.paper

bench: $(VENV)/.extra-test $(VENV)/.extra-postgres ## Run the benchmarks; BENCH="NAME ..." picks some
	$(BIN)/python -m benchmarks $(BENCH)

clean: ## Remove .venv and what was built
	rm -rf $(VENV) .venv-* build dist
