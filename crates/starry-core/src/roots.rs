//! The roots of a short polynomial on [−1, 1], none of which can be missed.

use crate::number::Scalar;

/// The value and derivative of a polynomial.
pub(crate) fn horner<S: Scalar>(coefficients: &[S], t: S) -> (S, S) {
    let step = |(value, derivative): (S, S), &c: &S| (value * t + c, derivative * t + value);
    coefficients.iter().rev().fold((S::zero(), S::zero()), step)
}

/// Where a polynomial changes sign on [−1, 1]. It is monotone between the sign changes of its
/// derivative, so none is missed.
pub(crate) fn sign_changes<S: Scalar>(coefficients: &[S]) -> Vec<S> {
    if coefficients.len() < 2 {
        return Vec::new();
    }
    let derivative: Vec<S> = (1..coefficients.len()).map(|n| coefficients[n] * n as f64).collect();
    let negative = |t: S| horner(coefficients, t).0.lt(S::zero());
    let mut roots = Vec::new();
    let mut low = -S::one();
    for high in sign_changes(&derivative).into_iter().chain([S::one()]) {
        if negative(low) != negative(high) {
            roots.push(root(coefficients, low, high, negative(low)));
        }
        low = high;
    }
    roots
}

/// Newton's method, with bisection wherever it would leave the bracket.
fn root<S: Scalar>(coefficients: &[S], mut low: S, mut high: S, rising: bool) -> S {
    let mut t = (low + high) * 0.5;
    for _ in 0..120 {
        let (value, derivative) = horner(coefficients, t);
        if value.lt(S::zero()) == rising {
            low = t;
        } else {
            high = t;
        }
        let newton = t - value / derivative;
        let next = if low.le(newton) && newton.le(high) { newton } else { (low + high) * 0.5 };
        let step = (next - t).value().abs();
        t = next;
        if step <= 4.0 * S::EPSILON {
            break;
        }
    }
    if S::DUAL {
        // A step of bisection has the bracket's derivatives. Each of Newton's doubles the orders
        // that are right.
        for _ in 0..2 {
            let (value, derivative) = horner(coefficients, t);
            if derivative.value() != 0.0 {
                t -= (value - value.frozen()) / derivative;
            }
        }
    }
    t
}
