use super::{gauss, legendre};
use crate::number::testing::assert_close;
use crate::number::{DoubleDouble, Real};

type D = DoubleDouble;

#[test]
fn legendre_polynomials_have_their_closed_forms() {
    let mut p = [0.0; 5];
    legendre(0.5, &mut p);
    for (l, expected) in [1.0, 0.5, -0.125, -0.4375, -0.2890625].into_iter().enumerate() {
        assert_close!(p[l], expected, 1e-16, "P{l}");
    }
}

#[test]
fn gauss_is_exact_to_degree_2n_minus_1() {
    for n in [1, 2, 3, 12, 33, 202] {
        let nodes = gauss::<D>(n);
        assert!(nodes.is_sorted_by(|a, b| a.at < b.at));
        let mut terms: Vec<D> = nodes.iter().map(|node| node.weight).collect();
        for power in 0..2 * n {
            let sum = terms.iter().fold(D::zero(), |sum, &term| sum + term);
            assert_close!(sum, D::ratio(1.0, power as f64 + 1.0), 1e-29, "x^{power}, n = {n}");
            terms.iter_mut().zip(nodes.iter()).for_each(|(term, node)| *term *= node.at);
        }
    }
}

#[test]
fn the_probe_sees_only_the_highest_term() {
    let n = 12;
    let (mut p, mut seen) = (vec![0.0; n], vec![0.0; n]);
    for node in gauss::<f64>(n).iter() {
        legendre(2.0 * node.at - 1.0, &mut p);
        seen.iter_mut().zip(&p).for_each(|(seen, p)| *seen += node.probe * p);
    }
    for (l, seen) in seen.into_iter().enumerate() {
        let expected = if l == n - 1 { 23f64.sqrt().recip() } else { 0.0 };
        assert_close!(seen, expected, 1e-15, "P{l}");
    }
}
