//! All that a call can work out about a map before it looks at any sample.
//!
//! Flux is linear in the map and in the terms of the law. So each sample needs one row of integrals
//! for each [profile](super::darkening), and each band is then a weighted sum of dot products.

use std::ops::Range;

use super::Map;
use super::darkening::{Darkening, Laws};
use super::frame::Frame;
use super::reflection::Reflection;
use super::spots::SpotPart;
use super::spotted::SpotPlan;
use crate::error::{Error, Result, require_room};
use crate::harmonics::{centre, count};
use crate::number::{Real, Scalar, add_scaled};
use crate::occultation::{Disc, HiddenPowers, Integrator, Transit};
use crate::rotation::{Rotor, generators};

/// The flux of a map, or one of its derivatives. Those of angles are per degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MapOutput {
    /// The flux itself.
    Flux,
    /// With respect to the angle of spin.
    Theta,
    /// With respect to the inclination.
    Inc,
    /// With respect to the obliquity.
    Obl,
    /// With respect to the x of the occultor of this index.
    OccultorX(usize),
    /// With respect to its y.
    OccultorY(usize),
    /// With respect to its radius.
    OccultorRadius(usize),
    /// With respect to the x of the source.
    SourceX,
    /// With respect to its y.
    SourceY,
    /// With respect to its z.
    SourceZ,
    /// With respect to a coefficient of the map: a column of the design matrix.
    Y(usize),
    /// With respect to a coefficient of the law, counted from 0.
    U(usize),
    /// With respect to one of Kipping's two coefficients.
    Q(usize),
    /// With respect to a part of the spot of this index. For the contrast it is that of each band in turn.
    Spot(usize, SpotPart),
}

/// The derivatives to compute.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Wanted {
    /// θ, `inc` and `obl`.
    pub turn: bool,
    /// The occultors and the source.
    pub place: bool,
    pub y: bool,
    pub u: bool,
    pub q: bool,
    pub spots: bool,
}

impl Wanted {
    /// Adds what `output` needs, if a map seen with so many `occultors` has it.
    pub fn add<S: Scalar>(
        &mut self,
        output: MapOutput,
        map: &Map<S>,
        occultors: usize,
    ) -> Result<()> {
        let (flag, exists) = match output {
            MapOutput::Flux => return Ok(()),
            MapOutput::Theta | MapOutput::Inc | MapOutput::Obl => (&mut self.turn, true),
            MapOutput::OccultorX(index)
            | MapOutput::OccultorY(index)
            | MapOutput::OccultorRadius(index) => (&mut self.place, index < occultors),
            MapOutput::SourceX | MapOutput::SourceY | MapOutput::SourceZ => (&mut self.place, true),
            MapOutput::Y(n) => (&mut self.y, n < count(map.degree)),
            MapOutput::U(j) => (&mut self.u, j < map.order()),
            MapOutput::Q(j) => (&mut self.q, j < 2),
            MapOutput::Spot(index, _) => (&mut self.spots, index < map.spots.count()),
        };
        *flag = true;
        if exists {
            Ok(())
        } else {
            Err(Error::Inconsistent(format!("there is no {output:?} here")))
        }
    }
}

pub(super) struct Band<S> {
    /// The coefficients in the frame of spin.
    pub y: Vec<S>,
    /// The unocculted flux, as the factors of cos mθ and sin mθ.
    pub fourier: Vec<[S; 2]>,
    /// The rates at which `y` changes in a turn about x, y and z, if they are wanted.
    pub generators: [Vec<S>; 3],
}

/// One result of a uniform map under a quadratic law: its value while nothing is hidden, less the `weights` times
/// what is hidden of 1, z and z².
#[derive(Clone, Copy)]
pub(crate) struct Quadratic<S> {
    pub clear: S,
    pub weights: [S; 3],
}

pub(crate) struct MapPlan<S: Scalar> {
    pub degree: usize,
    pub(super) wanted: Wanted,
    /// The one coefficient, if only the flux of a uniform map in one band is wanted.
    pub(super) only_flux: Option<S>,
    pub(super) integrator: Integrator<S>,
    pub(super) profiles: usize,
    /// The integrals over the unocculted disk, before `to_sky`. Zero in reflected light.
    pub(super) clear: Vec<S>,
    /// One for all bands, or one for each.
    pub(super) laws: Vec<Darkening<S>>,
    pub(super) bands: Vec<Band<S>>,
    /// The two fixed rotations of the [`Frame`].
    pub(super) to_spin: Rotor<S>,
    pub(super) to_sky: Rotor<S>,
    pub(super) tilt_axes: [[S; 3]; 2],
    pub(super) reflection: Option<Reflection<S>>,
    pub(super) spots: Option<SpotPlan<S>>,
}

