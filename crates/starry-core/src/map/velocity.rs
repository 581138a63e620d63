//! A spinning map's light, weighted by its velocity along the line of sight.
//!
//! In the [frame of spin](super::frame), Z is the sine of the latitude, and the velocity away from
//! the observer is
//!
//! ```text
//! v sin i (1 − shear Z²)(X cos θ − Y sin θ).
//! ```
//!
//! A map of degree L times (1 − shear Z²) X is a map of degree L + 3, and likewise with Y. So the
//! integral of intensity times velocity is a sum of two fluxes, as exact as any other.

use std::sync::Arc;

use super::Map;
use super::frame::Frame;
use super::reflection::Reflection;
use crate::error::{Result, require};
use crate::harmonics::{MAX_DEGREE, count};
use crate::number::{Scalar, radians_per_degree};
use crate::rotation::Rotor;

/// The bands that one band becomes: its light, and that times each of the two terms of the velocity.
pub(crate) const PARTS: usize = 3;

/// 1 if the x axis of the frame that `to_sky` turns is on the side that recedes, and otherwise −1.
pub(super) fn receding_sign<S: Scalar>(frame: &Frame<S>) -> f64 {
    if frame.to_sky.beta.sin.value() > 0.0 { -1.0 } else { 1.0 }
}

/// The parts of maps that are turned as one map is.
pub(crate) struct Weighting<'a, S: Scalar> {
    map: &'a Map<S>,
    degree: usize,
    to_spin: Rotor<S>,
    products: Reflection<S>,
    sign: f64,
    /// The radians by which the receding side moves round the pole for each degree of `inc`, beyond
    /// the turn of the map itself. It is zero for the default axis.
    pub turn_by_inc: S,
    /// The parts so far, one after another.
    y: Vec<S>,
}

impl<'a, S: Scalar> Weighting<'a, S> {
    /// For maps up to `degree`, with room for shear if `sheared`.
    pub fn new(map: &'a Map<S>, degree: usize, sheared: bool) -> Result<Self> {
        let name = "the lmax of a star whose velocities are computed";
        require(degree + 3 <= MAX_DEGREE, name, degree as f64, "at most 197")?;
        let (frame, degree) = (Frame::new(map), degree + if sheared { 3 } else { 1 });
        // The frame's x stays across the line of sight, which is (0, sin β, cos β).
        let (beta, [_, y, z]) = (frame.to_sky.beta, frame.tilt_axes()[0]);
        let turn = if beta.sin.value() == 0.0 { -z } else { y * beta.cos / beta.sin - z };
        Ok(Self {
            map,
            degree,
            to_spin: frame.to_spin.rotor(degree),
            products: Reflection::new(degree),
            sign: receding_sign(&frame),
            turn_by_inc: turn * radians_per_degree::<S>(),
            y: Vec::new(),
        })
    }

    /// Adds the parts of the map `y`.
    pub fn add(&mut self, y: &[S], shear: S) {
        self.add_weighted(y, S::one(), -shear);
    }

    /// Adds their derivatives with respect to the shear.
    pub fn add_shear_derivative(&mut self, y: &[S]) {
        self.add_weighted(y, S::zero(), -S::one());
    }

    /// Adds `constant` y, and (`constant` + `square` Z²) y times X and times Y.
    fn add_weighted(&mut self, y: &[S], constant: S, square: S) {
        let size = count(self.degree);
        let mut light: Vec<S> = (0..size).map(|n| y.get(n).copied().unwrap_or(S::zero())).collect();
        self.y.extend(light.iter().map(|&value| value * constant));
        let mut scratch = Vec::new();
        self.to_spin.apply(&mut light, &mut scratch);
        let sheared = (!square.is_nothing()).then(|| self.times(2, &self.times(2, &light)));
        for (n, value) in light.iter_mut().enumerate() {
            let sheared = sheared.as_ref().map_or(S::zero(), |sheared| sheared[n] * square);
            *value = (*value * constant + sheared) * self.sign;
        }
        for axis in 0..2 {
            let mut part = self.times(axis, &light);
            self.to_spin.undo(&mut part, &mut scratch);
            self.y.extend(part);
        }
    }

    /// `y` times X, Y or Z. The harmonics are orthogonal, so coefficients change as integrals do.
    fn times(&self, axis: usize, y: &[S]) -> Vec<S> {
        let (mut padded, mut product) = (y.to_vec(), y.to_vec());
        padded.resize(count(self.degree + 1), S::zero());
        self.products.times(axis, &padded, &mut product, &mut Default::default());
        product
    }

    /// A map whose bands are the parts that were added, each with the limb darkening of one `band`.
    pub fn into_map(self, band: usize) -> Map<S> {
        let (map, bands) = (self.map, self.y.len() / count(self.degree));
        let for_each = |values: &[S]| -> Arc<[S]> { values.repeat(bands).into() };
        Map {
            degree: self.degree,
            bands,
            y: self.y.into(),
            u: for_each(map.band_u(band)),
            spots: map.spots.repeated(band, bands),
            q: map.q.as_ref().map(|q| for_each(&q[2 * band..][..2])),
            ..map.clone().without_plan()
        }
    }
}

impl<S: Scalar> Map<S> {
    /// The coefficients of one band, up to the highest degree that it uses.
    pub(crate) fn used_coefficients(&self, band: usize) -> &[S] {
        &self.band_y(band)[..count(self.used_degree(band..band + 1))]
    }

    /// A map of three more degrees, with three bands for each of these and the limb darkening and spots of the
    /// first. If their fluxes are F, A and B, the mean velocity is v sin i (A cos θ − B sin θ)/F.
    ///
    /// # Errors
    ///
    /// If the degree is above 197.
    pub fn weighted_by_velocity(&self, shear: S) -> Result<Self> {
        let mut weighting = Weighting::new(self, self.degree, true)?;
        (0..self.bands).for_each(|band| weighting.add(self.band_y(band), shear));
        Ok(weighting.into_map(0))
    }
}
