//! Light curves of one map, from angles of spin and the places of occultors.

use std::sync::Arc;

use super::{Map, MapOutput, MapPlan, MapWorkspace, Spin, Wanted};
use crate::error::{Result, require, require_room};
use crate::number::{Real, Scalar, kernel, sized};
use crate::occultation::Disc;
use crate::parallel::{self, Control, Feed, Job, Shape, chunk_for};
use crate::series::{Batch, common_length};
use crate::table::zeros;

/// How a map is seen at each sample. Each slice has one value for each sample, or one for all. A
/// sample with a value that is not finite gives NaN.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Views<'a, S> {
    /// The angle of spin, in degrees.
    pub theta: &'a [S],
    /// The x, y and radius of each occultor, in the body's radii. They may overlap.
    pub occultors: &'a [[&'a [S]; 3]],
    /// The x, y and z of a point source. With one, the map is a Lambertian albedo.
    pub source: Option<[&'a [S]; 3]>,
}

impl<'a, S: Scalar> Views<'a, S> {
    /// The map at these angles of spin, in its own light and with no occultor.
    pub fn new(theta: &'a [S]) -> Self {
        Self { theta, occultors: &[], source: None }
    }

    /// Sets the x, y and radius of each occultor.
    #[must_use]
    pub fn with_occultors(self, occultors: &'a [[&'a [S]; 3]]) -> Self {
        Self { occultors, ..self }
    }

    /// Sets the x, y and z of a point source, whose light the map reflects.
    #[must_use]
    pub fn with_source(self, source: [&'a [S]; 3]) -> Self {
        Self { source: Some(source), ..self }
    }

    /// The number of samples.
    ///
    /// # Errors
    ///
    /// If two slices of more than one value differ in length.
    pub fn samples(&self) -> Result<usize> {
        let occultors =
            self.occultors.iter().flat_map(|&parts| ["xo", "yo", "ro"].into_iter().zip(parts));
        common_length(
            [("theta", self.theta)].into_iter().chain(occultors).chain(source_series(self.source)),
        )
    }
}

pub(super) fn source_series<S>(
    source: Option<[&[S]; 3]>,
) -> impl Iterator<Item = (&'static str, &[S])> {
    ["xs", "ys", "zs"].into_iter().zip(source.into_iter().flatten())
}

/// Refuses a source at the body's centre, where it has no direction.
pub(super) fn check_source<S: Scalar>(source: Option<[&[S]; 3]>) -> Result<()> {
    let Some(parts) = source else { return Ok(()) };
    (0..common_length(source_series(source))?).try_for_each(|i| {
        let square: f64 =
            parts.iter().map(|part| part[i.min(part.len() - 1)].value().powi(2)).sum();
        require(
            square >= 1e-200 || square.is_nan(),
            "the distance of (xs, ys, zs)",
            square.sqrt(),
            "above 0",
        )
    })
}

impl<S: Scalar> Map<S> {
    /// The flux in the first band, at one angle of spin and behind one occultor: x, y and radius.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into).
    pub fn flux_at(&self, theta: S, [x, y, radius]: [S; 3]) -> Result<S> {
        let views = Views { theta: &[theta], occultors: &[[&[x], &[y], &[radius]]], source: None };
        Ok(self.flux(&views)?[0])
    }

    /// The flux of each sample, in each band.
    ///
    /// ```
    /// use starry_core::{Map, Views};
    ///
    /// let (x, y, radius) = ([-2.0, 0.0, 2.0], [0.3], [0.1]);
    /// let flux = Map::new(0)?.flux(&Views::new(&[0.0]).with_occultors(&[[&x, &y, &radius]]))?;
    /// assert_eq!(flux, [1.0, 0.99, 1.0]);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into), and if there is no memory for the result.
    pub fn flux(&self, views: &Views<S>) -> Result<Vec<S>> {
        let mut flux = zeros(&[views.samples()?, self.bands])?;
        self.evaluate_into(views, &[MapOutput::Flux], &mut flux, &Control::default())?;
        Ok(flux)
    }

    /// Fills `out`, of shape outputs × samples × bands. The derivatives are analytic, and finite at
    /// every contact.
    ///
    /// ```
    /// use starry_core::{Control, Map, MapOutput, Views};
    ///
    /// // A Lambert sphere at full phase, 10 radii from its source, has the flux 2/3 over 10².
    /// let views = Views::new(&[0.0]).with_source([&[0.0], &[0.0], &[10.0]]);
    /// let mut out = [0.0f64; 2];
    /// Map::new(0)?.evaluate_into(&views, &[MapOutput::Flux, MapOutput::SourceZ], &mut out, &Control::new())?;
    /// assert!((out[0] - 2.0 / 300.0).abs() < 1e-15 && (out[1] + 0.2 * out[0]).abs() < 1e-15);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the lengths disagree, a radius is negative, the source is at the centre, an output does
    /// not exist for this map and these views, the law has no mean, or the call is interrupted.
    #[inline(never)]
    pub fn evaluate_into(
        &self,
        views: &Views<S>,
        outputs: &[MapOutput],
        out: &mut [S],
        control: &Control,
    ) -> Result<()> {
        let shape = Shape { rows: outputs.len(), samples: views.samples()?, width: self.bands };
        for radius in views.occultors.iter().flat_map(|parts| parts[2]).map(|radius| radius.value())
        {
            require(radius >= 0.0 || !radius.is_finite(), "ro", radius, "at least 0")?;
        }
        check_source(views.source)?;
        require_room(1e3 * views.occultors.len() as f64)?;
        let mut wanted = Wanted::default();
        outputs.iter().try_for_each(|&output| wanted.add(output, self, views.occultors.len()))?;
        let reflected = views.source.is_some();
        let plan = self.plan(0..self.bands, views.occultors.len(), reflected, wanted)?;
        parallel::run(&LightCurve { plan, views, outputs }, shape, out, control)
    }
}

struct LightCurve<'a, S: Scalar> {
    plan: Arc<MapPlan<S>>,
    views: &'a Views<'a, S>,
    outputs: &'a [MapOutput],
}

impl<S: Scalar> Job<S> for LightCurve<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        chunk_for::<S>(self.plan.cost() * self.views.occultors.len().max(1).pow(2) as f64, lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        kernel!(T, {
            let (mut work, mut discs, mut results) = (MapWorkspace::new(), Vec::new(), Vec::new());
            while let Some(mut chunk) = feed.next() {
                for at in chunk.samples.clone().step_by(T::LANES) {
                    let mut batch = Batch::<T>::at(at);
                    let theta = Spin::Degrees(batch.read(self.views.theta));
                    discs.clear();
                    for &parts in self.views.occultors {
                        let [x, y, r] = batch.read_three(parts);
                        discs.push(Disc { x, y, r });
                    }
                    let mut source = None;
                    if let Some(parts) = self.views.source {
                        source = Some(batch.read_three(parts));
                    }
                    self.plan.evaluate(&theta, &discs, source.as_ref(), &mut work);
                    let results = sized(&mut results, chunk.width);
                    for (row, &output) in self.outputs.iter().enumerate() {
                        for (band, result) in results.iter_mut().enumerate() {
                            *result = work.get(&self.plan, output, band);
                        }
                        batch.mark(results);
                        chunk.put(row, at, 0, results);
                    }
                }
            }
        });
    }
}
