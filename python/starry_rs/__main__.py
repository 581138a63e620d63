"""`python -m starry_rs`: the same as the command `starry-rs`."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
