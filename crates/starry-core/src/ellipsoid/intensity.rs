//! The intensity at a point of an ellipsoid, and its derivatives.
//!
//! It is the map, times the law at the true μ, times (g/g at the pole)ʸ. With c = 1 − f, and w the
//! square of the sine of the latitude on the sphere, the spheroid has R² = 1 − (1 − c²) w and
//!
//! ```text
//! g² = (1 − w)(R⁻³ − ω²)² + c² w R⁻⁶,   ω² = 2f/c,   g at the pole = 1/c².
//! ```

use std::f64::consts::PI;

use super::figure::{Figure, Pose};
use crate::harmonics::{Harmonics, count};
use crate::law::{Mu, Needs, Profile, Term, evaluate_profile};
use crate::number::{Real, Scalar, weighted};
use crate::rotation::generators;

/// The places, among the sums, of the derivatives by the pose's `normal` and `pole`, by the oblateness
/// and by the gravity darkening. Those by the law follow, and then the integral of each harmonic.
pub(super) const NORMAL: usize = 0;
pub(super) const OBLATENESS: usize = 9;
pub(super) const GRAVITY: usize = 10;
pub(super) const LAW: usize = 11;

/// The most terms of a polynomial that stands for the gravity's factor.
const LONGEST_SERIES: usize = 24;

#[derive(Clone)]
pub(super) struct Intensity<S: Scalar> {
    pub y: Vec<S>,
    pub degree: usize,
    harmonics: &'static Harmonics<S>,
    pub law: Profile<S>,
    /// The derivatives of the law that are wanted.
    pub laws: Vec<Profile<S>>,
    /// μ dD/dμ, if the derivatives by the figure are wanted.
    pub by_figure: Option<Profile<S>>,
    pub by_harmonic: bool,
    /// The rates at which the map changes in a turn about x, y and z, if they are wanted.
    pub generators: [Vec<S>; 3],
    needs: Needs,
    /// c, ln c⁴ and y, if gravity counts.
    gravity: Option<[S; 3]>,
    /// Its factor as a polynomial in 2w − 1, highest power first, if a short one is right to rounding.
    darkening: Vec<S>,
    /// A uniform map's light as a polynomial in 1 − μ, in the same order, if the law and the gravity are both
    /// polynomials. It is otherwise empty.
    plain: Vec<S>,
}

/// Which sums are wanted beside the flux.
pub(super) struct Wants<S> {
    pub laws: Vec<Profile<S>>,
    pub figure: bool,
    pub harmonics: bool,
    pub gravity: bool,
}

impl<S: Scalar> Intensity<S> {
    /// The gravity is analytic up to this imaginary `angle` of latitude.
    pub fn new(figure: &Figure<S>, y: &[S], law: Profile<S>, wants: Wants<S>, angle: f64) -> Self {
        let (degree, c) = (y.len().isqrt() - 1, S::one() - figure.oblateness);
        let by_figure = wants.figure.then(|| logarithmic_derivative(&law));
        let gravity = wants.gravity.then(|| [c, c.ln() * 4.0, figure.gravity_darkening]);
        let darkening = gravity
            .filter(|_| S::PLAIN)
            .map_or(Vec::new(), |constants| short_series(constants, angle));
        let is_plain = S::PLAIN && degree == 0 && (gravity.is_none() || !darkening.is_empty());
        Self {
            plain: if is_plain { in_powers(&law, y[0] / S::pi()) } else { Vec::new() },
            y: y.to_vec(),
            degree,
            harmonics: Harmonics::up_to(degree),
            needs: Needs::of(wants.laws.iter().chain([&law])),
            law,
            laws: wants.laws,
            by_figure,
            by_harmonic: wants.harmonics || (wants.figure && degree > 0),
            generators: if wants.figure && degree > 0 { generators(y) } else { Default::default() },
            gravity,
            darkening,
        }
    }

    /// The same light with no map.
    pub fn uniform(&self) -> Self {
        let mut y = vec![S::zero(); self.y.len()];
        y[0] = S::one();
        Self { y, generators: Default::default(), plain: Vec::new(), ..self.clone() }
    }

    /// The place of the first harmonic among the sums.
    pub fn first_harmonic(&self) -> usize {
        LAW + self.laws.len()
    }

    /// The number of sums.
    pub fn sums(&self) -> usize {
        match (self.by_harmonic, self.by_figure.is_some() || !self.laws.is_empty()) {
            (true, _) => self.first_harmonic() + count(self.degree),
            (false, true) => self.first_harmonic(),
            (false, false) => 0,
        }
    }

