"""`crates/downstream` holds Rust callers of the first release, which guard it only while unchanged."""

import hashlib

from support import ROOT

RELEASED = "e33d510cd2a3c97aac00a016d542c1022f9d7e119877603937fb87db47a11fa2"


def test_the_released_callers_are_unchanged_and_still_built():
    crate = ROOT / "crates" / "downstream"
    files = [crate / "Cargo.toml", *sorted(crate.glob("src/*.rs"))]
    digest = hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()
    assert digest == RELEASED, "restore crates/downstream: new tests go in crates/starry-core/tests/outside"
    assert '"crates/downstream"' in (ROOT / "Cargo.toml").read_text("utf-8")