impl<S: Scalar> MapPlan<S> {
    /// See [`Map::plan`].
    #[inline(never)]
    pub(super) fn new(
        map: &Map<S>,
        bands: Range<usize>,
        occultors: usize,
        reflected: bool,
        wanted: Wanted,
    ) -> Result<Self> {
        if reflected {
            map.require_no_spots("reflected light")?;
        }
        // A map with room for harmonics that it does not have is as fast as a uniform one.
        let degree = if wanted.y { map.degree } else { map.used_degree(bands.clone()) };
        let size = count(degree);
        let Laws { profiles, laws } = Laws::new(map, bands.clone(), wanted)?;
        let rows = profiles.len() * (4 + if wanted.place { 3 * occultors } else { 0 }) + laws.len();
        let results = bands.len()
            * (8 + map.order()
                + 4 * map.spots.count()
                + if wanted.place { 3 * occultors } else { 0 });
        // The quadrature keeps four weights of each profile at each node.
        let nodes = 4 * profiles.len() * (2 * degree + map.order() + 40);
        require_room(32.0 * (rows as f64 * count(degree + 1) as f64 + (results + nodes) as f64))?;

        let frame = if degree == 0 { Frame::unturned() } else { Frame::new(map) };
        let mut plan = Self {
            degree,
            wanted,
            only_flux: None,
            spots: SpotPlan::new(map, bands.clone(), degree, &profiles, wanted),
            profiles: profiles.len(),
            clear: Vec::new(),
            integrator: Integrator::new(degree, profiles, reflected, wanted.place),
            laws,
            bands: Vec::new(),
            to_sky: frame.to_sky.rotor(degree),
            to_spin: frame.to_spin.rotor(degree),
            tilt_axes: frame.tilt_axes(),
            reflection: reflected.then(|| Reflection::new(degree)),
        };
        let mut scratch = Vec::new();
        plan.clear = if reflected {
            vec![S::zero(); plan.profiles * size]
        } else {
            plan.integrator.whole_disk()
        };
        for row in plan.clear.chunks_exact_mut(size) {
            plan.to_sky.undo(row, &mut scratch);
        }
        for (index, band) in bands.enumerate() {
            let mut y = map.band_y(band)[..size].to_vec();
            plan.to_spin.apply(&mut y, &mut scratch);
            let fourier = plan.fourier(plan.law(index), &y);
            let generators =
                if wanted.turn && degree > 0 { generators(&y) } else { Default::default() };
            plan.bands.push(Band { y, fourier, generators });
        }
        if let [band] = &plan.bands[..]
            && wanted == Wanted::default()
            && plan.spots.is_none()
            && degree == 0
        {
            // The one profile is a whole law, since one band has no other to differ from.
            plan.only_flux = Some(band.y[0]);
        }
        Ok(plan)
    }

    /// The shortest way, if only the flux of a uniform map in one band is wanted.
    #[inline(always)]
    pub fn transit(&self) -> Option<Transit<'_, S>> {
        self.integrator.transit(self.only_flux?)
    }

    /// The flux or a derivative by the law in that form, if the plan is of such a map in one band.
    pub fn quadratic(&self, output: MapOutput) -> Option<Quadratic<S>> {
        let ([band], None) = (&self.bands[..], &self.spots) else { return None };
        let (profiles, law) = (self.integrator.quadratic_profiles()?, self.law(0));
        // The law is normalised, so it does not change the unocculted flux.
        let (clear, mixture) = match output {
            MapOutput::Flux => (band.y[0], &law.weights),
            MapOutput::U(j) => (S::zero(), &law.by_u[j]),
            MapOutput::Q(j) => (S::zero(), &law.by_q[j]),
            _ => return None,
        };
        let mut weights = [S::zero(); 3];
        for &(profile, weight) in mixture {
            add_scaled(&mut weights, weight * band.y[0], &profiles[profile]);
        }
        Some(Quadratic { clear, weights })
    }

    /// For a map of that kind, what a `disc` hides, unless it is near in no lane.
    #[inline(always)]
    pub fn hidden_powers<T: Real<Scalar = S>>(&self, disc: &Disc<T>) -> Option<HiddenPowers<T>> {
        self.integrator.hidden_powers(disc)
    }

    pub fn spots(&self) -> Option<&SpotPlan<S>> {
        self.spots.as_ref()
    }

    /// Whether any result depends on how the map is turned.
    #[inline(always)]
    pub fn has_features(&self) -> bool {
        self.degree > 0 || self.spots.is_some()
    }

    /// A rough time for one occulted sample, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let size = count(self.degree) as f64;
        let derivatives = if self.wanted == Wanted::default() { 1.0 } else { 3.0 };
        (self.integrator.cost() + (0.2 * size + 2.0) * self.bands.len() as f64) * derivatives
            + self.spots.as_ref().map_or(0.0, SpotPlan::cost)
    }

    #[inline(always)]
    pub(super) fn law(&self, band: usize) -> &Darkening<S> {
        &self.laws[band.min(self.laws.len() - 1)]
    }

    /// The unocculted flux is clear · Rz(θ) y, a Fourier series in θ that costs only O(L) a sample.
    /// It is the phase curve of Luger et al. (2019), eq. 18.
    fn fourier(&self, law: &Darkening<S>, y: &[S]) -> Vec<[S; 2]> {
        let mut series = vec![[S::zero(); 2]; self.degree + 1];
        if self.reflection.is_some() {
            return series;
        }
        // The law is normalised, so Y(0, 0) contributes exactly its coefficient.
        series[0][0] = y[0];
        for &(profile, weight) in &law.weights {
            let clear = &self.clear[profile * y.len()..];
            for l in 1..=self.degree {
                series[0][0] += weight * clear[centre(l)] * y[centre(l)];
                for m in 1..=l {
                    let (cos, sin) = (centre(l) + m, centre(l) - m);
                    series[m][0] += weight * (clear[cos] * y[cos] + clear[sin] * y[sin]);
                    series[m][1] += weight * (clear[sin] * y[cos] - clear[cos] * y[sin]);
                }
            }
        }
        series
    }
}
