//! The moments C(ν) = ∫ cos 2νθ /√(1 − m sin²θ) dθ, from 0 to π/2, at whole and half-integer ν.
//!
//! They alternate in sign. With ρ = (1 − k_c)/(1 + k_c), their magnitudes c obey
//!
//! 2ν(1 + ρ²) c(ν) − (2ν + 1) ρ c(ν + 1) − (2ν − 1) ρ c(ν − 1) = F,
//!
//! where F is 0 at whole ν and 1 − ρ² at half-integer ν. The wanted solution falls like ρ^ν and
//! another grows like ρ^(−ν), so the recurrence only runs forward while ρ is close to 1.

use crate::number::{Mask, Real, Scalar, sized};

/// Steps of the backward run between checks on which lanes have started.
const BLOCK: usize = 4;

pub(super) struct EllipticMoments<T: Real> {
    rho: T,
    /// 1 − ρ².
    gap: T,
    forward: T::Mask,
}

impl<T: Real> EllipticMoments<T> {
    /// For up to `count` moments.
    #[inline(always)]
    pub fn new(m: T, kc: T, count: usize) -> Self {
        let scale = (kc + 1.0).squared().fast_recip();
        let forward = (kc * (count + 1) as f64).lt(T::one());
        Self { rho: m * scale, gap: kc * scale * 4.0, forward }
    }

    /// Fills `c` with c(0), c(1), ..., given the first two.
    #[inline(always)]
    pub fn whole(&self, first: T, second: T, c: &mut [T], scratch: &mut Vec<T>) {
        self.backward::<false>(first, c, scratch);
        self.forward::<false>(first, second, c);
    }

    /// Fills `c` with c(½), c(3/2), ..., given the first.
    #[inline(always)]
    pub fn half(&self, first: T, c: &mut [T], scratch: &mut Vec<T>) {
        self.backward::<true>(first, c, scratch);
        self.forward::<true>(first, first, c);
    }

    /// The recurrence, in the differences of c, which are small where it is used.
    #[inline(always)]
    fn forward<const HALF: bool>(&self, first: T, second: T, c: &mut [T]) {
        if !self.forward.any() {
            return;
        }
        let inverse = T::select(self.forward, self.rho, T::one()).recip();
        let loss = (self.gap / (self.rho + 1.0)).squared() * inverse;
        let forcing = if HALF { self.gap * inverse } else { T::zero() };
        // (2ν − 1)(c(ν) − c(ν − 1)), which starts at zero for ν = ½.
        let (mut value, mut rise) = (second, second - first);
        for i in usize::from(!HALF)..c.len() {
            c[i] = T::select(self.forward, value, c[i]);
            let two_nu = (2 * i + usize::from(HALF)) as f64;
            rise += (loss * two_nu).mul_add(value, -forcing);
            value = rise.mul_add(T::ratio(1.0, two_nu + 1.0), value);
        }
    }

    /// Solves the recurrence as a tridiagonal system that ends where ρ^ν no longer counts.
    ///
    /// Write the falling solution as ρ^ν v(ν). Then the elimination needs no division and has no
    /// negative term: with Δ(ν) = (2ν − 1)(v(ν − 1) − v(ν)) and the eliminated right side γ,
    ///
    /// Δ(ν) = (1 − ρ²) v(ν) + ρ² Δ(ν + 1), γ(ν) = F v(ν) + ρ γ(ν + 1),
    ///
    /// c(ν)/v(ν) = ρ c(ν − 1)/v(ν − 1) + γ(ν)/((2ν − 1) v(ν) v(ν − 1)).
    #[inline(always)]
    fn backward<const HALF: bool>(&self, first: T, c: &mut [T], scratch: &mut Vec<T>) {
        let (rho, gap, rho_squared) = (self.rho, self.gap, self.rho.squared());
        // An error at the far end decays like ρ^n with forcing, and like ρ^2n without.
        let decay = if HALF { rho_squared } else { rho_squared.squared() }.squared();
        let (mut left, mut blocks, mut most) = (T::one().only(!self.forward), T::zero(), 0);
        loop {
            let short = T::of(T::Scalar::EPSILON).lt(left);
            if !short.any() {
                break;
            }
            (left, blocks, most) =
                ((left * decay).only(short), blocks + T::one().only(short), most + 1);
        }
        let spacing = |i: usize| T::Scalar::ratio(1.0, (2 * i + usize::from(HALF) - 1) as f64);
        let start = [T::one(), T::one(), rho + 1.0];
        let mut state = start;
        let last = c.len() - 1;
        for block in (0..most).rev() {
            for i in (1..=BLOCK).rev() {
                state = step(state, spacing(last + block * BLOCK + i), rho, rho_squared, gap);
            }
            let started = T::of(block as f64).lt(blocks);
            for n in 0..3 {
                state[n] = T::select(started, state[n], start[n]);
            }
        }
        let pushed = sized(scratch, c.len());
        for i in (1..=last).rev() {
            let [v, _, gamma] = state;
            state = step(state, spacing(i), rho, rho_squared, gap);
            c[i] = v;
            if HALF {
                pushed[i] = gamma * T::splat(spacing(i)) * (v * state[0]).fast_recip();
            }
        }
        let mut ratio = first * state[0].fast_recip();
        c[0] = first;
        for i in 1..=last {
            ratio = if HALF { ratio.mul_add(rho, pushed[i]) } else { ratio * rho };
            // Subnormal numbers are slow, and these could never count.
            ratio = ratio.only(T::of(1e-150).lt(ratio));
            c[i] = c[i] * ratio;
        }
    }
}

/// From v, Δ and γ at ν to those at ν − 1, where `spacing` is 1/(2ν − 1).
#[inline(always)]
fn step<T: Real>(
    [v, delta, gamma]: [T; 3],
    spacing: T::Scalar,
    rho: T,
    rho_squared: T,
    gap: T,
) -> [T; 3] {
    let v = delta.mul_add(T::splat(spacing), v);
    let source = gap * v;
    [v, delta.mul_add(rho_squared, source), gamma.mul_add(rho, source)]
}
