//! Kepler's third law, with lengths in the primary's radii.
//!
//! For a primary of mean density ρ, a³ = G ρ P² (m + m′)/3π, where m and m′ are the masses of the
//! parent and of the body over the primary's (Seager and Mallén-Ornelas 2003).

use crate::number::Scalar;

/// G in cm³/(g day²), from 6.67430e-11 m³/(kg s²) (CODATA 2018). It is the ratio of two integers, so
/// that every type of number holds it to its own precision.
const GRAVITATION: [f64; 2] = [667_430.0 * 864.0 * 864.0, 1e9];

/// a³/P² for a body of no mass that circles a primary of this `density`, in g/cm³.
pub(crate) fn kepler_constant<S: Scalar>(density: S) -> S {
    density * S::ratio(GRAVITATION[0], GRAVITATION[1]) / (S::pi() * 3.0)
}

/// The semi-major axis, from the `constant` of the parent.
pub(super) fn semi_major_axis<S: Scalar>(constant: S, porb: S, mass_ratio: S) -> S {
    cube_root(constant * (mass_ratio + 1.0) * porb * porb)
}

/// Each of Newton's steps doubles the digits, or the orders of derivatives, that are right.
fn cube_root<S: Scalar>(cube: S) -> S {
    let mut root = S::of(cube.value().cbrt());
    if (S::DUAL || S::EXTENDED) && root.value().is_normal() {
        for _ in 0..2 {
            root += (cube / (root * root) - root) / 3.0;
        }
    }
    root
}
