# Everything is installed in .venv, at the versions in requirements.lock.
PYTHON ?= python3
# The optional dependencies of pyproject.toml to install, joined by commas.
EXTRAS ?= test

BIN := $(CURDIR)/.venv/bin
SOURCES := $(shell find crates -name '*.rs' -o -name Cargo.toml) Cargo.toml Cargo.lock
INSTALLED := .venv/installed-$(EXTRAS)

# The tests whose results depend on the processor's vector instructions.
NUMERICAL := tests/engine tests/surface tests/test_greens.py tests/test_kepler.py
NOT_QUICK := samplers compat/test_variables.py compat/test_sampling.py

export PATH := $(BIN):$(PATH)
export PYO3_PYTHON := $(BIN)/python

comma := ,
# The extras for a job: those in EXTRAS if they include its own, and otherwise the second argument.
extras_for = $(if $(findstring $1,$(EXTRAS)),$(EXTRAS),$2)

.PHONY: demo quick test test-levels test-versions lint docs benchmark install lock

demo: install
	$(BIN)/starry-rs demo

# One case of each Python test that is not marked long, without those that wait for JAX or PyMC.
quick: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile --quick $(addprefix --ignore=tests/,$(NOT_QUICK))

test: install
	cargo test --locked --workspace --exclude starry-py
	$(BIN)/pytest -n 2 --dist loadfile

# `make test` uses the best level that the processor has. This takes each of the others in turn.
test-levels: install
	set -e; unset STARRY_RS_VECTOR_LEVEL; \
	levels=$$($(BIN)/python -c 'from starry_rs import _core; print(*_core.vector_levels()[1:-1])'); \
	for level in $$levels; do \
		echo "Testing with STARRY_RS_VECTOR_LEVEL=$$level"; \
		export STARRY_RS_VECTOR_LEVEL=$$level; \
		cargo test --quiet --locked --workspace --exclude starry-py --tests; \
		$(BIN)/pytest -n 2 --dist loadfile $(NUMERICAL); \
	done

# Every extra and library with the newest packages, and with the floors of pyproject.toml, on the module that is built.
test-versions: install
	$(BIN)/python tests/samplers/other_versions.py

lint:
	$(MAKE) install EXTRAS=$(call extras_for,lint,test$(comma)peers$(comma)lint)
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest starry_rs._core

# Builds the manual into site/, and fails on any warning. `.venv/bin/mkdocs serve` shows it as you edit.
docs:
	$(MAKE) install EXTRAS=$(call extras_for,docs,docs)
	$(BIN)/mkdocs build --strict

benchmark:
	$(MAKE) install EXTRAS=benchmark
	$(BIN)/python benchmarks/speed.py

install: $(INSTALLED)

$(INSTALLED): $(SOURCES) pyproject.toml requirements.lock | $(BIN)/python
	@echo "Installing into .venv: pip fetches the dependencies, and then compiles the Rust core."
	@echo "The step 'Building editable for starry-rs' takes several minutes the first time."
	$(BIN)/python -m pip install --disable-pip-version-check --progress-bar off \
		--constraint requirements.lock --editable '.[$(EXTRAS)]'
	@touch $@

$(BIN)/python:
	@echo "Making a Python environment in .venv."
	$(PYTHON) -m venv .venv

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.10 --all-extras --no-header --no-annotate \
		--output-file requirements.lock pyproject.toml
