# This workflow has not been run on GitHub, so only the Linux x86-64 wheel and the sdist are known to build.
name: wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  version:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - name: Check that the tag is the version
        if: github.ref_type == 'tag'
        run: |
          version=$(python3 -c 'import tomllib; print(tomllib.load(open("Cargo.toml", "rb"))["workspace"]["package"]["version"])')
          test "$GITHUB_REF_NAME" = "v$version"

  wheel:
    needs: version
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.10"
      - name: Make the README's links work on a package page
        run: python .github/package_page.py "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" "$GITHUB_SHA"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: auto
          rust-toolchain: "1.95"
      - name: Try the wheel
        run: |
          python -m pip install "$(ls dist/*.whl)[test]"
          starry-rs demo
          # Renaming files, signals, encodings and starting processes differ between systems, as the numerics may.
          # Unset, CI lets the tests that need a peer skip.
          env -u CI python -m pytest -n 2 --dist loadfile tests/{engine,files,command,fitting}
      - uses: actions/upload-artifact@v7
        with:
          name: wheel-${{ matrix.os }}
          path: dist

  sdist:
    needs: version
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"
      - name: Make the README's links work on a package page
        run: python .github/package_page.py "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" "$GITHUB_SHA"
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - name: Install from the sdist, with the oldest Rust that the crates allow, and try it
        run: |
          rust=$(python -c 'import tomllib; print(tomllib.load(open("Cargo.toml", "rb"))["workspace"]["package"]["rust-version"])')
          rustup toolchain install "$rust" --profile minimal
          RUSTUP_TOOLCHAIN=$rust python -m pip install "$(ls dist/*.tar.gz)[test]"
          starry-rs demo
          env -u CI python -m pytest -n 2 --dist loadfile tests/{engine,files,command,fitting}
      - uses: actions/upload-artifact@v7
        with:
          name: sdist
          path: dist
