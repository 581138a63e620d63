//! The velocity of what an occultor hides of a uniform, spinning map.
//!
//! With x toward the side that recedes and the pole at (0, s, c), the velocity over v sin i is
//! x (1 − shear (s y + c z)²). Times zᵅ, that is the derivative by x of
//!
//! ```text
//! G = (shear s² y² − 1) zᵅ⁺²/(α + 2) + 2 shear s c y zᵅ⁺³/(α + 3) + shear c² zᵅ⁺⁴/(α + 4),
//! ```
//!
//! so its integral is ∮ G dy. On the edge, z² = A (1 − q cos φ), with A = 1 − b² − r² and q = 2br/A. The
//! integral is then a sum of the Fourier coefficients of that, which the binomial series gives:
//!
//! ```text
//! ⟨(1 − q cos φ)ᵍ cos kφ⟩ = (−q/2)ᵏ Σ C(g, k + 2i) C(k + 2i, i) (q/2)²ⁱ.
//! ```
//!
//! That serves while the occultor is well inside the limb. Nearer the limb, and without shear, the integral is
//! the moment in x, [in closed form](super::closed::moments) or [by quadrature](super::powers).

use super::closed::{is_large, moments};
use super::overlap::{Disc, Overlap};
use super::powers::{Form, Powers};
use crate::law::{Mu, Needs, Profile, as_powers, as_quadratic};
use crate::number::{Mask, Real, Scalar, kernel, weighted};

/// The highest q². Nearer the limb the other kernels are as quick.
const REACH: f64 = 0.64;
/// The highest α. Up to it, each term of every series is less than the last.
const HIGHEST_POWER: f64 = 4.0;
/// A term that is too small to count.
const NEGLIGIBLE: f64 = 2e-17;
/// Terms between checks for convergence.
const BLOCK: usize = 4;
/// The series that G needs: what is added to α, and k. Without shear it needs only the first.
const SERIES: [(f64, usize); 6] = [(2.0, 1), (2.0, 2), (2.0, 3), (3.0, 1), (3.0, 2), (4.0, 1)];

pub(crate) struct Spinning<S: Scalar> {
    /// Each α, with its series.
    powers: Vec<(S, Vec<BinomialSeries<S>>)>,
    needs: Needs,
    /// shear s², 2 shear s c and shear c², if there is shear.
    shear: Option<[S; 3]>,
    /// The kernel beyond the reach of the series, if there is one.
    edge: Option<Powers<S>>,
    /// The weights of 1, z and z² times Y(0, 0), if those are the whole profile.
    quadratic: Option<[S; 3]>,
}

impl<S: Scalar> Spinning<S> {
    /// For plain numbers, and a `profile` that is a sum of low powers of z. `pole` holds s and c.
    pub fn new(profile: &Profile<S>, shear: S, [s, c]: [S; 2]) -> Option<Self> {
        if !S::PLAIN {
            return None;
        }
        let shear =
            (!shear.is_nothing()).then(|| [s * s, s * c * 2.0, c * c].map(|part| part * shear));
        let wanted = &SERIES[..if shear.is_some() { SERIES.len() } else { 1 }];
        let power = |(weight, alpha): (S, S)| {
            let series =
                |&(more, k)| BinomialSeries::new(weight / (alpha + more), (alpha + more) * 0.5, k);
            (alpha, wanted.iter().map(series).collect())
        };
        let powers = as_powers(profile, HIGHEST_POWER)?.into_iter().map(power).collect();
        let edge = if shear.is_none() { Powers::of(std::slice::from_ref(profile)) } else { None };
        let quadratic = as_quadratic(profile).map(|weights| weights.map(|weight| weight / S::pi()));
        Some(Self { powers, needs: Needs::of([profile]), shear, edge, quadratic })
    }

    /// Whether it serves an occultor at any place.
    #[inline(always)]
    pub fn serves_everywhere(&self) -> bool {
        self.edge.is_some()
    }

