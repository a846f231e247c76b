# Each target that needs .venv sets it up first. CONTRIBUTING.md says what they do.
PYTHON ?= python3
SITE ?= build/site
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready
PYTEST := $(BIN)/python -m pytest -n auto --dist worksteal

.PHONY: demo docs manual bench test test-slow test-release test-all test-install lint setup prerequisites clean

demo: setup
	@$(BIN)/alssm demo -o build/demo

test: setup
	$(PYTEST) -m 'not slow'

test-slow: setup
	$(PYTEST) -m 'slow and not release'

test-release: setup test-install
	$(PYTEST) -m release

test-all: setup
	$(PYTEST)

docs: setup
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env -c manual . $(SITE)

manual: setup
	$(BIN)/python -m manual

bench: setup
	$(BIN)/python -m benchmarks.performance $(TABLES)

test-install: prerequisites
	PYTHON=$(PYTHON) tests/installed.sh

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: prerequisites $(READY)

prerequisites:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "Python 3.11 or later is missing. Install it (Debian, Ubuntu: apt install python3;" \
	    "macOS: brew install python), or name it: make PYTHON=python3.12" >&2; exit 1; }
	@$(PYTHON) -c 'import ensurepip, venv' 2>/dev/null || { \
	  echo "Python's venv module is missing. Install it (Debian, Ubuntu:" \
	    "apt install python3-venv)" >&2; exit 1; }
	@$(CXX) --version >/dev/null 2>&1 || { \
	  echo "A C++ compiler is missing. Install one (Debian, Ubuntu: apt install g++;" \
	    "macOS: xcode-select --install), or name it: make CXX=clang++" >&2; exit 1; }

$(READY): pyproject.toml constraints.txt | prerequisites
	@echo "Installing alssm-hdl and its tools into $(VENV) (about a minute)"
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@

clean:
	rm -rf $(VENV) build
