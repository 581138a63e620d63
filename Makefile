# Everything is installed in .venv, at the versions in requirements.lock.
PYTHON ?= python3
# The optional dependencies of pyproject.toml to install, joined by commas.
EXTRAS ?= test

BIN := $(CURDIR)/.venv/bin
SOURCES := $(shell find crates -name '*.rs' -o -name Cargo.toml) Cargo.toml Cargo.lock
INSTALLED := .venv/installed-$(EXTRAS)

export PATH := $(BIN):$(PATH)
export PYO3_PYTHON := $(BIN)/python

.PHONY: demo test lint benchmark install lock

demo: install
	$(BIN)/starry-rs demo

test: install
	cargo test --locked --workspace --exclude starry-py
	$(BIN)/pytest -n 2 --dist loadfile

lint:
	$(MAKE) install EXTRAS=test,peers,lint
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest starry_rs._core

benchmark:
	$(MAKE) install EXTRAS=benchmark
	$(BIN)/python benchmarks/speed.py

install: $(INSTALLED)

$(INSTALLED): $(SOURCES) pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[$(EXTRAS)]'
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.10 --all-extras --no-header --no-annotate \
		--output-file requirements.lock pyproject.toml
