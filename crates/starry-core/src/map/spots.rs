//! Spots and faculae: caps with sharp edges, which turn with a map.

use std::sync::Arc;

use super::Map;
use crate::error::{Error, Result, require, require_finite, require_length};
use crate::number::{Angle, Real, Scalar, dot};

/// A cap on a map, within which the intensity is multiplied by 1 − `contrast`. Where caps overlap, their
/// contrasts add. Angles are in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot<S = f64> {
    /// The latitude of its centre, from −90 to 90.
    pub lat: S,
    /// The longitude of its centre.
    pub lon: S,
    /// Its angular radius, from 0 to 180.
    pub radius: S,
    /// The share of the light that it takes away: at most 1, and negative for a facula.
    pub contrast: S,
}

/// One of the four numbers of a [`Spot`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum SpotPart {
    /// Its latitude.
    Lat,
    /// Its longitude.
    Lon,
    /// Its radius.
    Radius,
    /// Its contrast, which alone may differ by band.
    Contrast,
}

impl SpotPart {
    /// Every part, in order.
    pub const ALL: [Self; 4] = [Self::Lat, Self::Lon, Self::Radius, Self::Contrast];

    /// Its name as a parameter, such as `spot_lat`.
    pub fn name(self) -> &'static str {
        ["spot_lat", "spot_lon", "spot_radius", "spot_contrast"][self as usize]
    }

    fn check(self, value: f64) -> Result<()> {
        let within = |valid, allowed| require(valid, self.name(), value, allowed);
        match self {
            Self::Lat => within(value.abs() <= 90.0, "from -90 to 90 degrees"),
            Self::Lon => require_finite(self.name(), value),
            Self::Radius => within((0.0..=180.0).contains(&value), "from 0 to 180 degrees"),
            Self::Contrast => {
                within(value <= 1.0 && value.is_finite(), "finite and at most 1, which is black")
            }
        }
    }
}

/// In the map's frame: a spot's centre and the unit vectors to the east and the north there; and its radius.
pub(super) type SpotFrame<S> = ([[S; 3]; 3], Angle<S>);

/// The values of each part: one for each spot, and for the contrasts those of one band after another.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Spots<S>(Option<Arc<[Vec<S>; 4]>>);

impl<S: Scalar> Spots<S> {
    pub const NONE: Self = Self(None);

    pub fn part(&self, part: SpotPart) -> &[S] {
        self.0.as_ref().map_or(&[], |parts| &parts[part as usize])
    }

    pub fn count(&self) -> usize {
        self.part(SpotPart::Lat).len()
    }

    pub fn contrasts(&self, band: usize) -> &[S] {
        &self.part(SpotPart::Contrast)[band * self.count()..][..self.count()]
    }

    /// The same places, in so many `bands` that each have the contrasts of one `band`.
    pub fn repeated(&self, band: usize, bands: usize) -> Self {
        Self(self.0.as_deref().map(|[lat, lon, radius, _]| {
            Arc::new([lat.clone(), lon.clone(), radius.clone(), self.contrasts(band).repeat(bands)])
        }))
    }

    pub fn cast<R: Scalar>(&self) -> Spots<R> {
        let cast = |values: &Vec<S>| values.iter().map(|value| R::of(value.value())).collect();
        Spots(self.0.as_ref().map(|parts| Arc::new(parts.each_ref().map(cast))))
    }

    pub fn frames(&self) -> impl Iterator<Item = SpotFrame<S>> {
        (0..self.count()).map(|index| {
            let [lat, lon, radius] = [SpotPart::Lat, SpotPart::Lon, SpotPart::Radius]
                .map(|part| Angle::from_degrees(self.part(part)[index]));
            let centre = [lat.cos * lon.sin, lat.sin, lat.cos * lon.cos];
            let north = [-lat.sin * lon.sin, lat.cos, -lat.sin * lon.cos];
            ([centre, [lon.cos, S::zero(), -lon.sin], north], radius)
        })
    }

