# This workflow has not been run on GitHub. What it runs, `.ci/run`, is what a contributor runs.
name: tests

on:
  push:
    branches: ["**"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

env:
  # Each release of Rust brings new lints, so the version is fixed.
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - id: oldest
        uses: actions/setup-python@v6
        with:
          python-version: "3.10"
          update-environment: false
      - id: newest
        uses: actions/setup-python@v6
        with:
          python-version: "3.13"
          update-environment: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements.lock
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - uses: Swatinem/rust-cache@v2
      - run: bash .ci/run
        env:
          OLDEST_PYTHON: ${{ steps.oldest.outputs.python-path }}
          NEWEST_PYTHON: ${{ steps.newest.outputs.python-path }}
      - uses: actions/upload-artifact@v7
        with:
          name: manual
          path: site