    /// The hidden integral in the `wanted` lanes, which it must serve; zero in the others.
    #[inline(always)]
    pub fn hidden<T: Real<Scalar = S>>(&self, disc: &Disc<T>, wanted: T::Mask) -> T {
        let (inside, mut hidden) = (wanted & Self::reaches(disc), T::zero());
        if inside.any() {
            hidden = kernel!(T, self.by_series(disc, inside));
        }
        if let Some(edge) = &self.edge
            && (wanted & !inside).any()
        {
            kernel!(T, {
                let (mut overlap, mut moment) = (Overlap::new(disc, wanted & !inside), [T::zero()]);
                if let Some(weights) = &self.quadratic {
                    let large = is_large(&overlap);
                    moment[0] =
                        weighted(&moments(&overlap), weights).only(overlap.touching & !large);
                    overlap.touching = overlap.touching & large;
                }
                edge.add(Form::Moment, &overlap, &mut moment);
                hidden = moment[0].mul_add(overlap.direction.cos, hidden);
            });
        }
        hidden
    }

    /// Where the series serve.
    #[inline(always)]
    pub fn reaches<T: Real<Scalar = S>>(disc: &Disc<T>) -> T::Mask {
        let (b_squared, r_squared) = (disc.b_squared(), disc.r.squared());
        let room = (T::one() - b_squared - r_squared - 1e-3).max(T::zero());
        (b_squared * r_squared).lt(room.squared() * (REACH / 4.0))
    }

    #[inline(always)]
    fn by_series<T: Real<Scalar = S>>(&self, disc: &Disc<T>, wanted: T::Mask) -> T {
        let (x, y, r) = (disc.x.only(wanted), disc.y.only(wanted), disc.r.only(wanted));
        let a = T::one() - x * x - y * y - r * r;
        // (−q/2) times the occultor's direction, as a complex number.
        let scale = -r * a.fast_recip();
        let (re, im) = (x * scale, y * scale);
        let q_squared = re.mul_add(re, im * im) * 4.0;
        let (mu, mut sums) = (Mu::with(a, self.needs), [T::zero(); SERIES.len()]);
        for (alpha, series) in &self.powers {
            let power = mu.power(*alpha);
            for (sum, series) in sums.iter_mut().zip(series) {
                *sum = series.at(q_squared).mul_add(power, *sum);
            }
        }
        let mut sum = -sums[0] * re;
        if let Some([across, mixed, along]) = self.shear {
            let (second, third, quarter) =
                (re * im * 2.0, re * (re * re - im * im * 3.0), r * r * 0.25);
            let squared = (y * y + quarter) * sums[0] * re + y * r * sums[1] * second
                - quarter * sums[2] * third;
            let linear = y * sums[3] * re + r * sums[4] * second * 0.5;
            sum += squared * T::splat(across)
                + linear * mu.z * T::splat(mixed)
                + sums[5] * re * a * T::splat(along);
        }
        // The π of the circumference cancels the 1/π of Y(0, 0).
        sum * r * a * 2.0
    }
}

/// A series in q²: its first term, and the ratio of each later coefficient to the last.
struct BinomialSeries<S> {
    first: S,
    ratios: Vec<S>,
}

impl<S: Scalar> BinomialSeries<S> {
    /// `weight` Σ C(g, k + 2i) C(k + 2i, i) (q/2)²ⁱ.
    fn new(weight: S, g: S, k: usize) -> Self {
        let first = (0..k).fold(weight, |product, j| product * (g - j as f64) / (j + 1) as f64);
        let (mut ratios, mut largest) = (Vec::new(), first.value().abs());
        while largest > NEGLIGIBLE {
            let (i, rest) = (ratios.len() + 1, g - (k + 2 * ratios.len()) as f64);
            let ratio = rest * (rest - 1.0) / (4 * i * (i + k)) as f64;
            largest *= ratio.value().abs() * REACH;
            ratios.push(ratio);
        }
        Self { first, ratios }
    }

    /// A lane's terms end when they are negligible, whether or not it must wait for the others.
    #[inline(always)]
    fn at<T: Real<Scalar = S>>(&self, q_squared: T) -> T {
        let (mut term, mut sum) = (T::splat(self.first), T::splat(self.first));
        for block in self.ratios.chunks(BLOCK) {
            for &ratio in block {
                term = term * (q_squared * T::splat(ratio));
                sum += term;
            }
            let open = T::of(NEGLIGIBLE).lt(term.abs());
            if !open.any() {
                break;
            }
            term = term.only(open);
        }
        sum
    }
}
