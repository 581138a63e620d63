//! The sums of the harmonics of one order over the nodes of the [exact rule](super::exact), which
//! are most of the work at high degree.
//!
//! The loop takes one register of samples at a time. That leaves room to keep the sums of several
//! degrees in registers while the nodes go by, so it stores almost nothing.

use crate::harmonics::Constants;
use crate::number::Real;

/// The most pairs of degrees in one pass over the nodes. Their sums take 8 of AVX2's 16 registers.
const PAIRS: usize = 4;

/// One node's part in the sums. Each pair is for l + m even, and for l + m odd.
#[derive(Clone, Copy)]
pub(super) struct NodeTerm<T> {
    pub z_squared: T,
    /// The weights for dψ, and for z dψ.
    pub weights: [T; 2],
    /// Q(l, m) and Q(l + 1, m)/z, times the node's factor, at the l that the sums have reached. Both
    /// start as that factor.
    pub q: [T; 2],
}

/// Fills `column` with 2 norm(l, m) Σ weight · q, for the l of the `constants` of one order. The 2
/// is for the half of the edge that has no nodes.
#[inline(always)]
pub(super) fn sum_order<T: Real>(
    mut constants: &[Constants<T::Scalar>],
    nodes: &mut [NodeTerm<T>],
    column: &mut [T],
) {
    for sums in column.chunks_mut(2 * PAIRS) {
        match sums.len().div_ceil(2) {
            1 => pass::<T, 1>(constants, nodes, sums),
            2 => pass::<T, 2>(constants, nodes, sums),
            3 => pass::<T, 3>(constants, nodes, sums),
            _ => pass::<T, PAIRS>(constants, nodes, sums),
        }
        constants = &constants[sums.len()..];
    }
}

/// The first `P` pairs of sums. If more `constants` follow, leaves the nodes ready for them.
#[inline(always)]
fn pass<T: Real, const P: usize>(
    constants: &[Constants<T::Scalar>],
    nodes: &mut [NodeTerm<T>],
    column: &mut [T],
) {
    let more = P == PAIRS && constants.len() > 2 * P;
    // −A² for the step from each pair to the next.
    let mut steps = [[T::Scalar::zero(); 2]; P];
    for pair in 0..if more { P } else { P - 1 } {
        steps[pair] = [-constants[2 * pair + 1].a_squared, -constants[2 * pair + 2].a_squared];
    }
    for k in 0..T::REGISTERS {
        let mut sums = [[T::OneRegister::zero(); 2]; P];
        for node in nodes.iter_mut() {
            let (mut even, mut odd) = (node.q[0].register(k), node.q[1].register(k));
            for pair in 0..P {
                sums[pair][0] = even.mul_add(node.weights[0].register(k), sums[pair][0]);
                sums[pair][1] = odd.mul_add(node.weights[1].register(k), sums[pair][1]);
                even = odd.mul_add(
                    node.z_squared.register(k),
                    even * T::OneRegister::splat(steps[pair][0]),
                );
                odd = odd.mul_add(T::OneRegister::splat(steps[pair][1]), even);
            }
            if more {
                node.q[0].set_register(k, even);
                node.q[1].set_register(k, odd);
            }
        }
        for i in 0..2 * P {
            if let Some(integral) = column.get_mut(i) {
                integral.set_register(
                    k,
                    sums[i / 2][i % 2] * T::OneRegister::splat(constants[i].norm * 2.0),
                );
            }
        }
    }
}
