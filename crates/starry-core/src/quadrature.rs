//! Legendre polynomials and Gauss's rule.

use crate::cache;
use crate::number::{DoubleDouble, Real, Scalar};

/// Fills `p` with P₀(z), P₁(z), ... by l Pₗ = (2l − 1) z Pₗ₋₁ − (l − 1) Pₗ₋₂.
#[inline(always)]
pub(crate) fn legendre<T: Real>(z: T, p: &mut [T]) {
    let (mut previous, mut current) = (T::zero(), T::one());
    for (l, slot) in p.iter_mut().enumerate() {
        *slot = current;
        let along = z * current;
        let l = l as f64;
        (previous, current) = (current, (along - previous).mul_add(T::ratio(l, l + 1.0), along));
    }
}

/// A node of the Gauss-Legendre rule on [0, 1].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node<S> {
    pub at: S,
    pub weight: S,
    /// The weight that finds the highest Legendre term the nodes can see. Where that term is
    /// negligible the rule has converged, since it is exact for twice the degree.
    pub probe: S,
}

/// The `n` nodes in rising order, exact for polynomials of degree 2n − 1.
pub(crate) fn gauss<S: Scalar>(n: usize) -> &'static [Node<S>] {
    cache::table(n, || (0..n).map(|i| node(n, i)).collect::<Vec<_>>()).as_slice()
}

/// Newton's method on Pₙ in 32 digits, from the asymptotic place of its root.
fn node<S: Scalar>(n: usize, i: usize) -> Node<S> {
    let order = n as f64;
    let angle = std::f64::consts::PI * (i as f64 + 0.75) / (order + 0.5);
    let mut x = DoubleDouble::of(-angle.cos() * (1.0 - (order - 1.0) / (8.0 * order.powi(3))));
    let mut p = vec![x; n + 1];
    let mut derivative = x;
    for _ in 0..8 {
        legendre(x, &mut p);
        derivative = (p[n - 1] - x * p[n]) * order / (-x * x + 1.0);
        let step = p[n] / derivative;
        x -= step;
        if step.value().abs() < 1e-31 {
            break;
        }
    }
    let weight = ((-x * x + 1.0) * derivative * derivative).recip();
    Node {
        at: S::narrow((x + 1.0) * 0.5),
        weight: S::narrow(weight),
        probe: S::narrow(weight * p[n - 1] * (2.0 * order - 1.0).sqrt()),
    }
}

#[cfg(test)]
mod tests;