    /// The intensity at a point `q` by a shorter way, if there is one.
    #[inline(always)]
    pub fn plain_at<T: Real<Scalar = S>>(&self, pose: &Pose<S>, q: &[T; 3]) -> Option<T> {
        if !S::PLAIN || self.plain.is_empty() {
            return None;
        }
        let square =
            weighted(q, &pose.normal[0]).squared() + weighted(q, &pose.normal[1]).squared();
        let law =
            horner(&self.plain, (-q[2]).mul_add(q[2].mul_add(q[2], square).fast_rsqrt(), T::one()));
        if self.darkening.is_empty() {
            return Some(law);
        }
        let sine = weighted(q, &pose.pole);
        Some(law * horner(&self.darkening, (sine + sine).mul_add(sine, -T::one())))
    }

    /// The intensity at a point `q` of the frame of view. Adds its derivatives times `weight` to
    /// `sums`, unless that is empty.
    #[inline(always)]
    pub fn at<T: Real<Scalar = S>>(
        &self,
        pose: &Pose<S>,
        q: [T; 3],
        weight: T,
        sums: &mut [T],
    ) -> T {
        let across = [weighted(&q, &pose.normal[0]), weighted(&q, &pose.normal[1])];
        let z_squared = q[2].squared();
        let inverse =
            across[0].mul_add(across[0], across[1].mul_add(across[1], z_squared)).fast_recip();
        let mu = Mu::with(z_squared * inverse, self.needs);
        let law = evaluate_profile(&self.law, &mu, &[], &mut []);
        let sine = weighted(&q, &pose.pole);
        let mut gravity = None;
        let mut darkening = T::one();
        if !self.darkening.is_empty() && (sums.is_empty() || self.by_figure.is_none()) {
            darkening = horner(&self.darkening, (sine + sine).mul_add(sine, -T::one()));
        } else if let Some(constants) = self.gravity {
            darkening = gravity.insert(Gravity::new(constants, sine.squared())).factor;
        }
        let first = self.first_harmonic().min(sums.len());
        let (sums, row) = sums.split_at_mut(first);
        let mut map = T::splat(self.y[0] * self.harmonics.zonal(0));
        if self.degree > 0 || !row.is_empty() {
            let (mut point, light) = ([T::zero(); 3], law * darkening * weight);
            for (axis, part) in point.iter_mut().enumerate() {
                *part =
                    weighted(&q, &[pose.basis[0][axis], pose.basis[1][axis], pose.basis[2][axis]]);
            }
            map = T::zero();
            self.harmonics.each(
                self.degree,
                point,
                #[inline(always)]
                |n, value| {
                    map = value.mul_add(T::splat(self.y[n]), map);
                    if let Some(sum) = row.get_mut(n) {
                        *sum = value.mul_add(light, *sum);
                    }
                },
            );
        }
        let lawless = map * darkening;
        if sums.is_empty() {
            return lawless * law;
        }
        let weight = weight * lawless;
        for (sum, profile) in sums[LAW..].iter_mut().zip(&self.laws) {
            *sum = evaluate_profile(profile, &mu, &[], &mut []).mul_add(weight, *sum);
        }
        if let Some(steepness) = &self.by_figure {
            let bending = -evaluate_profile(steepness, &mu, &[], &mut []) * inverse * weight;
            let mut rates = [across[0] * bending, across[1] * bending, T::zero()];
            if let (Some(gravity), Some(constants)) = (&gravity, self.gravity) {
                let ([by_w, by_f, by_y], light) = (gravity.derivatives(constants), law * weight);
                rates[2] = by_w * sine * light * 2.0;
                sums[OBLATENESS] = by_f.mul_add(light, sums[OBLATENESS]);
                sums[GRAVITY] = by_y.mul_add(light, sums[GRAVITY]);
            }
            for (index, sum) in sums[NORMAL..OBLATENESS].iter_mut().enumerate() {
                *sum = rates[index / 3].mul_add(q[index % 3], *sum);
            }
        }
        lawless * law
    }
}

/// The gravity at one latitude.
pub(super) struct Gravity<T> {
    w: T,
    /// 1/R, and R⁻³ − ω².
    closeness: T,
    inward: T,
    squared: T,
    /// ln(g/g at the pole).
    ln: T,
    pub factor: T,
}

