# Every target sets up .venv by itself, and runs the compiled build that is installed there.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
SOURCES := $(shell find src -type f -not -path '*/__pycache__/*' -not -path '*.egg-info/*' -not -name '*.so')
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo run test lint bench soak failover clean

demo: .venv/installed
	$(BIN)/precedence demo

run: .venv/installed | venue.toml
	$(BIN)/precedence run

test: .venv/extra-dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile

lint: .venv/extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/extra-dev .venv/extra-bench
	$(BIN)/python -m benchmarks

soak: .venv/extra-dev
	$(BIN)/python -m tests.soak

# The drill needs PostgreSQL's server. Only root has it installed unasked; anyone else is told how.
failover: .venv/extra-dev
	@if [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null && ! command -v initdb >/dev/null && [ ! -e "$(firstword $(wildcard /usr/lib/postgresql/*/bin/initdb))" ]; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq postgresql; fi
	$(BIN)/python -m tests.failover

clean:
	rm -rf .venv build dist src/*.egg-info

venue.toml: | .venv/installed
	$(BIN)/precedence init

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Precedence needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py constraints.txt $(SOURCES) | $(BIN)/pip
	@echo "Building Precedence. Compiling it takes a few minutes."
	rm -rf build .venv/wheel
	$(PIP) wheel --quiet --no-deps --wheel-dir .venv/wheel .
	$(PIP) install --quiet --no-deps --force-reinstall .venv/wheel/*.whl
	$(PIP) install --quiet --constraint constraints.txt .venv/wheel/*.whl
	touch $@

.venv/extra-%: .venv/installed
	$(PIP) install --quiet --constraint constraints.txt "$$(echo .venv/wheel/*.whl)[$*]"
	touch $@
