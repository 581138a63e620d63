//! Trigonometric polynomials, the curves that are made of two, and where a smooth function changes sign.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::number::{Angle, Real, Scalar};

/// Σ aₖ cos kt + bₖ sin kt, as the pairs (aₖ, bₖ) from k = 0. b₀ is zero.
#[derive(Clone, Debug, Default)]
pub(super) struct Trigonometric<S>(pub Vec<[S; 2]>);

impl<S: Scalar> Trigonometric<S> {
    /// The value and the derivative at `t`.
    #[inline(always)]
    pub fn at<T: Real<Scalar = S>>(&self, t: Angle<T>) -> [T; 2] {
        let (mut value, mut derivative, mut multiple) = (T::splat(self.0[0][0]), T::zero(), t);
        for (k, &[a, b]) in self.0.iter().enumerate().skip(1) {
            if k > 1 {
                multiple = multiple + t;
            }
            let (Angle { cos, sin }, k) = (multiple, k as f64);
            value = cos.mul_add(T::splat(a), sin.mul_add(T::splat(b), value));
            derivative = cos.mul_add(T::splat(b * k), sin.mul_add(T::splat(a * -k), derivative));
        }
        [value, derivative]
    }

    pub fn order(&self) -> usize {
        self.0.len() - 1
    }

    /// The product, by the formulas for the cosine and sine of a sum.
    pub fn times(&self, other: &Self) -> Self {
        let mut product = vec![[S::zero(); 2]; self.order() + other.order() + 1];
        for (j, &[a, b]) in self.0.iter().enumerate() {
            for (k, &[c, d]) in other.0.iter().enumerate() {
                product[j + k][0] += (a * c - b * d) * 0.5;
                product[j + k][1] += (a * d + b * c) * 0.5;
                product[j.abs_diff(k)][0] += (a * c + b * d) * 0.5;
                product[j.abs_diff(k)][1] += (b * c - a * d) * if j < k { -0.5 } else { 0.5 };
            }
        }
        product[0][1] = S::zero();
        Self(product)
    }

    /// Adds `scale` times another polynomial, whose order is no higher.
    pub fn add<R: Scalar>(&mut self, scale: S, other: &Trigonometric<R>) {
        for (sum, [a, b]) in self.0.iter_mut().zip(&other.0) {
            *sum = [sum[0] + scale * a.value(), sum[1] + scale * b.value()];
        }
    }

    /// Each coefficient in another type of number.
    pub fn mapped<R>(&self, change: impl Fn(S) -> R) -> Trigonometric<R> {
        Trigonometric(self.0.iter().map(|pair| pair.map(&change)).collect())
    }

    /// A bound on the size of the derivative of this `order`.
    pub fn bound(&self, order: i32) -> f64 {
        let size = |(k, [a, b]): (usize, &[S; 2])| {
            (k as f64).powi(order) * (a.value().powi(2) + b.value().powi(2)).sqrt()
        };
        self.0.iter().enumerate().map(size).sum()
    }
}

impl Trigonometric<f64> {
    /// The value and the derivative at `t` in radians.
    pub fn at_radians(&self, t: f64) -> [f64; 2] {
        self.at(Angle::from_radians(t))
    }

    /// The rising t at which it changes sign within a `range`. A dip as shallow as the rounding of 1 may be missed.
    pub fn roots(&self, range: [f64; 2]) -> Vec<f64> {
        let (function, mut found) = (&|t| self.at_radians(t), Vec::new());
        let negligible = 1e-15 * self.bound(0).max(1.0);
        Search { function, curvature: self.bound(2), negligible }.run(range, PI, &mut found);
        found
    }

    /// Adds the maxima and minima that lie within a `range` to `found`, in rising order.
    pub fn extrema(&self, range: [f64; 2], scratch: &mut Self, found: &mut Vec<f64>) {
        if let [_, [a, b]] = self.0[..] {
            let phase = b.atan2(a);
            let first = phase + PI * ((range[0] - phase) / PI).ceil();
            return found.extend([first, first + PI].into_iter().filter(|&t| t < range[1]));
        }
        scratch.0.clear();
        scratch.0.extend((0..).zip(&self.0).map(|(k, &[a, b])| [b, -a].map(|c| c * f64::from(k))));
        let curvature = scratch.bound(2);
        let function = &|t| scratch.at_radians(t);
        Search { function, curvature, negligible: 1e-12 * curvature }.run(range, FRAC_PI_2, found);
    }
}

/// A curve on the sky. Circles, ellipses, straight lines and Fourier outlines are all of this kind, and an
/// affine map takes one to another.
#[derive(Clone, Debug)]
pub(super) struct Curve<S> {
    pub x: Trigonometric<S>,
    pub y: Trigonometric<S>,
}