impl<T: Real> Gravity<T> {
    #[inline(always)]
    pub fn new([c, ln_c4, y]: [T::Scalar; 3], w: T) -> Self {
        let closeness = w.mul_add(T::splat(c * c - 1.0), T::one()).fast_rsqrt();
        let cube = closeness.squared() * closeness;
        let inward = cube - T::splat((c.recip() - 1.0) * 2.0);
        let squared =
            (T::one() - w).mul_add(inward.squared(), w * cube.squared() * T::splat(c * c));
        let ln = (squared.ln() + T::splat(ln_c4)) * 0.5;
        Self { w, closeness, inward, squared, ln, factor: (ln * T::splat(y)).exp() }
    }

    /// The derivatives of the factor's logarithm by w, f and y.
    #[inline(always)]
    fn derivatives(&self, [c, _, y]: [T::Scalar; 3]) -> [T; 3] {
        let Self { w, closeness, inward, squared, ln, .. } = *self;
        let (cube, c2) = (closeness.squared() * closeness, T::splat(c * c));
        let level = (T::one() - w) * inward;
        // These are the derivatives of g²: by R², by w and by f.
        let by_r2 = (level + c2 * w * cube) * cube * closeness.squared() * -3.0;
        let by_w = c2 * cube.squared() - inward.squared() + by_r2 * (c2 - 1.0);
        let by_f = (by_r2 + cube.squared()) * w * T::splat(c * -2.0)
            - level * T::splat((c * c).recip() * 4.0);
        let scale = squared.fast_recip() * T::splat(y * 0.5);
        [by_w * scale, by_f * scale - T::splat(y * 2.0 / c), ln]
    }
}

/// A polynomial whose highest power comes first.
#[inline(always)]
fn horner<T: Real>(factors: &[T::Scalar], t: T) -> T {
    let mut sum = T::splat(factors[0]);
    for &factor in &factors[1..] {
        sum = sum.mul_add(t, T::splat(factor));
    }
    sum
}

/// The factors of `scale` times a `law` as a polynomial in 1 − μ, or nothing if it is none.
fn in_powers<S: Scalar>(law: &Profile<S>, scale: S) -> Vec<S> {
    let mut factors = Vec::new();
    for &(weight, term) in law {
        let Term::Darkness(n) = term else { return Vec::new() };
        factors.resize(factors.len().max(n + 1), S::zero());
        factors[n] += weight * scale;
    }
    factors.reverse();
    factors
}

/// The gravity's factor in powers of t = 2w − 1, by interpolation at Chebyshev's nodes, or nothing if that would
/// be slower than the formula. The terms fall by e^(2 `angle`) each, fast enough for powers to lose no digits.
fn short_series<S: Scalar>(constants: [S; 3], angle: f64) -> Vec<S> {
    let count = (16.0 / angle).ceil() as usize + 1;
    if count > LONGEST_SERIES || constants[2].value().abs() > 2.0 {
        return Vec::new();
    }
    let node = |k: usize| S::of((PI * (k as f64 + 0.5) / count as f64).cos());
    let nodes: Vec<S> = (0..count).map(node).collect();
    let mut rest: Vec<S> =
        nodes.iter().map(|&t| Gravity::new(constants, (t + 1.0) * 0.5).factor).collect();
    // Newton's divided differences, and then his form multiplied out (Björck and Pereyra 1970).
    for k in 1..count {
        for i in (k..count).rev() {
            rest[i] = (rest[i] - rest[i - 1]) / (nodes[i] - nodes[i - k]);
        }
    }
    for k in (0..count - 1).rev() {
        for i in k..count - 1 {
            rest[i] = rest[i] - nodes[k] * rest[i + 1];
        }
    }
    rest.reverse();
    rest
}

/// μ dD/dμ, which has terms of the same kinds as D.
fn logarithmic_derivative<S: Scalar>(law: &Profile<S>) -> Profile<S> {
    let mut terms = Vec::new();
    for &(weight, term) in law {
        match term {
            Term::Darkness(0) => {}
            Term::Darkness(n) => {
                terms.extend([
                    (weight * n as f64, term),
                    (weight * -(n as f64), Term::Darkness(n - 1)),
                ]);
            }
            Term::Power(alpha) => terms.push((weight * alpha, term)),
            Term::PowerLog(alpha) => {
                terms.extend([(weight * alpha, term), (weight, Term::Power(alpha))])
            }
        }
    }
    terms
}