    /// The same spots after a turn by `theta` about a unit `axis`, by Rodrigues's formula.
    pub fn turned(&self, axis: [S; 3], theta: Angle<S>) -> Self {
        let Some(mut parts) = self.0.as_deref().cloned() else { return Self::NONE };
        for (index, ([centre, ..], _)) in self.frames().enumerate() {
            let along = dot(&axis, &centre) * (S::one() - theta.cos);
            let [x, y, z] = [(0, 1, 2), (1, 2, 0), (2, 0, 1)].map(|(i, j, k)| {
                let across = axis[j] * centre[k] - axis[k] * centre[j];
                centre[i] * theta.cos + across * theta.sin + axis[i] * along
            });
            let (cos_lat, lon) = Angle::polar(z, x);
            let lat = Angle { cos: cos_lat, sin: y }.degrees();
            (parts[0][index], parts[1][index]) =
                (lat.max(S::of(-90.0)).min(S::of(90.0)), lon.degrees());
        }
        Self(Some(Arc::new(parts)))
    }
}

/// 1 − Σ contrast over the spots that cover a `point` of the map, given their `frames`.
#[inline(always)]
pub(super) fn dimming<T: Real>(
    frames: &[SpotFrame<T::Scalar>],
    contrasts: &[T::Scalar],
    point: &[T; 3],
) -> T {
    let mut factor = T::one();
    for (([centre, ..], radius), &contrast) in frames.iter().zip(contrasts) {
        let mut square = T::zero();
        for (&part, &centre) in point.iter().zip(centre) {
            square += (part - T::splat(centre)).squared();
        }
        // Chords keep their digits in a small spot, as cosines do not.
        let chord = radius.sin.squared() + (radius.cos - 1.0).squared();
        factor -= T::splat(contrast).only(square.lt(T::splat(chord)));
    }
    factor
}

impl<S: Scalar> Map<S> {
    /// Replaces the spots, each with one contrast for all bands. They do not renormalise the map, so it is the
    /// unspotted surface that has its flux.
    ///
    /// ```
    /// use starry_core::{Map, Spot};
    ///
    /// let spot = Spot { lat: 0.0, lon: 0.0, radius: 30.0, contrast: 0.4 };
    /// let flux: f64 = Map::new(0)?.with_spots(&[spot])?.flux_at(0.0, [0.0, 0.0, 0.0])?;
    /// assert!((flux - (1.0 - 0.4 * 0.25)).abs() < 1e-14);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a number is out of its range.
    pub fn with_spots(mut self, spots: &[Spot<S>]) -> Result<Self> {
        let of = |part: fn(&Spot<S>) -> S| spots.iter().map(part).collect::<Vec<_>>();
        let contrasts = of(|spot| spot.contrast).repeat(self.bands);
        self.set_spots([
            &of(|spot| spot.lat),
            &of(|spot| spot.lon),
            &of(|spot| spot.radius),
            &contrasts,
        ])?;
        Ok(self)
    }

    /// Replaces the spots by the values of each [part](SpotPart::ALL), as [`spots`](Self::spots) gives them.
    ///
    /// # Errors
    ///
    /// If the lengths do not agree, or a number is out of its range. The map is then unchanged.
    pub fn set_spots(&mut self, parts: [&[S]; 4]) -> Result<()> {
        for (part, values) in SpotPart::ALL.into_iter().zip(parts) {
            let bands = if part == SpotPart::Contrast { self.bands } else { 1 };
            require_length(part.name(), values.len(), parts[0].len() * bands)?;
            values.iter().try_for_each(|value| part.check(value.value()))?;
        }
        self.spots = Spots((!parts[0].is_empty()).then(|| Arc::new(parts.map(<[S]>::to_vec))));
        self.forget_plan();
        Ok(())
    }

    /// Replaces one part of all the spots.
    ///
    /// # Errors
    ///
    /// As for [`set_spots`](Self::set_spots).
    pub fn set_spot_part(&mut self, part: SpotPart, values: &[S]) -> Result<()> {
        require_length(part.name(), values.len(), self.spots(part).len())?;
        let spots = self.spots.clone();
        self.set_spots(SpotPart::ALL.map(|one| if one == part { values } else { spots.part(one) }))
    }

    /// One part of each spot. The contrasts are those of one band after another.
    pub fn spots(&self, part: SpotPart) -> &[S] {
        self.spots.part(part)
    }

    /// Whether it has any spot, even one that changes nothing.
    pub fn has_spots(&self) -> bool {
        self.spots.count() > 0
    }

    /// Refuses spots in `what` cannot have them.
    pub(crate) fn require_no_spots(&self, what: &str) -> Result<()> {
        match self.has_spots() {
            true => {
                Err(Error::Inconsistent(format!("{what} cannot be computed for a map with spots")))
            }
            false => Ok(()),
        }
    }
}
