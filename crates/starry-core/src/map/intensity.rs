//! The intensity of a map at points of its surface or of the sky.

use super::Map;
use super::curve::{check_source, source_series};
use super::frame::Frame;
use super::spots::dimming;
use crate::error::{Result, require};
use crate::harmonics::{Harmonics, count};
use crate::law::{Law, Mu, Profile, evaluate_profile};
use crate::number::{Angle, Real, Scalar, dot, kernel, sized, weighted};
use crate::parallel::{self, Control, Feed, Job, Shape, chunk_for};
use crate::series::{Batch, common_length};
use crate::table::{Table, zeros};

/// Points of a map. Each slice has one value for each point, or one for all.
///
/// ```
/// use starry_core::{Map, Places};
///
/// let map = Map::new(1)?.with_coefficients(&[1.0, 0.0, 0.0, 0.5])?;
/// let table = map.intensity(&Places::on_surface(&[0.0], &[-90.0, 90.0], &[0.0]))?;
/// let (west, east) = (table[[0, 0, 0]], table[[0, 1, 0]]);
/// assert!(east > west);
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Places<'a, S> {
    /// If true, `coordinates` are x and y on the sky: limb darkening applies, and points off the
    /// disk give NaN. If false, they are latitude and longitude in degrees, and it does not.
    pub on_sky: bool,
    /// See `on_sky`.
    pub coordinates: [&'a [S]; 2],
    /// The angle of spin, in degrees.
    pub theta: &'a [S],
    /// The x, y and z of a point source, in the sky's frame. With one, the map is an albedo.
    pub source: Option<[&'a [S]; 3]>,
}

impl<'a, S: Scalar> Places<'a, S> {
    /// Points of the surface by latitude and longitude, in degrees, without limb darkening.
    pub fn on_surface(lat: &'a [S], lon: &'a [S], theta: &'a [S]) -> Self {
        Self { on_sky: false, coordinates: [lat, lon], theta, source: None }
    }

    /// Points of the disk by x and y on the sky, with limb darkening.
    pub fn on_sky(x: &'a [S], y: &'a [S], theta: &'a [S]) -> Self {
        Self { on_sky: true, coordinates: [x, y], theta, source: None }
    }

    /// Lights the map, as an albedo, from a point source at this x, y and z.
    #[must_use]
    pub fn with_source(self, source: [&'a [S]; 3]) -> Self {
        Self { source: Some(source), ..self }
    }

    /// The number of points.
    ///
    /// # Errors
    ///
    /// If two slices have different lengths, and neither is 1.
    pub fn samples(&self) -> Result<usize> {
        let names = if self.on_sky { ["x", "y"] } else { ["lat", "lon"] };
        let series = names.into_iter().zip(self.coordinates).chain([("theta", self.theta)]);
        common_length(series.chain(source_series(self.source)))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Quantity {
    Intensity,
    Harmonics,
    Position,
}

impl<S: Scalar> Map<S> {
    /// The intensity at each point and in each band, as a table of one row. [`Places`] has an example.
    ///
    /// # Errors
    ///
    /// As for [`intensity_into`](Self::intensity_into), or if there is no memory for the table.
    pub fn intensity(&self, places: &Places<S>) -> Result<Table<S>> {
        let shape = [1, places.samples()?, self.bands];
        Table::filled(shape, |out| self.intensity_into(places, out, &Control::default()))
    }

    /// Fills `out`, of shape points × bands, with the intensity (Luger et al. 2019, eq. 3).
    ///
    /// # Errors
    ///
    /// If the lengths of the slices or of `out` do not agree, if the source is at the body's centre,
    /// if the law's mean over the disk is zero, or if the call is interrupted.
    pub fn intensity_into(
        &self,
        places: &Places<S>,
        out: &mut [S],
        control: &Control,
    ) -> Result<()> {
        self.sample(places, Quantity::Intensity, [1, self.bands], out, control)
    }

    /// Fills `out`, of shape coefficients × points, with (2/√π) Yₙ.
    ///
    /// # Errors
    ///
    /// As for [`intensity_into`](Self::intensity_into).
    pub fn harmonics_into(
        &self,
        places: &Places<S>,
        out: &mut [S],
        control: &Control,
    ) -> Result<()> {
        self.sample(places, Quantity::Harmonics, [count(self.degree), 1], out, control)
    }

    /// Fills `out`, of shape 3 × points, with x, y and z in the sky's frame.
    ///
    /// # Errors
    ///
    /// As for [`intensity_into`](Self::intensity_into).
    pub fn positions_into(
        &self,
        places: &Places<S>,
        out: &mut [S],
        control: &Control,
    ) -> Result<()> {
        self.sample(places, Quantity::Position, [3, 1], out, control)
    }

    /// The limb darkening D(μ)/⟨D⟩ at each `mu`, in each band. NaN gives NaN.
    ///
    /// ```
    /// use starry_core::{Law, Map};
    ///
    /// let star = Map::new(0)?.with_limb_darkening(Law::Polynomial, &[0.6])?;
    /// let profile: Vec<f64> = star.darkening(&[0.0, 1.0])?;
    /// assert!((profile[0] / profile[1] - 0.4).abs() < 1e-15);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a `mu` is below 0 or above 1, if the law's mean over the disk is zero, or if there is no
    /// memory for the result.
    pub fn darkening(&self, mu: &[S]) -> Result<Vec<S>> {
        let profiles = self.profiles()?;
        let mut values = zeros(&[mu.len(), self.bands])?;
        for (&mu, bands) in mu.iter().zip(values.chunks_exact_mut(self.bands)) {
            if mu.value().is_nan() {
                bands.fill(mu);
                continue;
            }
            require((0.0..=1.0).contains(&mu.value()), "mu", mu.value(), "from 0 to 1")?;
            let mut point = Mu::new(mu.squared(), &profiles);
            // The root of the square has lost the derivatives on the limb, where only a polynomial
            // is sure to have any.
            point.z = mu;
            let singular = mu.value() == 0.0 && self.law != Law::Polynomial;
            let undefined = if singular { mu.undefined_derivatives() } else { S::zero() };
            for (value, profile) in bands.iter_mut().zip(&profiles) {
                *value = evaluate_profile(profile, &point, &[], &mut []) + undefined;
            }
        }
        Ok(values)
    }

    fn profiles(&self) -> Result<Vec<Profile<S>>> {
        (0..self.bands)
            .map(|band| Ok(self.law.expand(self.band_u(band), false)?.into_profile()))
            .collect()
    }

    fn sample(
        &self,
        places: &Places<S>,
        quantity: Quantity,
        [rows, width]: [usize; 2],
        out: &mut [S],
        control: &Control,
    ) -> Result<()> {
        let shape = Shape { rows, samples: places.samples()?, width };
        check_source(places.source)?;
        if places.source.is_some() {
            self.require_no_spots("reflected light")?;
        }
        let profiles = if places.on_sky { self.profiles()? } else { Vec::new() };
        let (frame, harmonics) = (Frame::new(self), Harmonics::up_to(self.degree));
        parallel::run(
            &Sampling { map: self, places, quantity, frame, harmonics, profiles },
            shape,
            out,
            control,
        )
    }
}

struct Sampling<'a, S: Scalar> {
    map: &'a Map<S>,
    places: &'a Places<'a, S>,
    quantity: Quantity,
    frame: Frame<S>,
    harmonics: &'static Harmonics<S>,
    /// For each band, if limb darkening applies.
    profiles: Vec<Profile<S>>,
}

impl<S: Scalar> Sampling<'_, S> {
    /// One band's intensity, without storing the harmonics: at high degree they outgrow the cache.
    #[inline(always)]
    fn sum<T: Real<Scalar = S>>(&self, y: &[S], point: [T; 3]) -> T {
        let mut sum = T::zero();
        self.harmonics.each(
            self.map.degree,
            point,
            #[inline(always)]
            |n, value: T| sum = value.mul_add(T::splat(y[n]), sum),
        );
        sum
    }

    /// A batch of points in the map's frame, and in the sky's.
    #[inline(always)]
    fn locate<T: Real<Scalar = S>>(&self, batch: &mut Batch<T>) -> [[T; 3]; 2] {
        let (first, second) =
            (batch.read(self.places.coordinates[0]), batch.read(self.places.coordinates[1]));
        let spin = Angle::from_degrees(batch.read(self.places.theta));
        if self.places.on_sky {
            let z_squared = T::one() - first * first - second * second;
            // The cosine and sine of an angle may round to a point just off the limb.
            batch.valid = batch.valid & T::of(-2.0 * f64::EPSILON).le(z_squared);
            let sky = [
                first.only(batch.valid),
                second.only(batch.valid),
                z_squared.max(T::zero()).sqrt(),
            ];
            [self.frame.point_from_sky(spin, sky), sky]
        } else {
            let (lat, lon) = (Angle::from_degrees(first), Angle::from_degrees(second));
            let point = [lat.cos * lon.sin, lat.sin, lat.cos * lon.cos];
            [point, self.frame.point_to_sky(spin, point)]
        }
    }
}

impl<S: Scalar> Job<S> for Sampling<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        chunk_for::<S>(15.0 + 0.3 * self.map.y.len() as f64, lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        let spots: Vec<_> = self.map.spots.frames().collect();
        kernel!(T, {
            let (mut values, mut results) = (Vec::new(), Vec::new());
            let values = sized(&mut values, count(self.map.degree).max(3));
            while let Some(mut chunk) = feed.next() {
                for at in chunk.samples.clone().step_by(T::LANES) {
                    let mut batch = Batch::<T>::at(at);
                    let [point, sky] = self.locate(&mut batch);
                    if self.quantity == Quantity::Position {
                        values[..3].copy_from_slice(&sky);
                    } else if self.quantity == Quantity::Harmonics || self.map.bands > 1 {
                        self.harmonics.evaluate(self.map.degree, point, values);
                    }
                    if self.quantity != Quantity::Intensity {
                        batch.mark(values);
                        for row in 0..chunk.rows.len() {
                            chunk.put(row, at, 0, &values[row..=row]);
                        }
                        continue;
                    }
                    let mut light = T::one();
                    if let Some(parts) = self.places.source {
                        let source = batch.read_three(parts);
                        let closeness = dot(&source, &source).sqrt().recip();
                        light =
                            (dot(&source, &sky) * closeness).max(T::zero()) * closeness.squared();
                    }
                    let mu = Mu::new(sky[2].squared(), &self.profiles);
                    let results = sized(&mut results, chunk.width);
                    for (band, result) in results.iter_mut().enumerate() {
                        let y = self.map.band_y(band);
                        *result = light
                            * dimming(&spots, self.map.spots.contrasts(band), &point)
                            * if self.map.bands > 1 {
                                weighted(values, y)
                            } else {
                                self.sum(y, point)
                            };
                        if let Some(profile) = self.profiles.get(band) {
                            *result = *result * evaluate_profile(profile, &mu, &[], &mut []);
                        }
                    }
                    batch.mark(results);
                    chunk.put(0, at, 0, results);
                }
            }
        });
    }
}
