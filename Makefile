# Every target sets up .venv by itself. `demo` and `install` do not wait for the compiler; the others run the compiled
# build, which replaces an uncompiled one.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
SOURCES := pyproject.toml setup.py constraints.txt \
	$(shell find src -type f -not -path '*/__pycache__/*' -not -path '*.egg-info/*' -not -name '*.so')
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo install run up wheel lab test lint bench soak failover clean

demo: .venv/installed
	$(BIN)/precedence demo

install: .venv/installed

run: .venv/compiled | venue.toml
	$(BIN)/precedence run

# Docker Compose. `make up VENUE=replicated` starts the replicated venue instead.
up:
	docker/up $(VENUE)

# For a server with no compiler, but with this machine's processor, C library and version of Python.
wheel: .venv/compiled
	@case "$$(echo .venv/wheel/*.whl)" in *-none-any.whl) rm .venv/compiled; \
		echo "Nothing was compiled: make wheel needs a C compiler and Python's headers, without PRECEDENCE_COMPILE=0" >&2; exit 1;; esac
	mkdir -p dist
	cp .venv/wheel/*.whl constraints.txt dist/

lab: .venv/compiled
	$(BIN)/precedence lab --csv lab.csv --html lab.html

test: .venv/extra-dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

lint: .venv/extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/extra-dev .venv/extra-bench
	$(PIP) install --quiet --no-deps pams==0.3.0
	$(BIN)/python -m benchmarks

soak: .venv/extra-dev
	$(BIN)/python -m tests.soak

# The drill needs PostgreSQL's server. Only root has it installed unasked; anyone else is told how.
failover: .venv/extra-dev
	@if [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null && ! command -v initdb >/dev/null && [ ! -e "$(firstword $(wildcard /usr/lib/postgresql/*/bin/initdb))" ]; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq postgresql nftables iproute2; fi
	$(BIN)/python -m tests.failover

clean:
	rm -rf .venv build dist src/*.egg-info

venue.toml: | .venv/compiled
	$(BIN)/precedence init

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Precedence needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

define build_and_install
	@rm -rf build .venv/wheel .venv/installed .venv/compiled
	@$(1) $(PIP) wheel --quiet --no-deps --wheel-dir .venv/wheel .
	@$(PIP) install --quiet --no-deps --force-reinstall .venv/wheel/*.whl
	@$(PIP) install --quiet --constraint constraints.txt .venv/wheel/*.whl
	@touch .venv/installed
endef

.venv/installed: $(SOURCES) | $(BIN)/pip
	@echo "Installing Precedence in .venv, uncompiled. It takes about a minute."
	$(call build_and_install,PRECEDENCE_COMPILE=0)

.venv/compiled: $(SOURCES) | $(BIN)/pip
	@echo "Compiling Precedence into .venv. It takes a few minutes."
	$(call build_and_install,)
	@touch $@

.venv/extra-%: .venv/compiled
	$(PIP) install --quiet --constraint constraints.txt "$$(echo .venv/wheel/*.whl)[$*]"
	touch $@
