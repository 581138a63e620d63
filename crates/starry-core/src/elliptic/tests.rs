use num_dual::Dual64;

use super::Elliptic;
use crate::number::testing::{assert_close, rows};
use crate::number::{DoubleDouble, Real, Scalar, Task, VectorLevel};

fn values() -> Vec<Vec<DoubleDouble>> {
    rows(include_str!("../../tests/values/elliptic.txt")).into_iter().map(|row| row.1).collect()
}

fn assert_matches<S: Into<DoubleDouble>>(found: [S; 3], row: &[DoubleDouble], relative: f64) {
    for (i, found) in found.into_iter().enumerate() {
        let tolerance = relative * row[3 + i].value();
        assert_close!(found.into(), row[3 + i], tolerance, "integral {i} at {:?}", &row[..3]);
    }
}

#[test]
fn agrees_with_mpmath_in_32_digits() {
    for row in values() {
        let Elliptic { b, d, third } = Elliptic::new(row[0], row[1], row[2]);
        assert_matches([b, d, third], &row, 5e-31);
    }
}

#[test]
fn agrees_with_mpmath_at_each_vector_level() {
    struct Check;
    impl Task<f64> for Check {
        type Output = ();
        fn run<T: Real<Scalar = f64>>(self) {
            for rows in values().chunks(T::LANES) {
                let [kc, q, w] = [0, 1, 2].map(|k| T::from_fn(|i| rows[i % rows.len()][k].value()));
                let Elliptic { b, d, third } = Elliptic::new(kc, q, w);
                for (i, row) in rows.iter().enumerate() {
                    assert_matches([b, d, third].map(|lanes| lanes.lanes()[i]), row, 2e-15);
                }
            }
        }
    }
    VectorLevel::available().for_each(|level| f64::dispatch(level, Check));
}

/// dK/dk_c = −B/k_c, and dE/dk_c = k_c D.
#[test]
fn duals_have_the_known_derivatives() {
    for kc in [1e-3, 0.3, 0.9, 1.0 - 1e-9, 1.0] {
        let moving = Dual64::new(kc, 1.0);
        let all = Elliptic::new(moving, Dual64::one(), Dual64::one());
        assert_close!(all.k().eps, -all.b.re / kc, 2e-14 / kc, "K at {kc}");
        assert_close!(
            (all.b + moving * moving * all.d).eps,
            kc * all.d.re,
            2e-14 / kc,
            "E at {kc}"
        );
    }
}