impl<S: Scalar> Curve<S> {
    /// The point at `t`, and its derivative.
    #[inline(always)]
    pub fn at<T: Real<Scalar = S>>(&self, t: Angle<T>) -> [[T; 2]; 2] {
        let ([x, dx], [y, dy]) = (self.x.at(t), self.y.at(t));
        [[x, y], [dx, dy]]
    }

    /// The image under a `matrix`, which is given by its rows.
    pub fn transformed(&self, matrix: [[S; 2]; 2]) -> Self {
        let [x, y] = matrix.map(|[of_x, of_y]| {
            let mix = |(x, y): (&[S; 2], &[S; 2])| [0, 1].map(|i| of_x * x[i] + of_y * y[i]);
            Trigonometric(self.x.0.iter().zip(&self.y.0).map(mix).collect())
        });
        Self { x, y }
    }

    /// Each coefficient in another type of number.
    pub fn mapped<R>(&self, change: impl Fn(S) -> R) -> Curve<R> {
        Curve { x: self.x.mapped(&change), y: self.y.mapped(&change) }
    }

    /// A bound on the length of the derivative of this `order`.
    pub fn bound(&self, order: i32) -> f64 {
        (self.x.bound(order).powi(2) + self.y.bound(order).powi(2)).sqrt()
    }
}

/// The search for every change of sign of a function whose second derivative is bounded.
pub(super) struct Search<'a> {
    /// It gives the value and the derivative.
    pub function: &'a dyn Fn(f64) -> [f64; 2],
    pub curvature: f64,
    /// A dip through zero that is no deeper than this may be missed.
    pub negligible: f64,
}

/// An argument, and the function's value and derivative there.
type Sample = (f64, [f64; 2]);

impl Search<'_> {
    /// Adds the roots within a `range` to `found` in rising order, from cells no wider than `widest`.
    pub fn run(&self, [low, high]: [f64; 2], widest: f64, found: &mut Vec<f64>) {
        let cells = ((high - low) / widest).ceil().max(1.0);
        let mut start = self.sample(low);
        for cell in 1..=cells as usize {
            let end = self.sample(low + (high - low) * (cell as f64 / cells));
            self.search(start, end, found);
            start = end;
        }
    }

    fn sample(&self, t: f64) -> Sample {
        (t, (self.function)(t))
    }

    /// Over a width h the function strays from its chord by at most `curvature` h²/8, and its derivative
    /// changes by at most `curvature` h.
    fn search(&self, start: Sample, end: Sample, found: &mut Vec<f64>) {
        let ((low, [before, leaving]), (high, [after, arriving])) = (start, end);
        let width = high - low;
        let stray = self.curvature * width * width / 8.0;
        let changes = (before < 0.0) != (after < 0.0);
        let is_monotone = (leaving + arriving).abs() > self.curvature * width;
        let is_clear = !changes && f64::min(before.abs(), after.abs()) > stray;
        if !(is_monotone || is_clear) && stray > self.negligible && width > 1e-13 {
            let middle = self.sample(low + width / 2.0);
            self.search(start, middle, found);
            self.search(middle, end, found);
        } else if changes {
            let guess = low + width * before / (before - after);
            found.push(root(self.function, [low, high], guess, before < 0.0));
        }
    }
}

/// The root within a bracket by Newton's method from `t`, with bisection wherever that would leave it.
/// Newton's steps can also go round in a cycle, so after the first few every other step is a bisection.
pub(super) fn root(
    function: &dyn Fn(f64) -> [f64; 2],
    [mut low, mut high]: [f64; 2],
    mut t: f64,
    rising: bool,
) -> f64 {
    // The error that a step of Newton's leaves is about its square over the bracket's width.
    let short = 1e-8 * (high - low).sqrt().min(10.0 * (high - low));
    for step in 0..128 {
        let [value, derivative] = function(t);
        if (value < 0.0) == rising {
            low = t
        } else {
            high = t
        }
        let newton = t - value / derivative;
        let is_within = (low..=high).contains(&newton);
        if is_within && (newton - t).abs() <= short {
            return newton;
        } else if is_within && (step < 8 || step % 2 == 1) {
            t = newton;
        } else if high - low < 1e-15 {
            break;
        } else {
            t = (low + high) / 2.0;
        }
    }
    t
}

/// A root `t` that is right in `f64`, with the digits and the derivatives of another type of number. Each of
/// Newton's steps doubles those that are right. A double root stays where it is.
pub(super) fn polished<S: Scalar>(t: f64, function: impl Fn(S) -> [S; 2]) -> S {
    let mut t = S::of(t);
    for _ in 0..if S::PLAIN { 0 } else { 2 } {
        let [value, derivative] = function(t);
        let step = if S::DUAL { value - value.frozen() } else { value } / derivative;
        if step.value().abs() < 1e-7 {
            t -= step;
        }
    }
    t
}
