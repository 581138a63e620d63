//! The light of an ellipsoid: an oblate, gravity-darkened star, or a stretched planet.
//!
//! A linear map takes the body to a sphere, in its [frame of view](figure). But μ is the cosine at the true
//! surface, which is not that sphere's z, so the [`intensity`] is no map times a function of z. It is therefore
//! [integrated](integrate) point by point, by [`rules`] that converge to rounding, over what the [`edges`] of
//! the [`scene`] bound. That is the [`hidden`] light. The light of the whole disk is a Fourier series in the
//! angle of spin, which is found once.

mod edges;
mod figure;
mod hidden;
mod integrate;
mod intensity;
mod rules;
mod scene;
mod spheroid;
mod wave;

use num_dual::Dual64;

use edges::{LIMB, Tracing};
pub(crate) use figure::Figure;
use figure::Solid;
use hidden::{Hidden, Region};
use intensity::{Intensity, Wants};
use rules::Rules;
pub(crate) use rules::analytic_angle;
pub(crate) use scene::Place;
use scene::{Part, Scene, spot};
pub(crate) use spheroid::{Spheroid, SpheroidView};

use crate::error::Result;
use crate::law::Profile;
use crate::number::{Angle, Real, Scalar, Task, VectorLevel, kernel, sized};
use crate::occultation::Clearance;
use crate::rotation::multiples;

/// What a derivative is taken by.
pub(crate) enum Change<S> {
    Nothing,
    /// This is the derivative of the law.
    Law(Profile<S>),
    /// A coefficient of the map. A `column` of the design matrix holds no eclipse depth.
    Harmonic {
        n: usize,
        column: bool,
    },
    /// The figures carry their derivatives, the bodies may move, and one's radius may grow.
    Scene {
        figures: Vec<Figure<Dual64>>,
        grows: Option<usize>,
    },
}

/// A [`Change`], as it is kept.
enum Direction {
    Nothing,
    Law(usize),
    Harmonic { n: usize, column: bool },
    Scene { solids: Vec<Solid<Dual64>>, grows: Option<usize> },
}

/// The light of one body in one band.
pub(crate) struct Surface<'a, S> {
    /// Its place among the bodies.
    pub own: usize,
    pub y: &'a [S],
    pub law: Profile<S>,
    /// Whether its flux at θ = 0 is held as other things change, and not that of a uniform map.
    pub holds_depth: bool,
}

/// All that a call can work out about one shining body among others, in one band.
pub(crate) struct Ellipsoid<S: Scalar> {
    own: usize,
    solids: Vec<Solid<S>>,
    intensity: Intensity<S>,
    rules: Rules,
    directions: Vec<Direction>,
    /// Whether some direction changes a contrast or an opacity.
    has_opacities: bool,
    /// For the light of the whole disk and each of its derivatives: the factors of cos mθ and sin mθ.
    series: Vec<Vec<[S; 2]>>,
    /// 1 over that light for a uniform map at θ = 0.
    scale: S,
    /// For each direction, the derivative of the logarithm of the light that is held.
    drifts: Vec<S>,
}

/// Scratch space, and the results of one batch.
pub(crate) struct EllipsoidWorkspace<T: Real> {
    /// The flux, and then its derivative in each direction.
    pub results: Vec<T>,
    hidden: Hidden<T>,
    places: Vec<Place<T::Scalar>>,
    /// For each lane, what is lost of each result.
    lost: Vec<T::Scalar>,
    spin: Vec<Angle<T>>,
}

impl<T: Real> EllipsoidWorkspace<T> {
    pub fn new() -> Self {
        let (results, places, lost) = (Vec::new(), Vec::new(), Vec::new());
        Self { results, hidden: Hidden::new(), places, lost, spin: Vec::new() }
    }
}

impl<S: Scalar> Ellipsoid<S> {
    /// # Errors
    ///
    /// If the body is too flat, or too near break-up.
    #[inline(never)]
    pub fn new(
        surface: Surface<S>,
        figures: Vec<Figure<S>>,
        changes: Vec<Change<S>>,
    ) -> Result<Self> {
        let Surface { own, y, law, holds_depth } = surface;
        let varied = || {
            changes.iter().filter_map(|change| match change {
                Change::Scene { figures, .. } => Some(figures),
                _ => None,
            })
        };
        let varies = |body: usize, part: fn(&Figure<Dual64>) -> Dual64| {
            varied().any(|figures| part(&figures[body]).eps != 0.0)
        };
        let counts = |value: S| value.magnitude().value() != 0.0;
        let is_long =
            |body: usize| counts(figures[body].elongation) || varies(body, |one| one.elongation);
        let figure = &figures[own];
        let has_features = y.len() > 1 || !figure.spots.is_empty();
        let turns: Vec<bool> =
            (0..figures.len()).map(|body| is_long(body) || (body == own && has_features)).collect();
        let moves = |figures: &Vec<Figure<Dual64>>| {
            let Figure { axis, inc, obl, oblateness, gravity_darkening, .. } = figures[own];
            turns[own]
                || axis
                    .iter()
                    .chain(&[inc, obl, oblateness, gravity_darkening])
                    .any(|part| part.eps != 0.0)
        };
        let mut wants = Wants {
            laws: Vec::new(),
            figure: varied().any(moves),
            harmonics: changes.iter().any(|change| matches!(change, Change::Harmonic { .. })),
            gravity: counts(figure.gravity_darkening) || varies(own, |one| one.gravity_darkening),
        };
        let darkens = |one: &Figure<Dual64>| {
            one.ring
                .iter()
                .map(|ring| ring[2])
                .chain(one.spots.iter().map(|spot| spot[3]))
                .any(|part| part.eps != 0.0)
        };
        let has_opacities = varied().flatten().any(darkens);
        let angle =
            analytic_angle(figure.oblateness.value(), figure.elongation.value(), wants.gravity)?;
        // A spheroid looks the same as it spins, so its series ends with its map's degree.
        let more = if is_long(own) { Rules::digits::<S>() / angle.min(4.0) } else { 0.0 };

        let direction = |change| match change {
            Change::Nothing => Direction::Nothing,
            Change::Law(profile) => {
                wants.laws.push(profile);
                Direction::Law(wants.laws.len() - 1)
            }
            Change::Harmonic { n, column } => Direction::Harmonic { n, column },
            Change::Scene { figures, grows } => {
                Direction::Scene { solids: solids(figures, &turns), grows }
            }
        };
        let directions: Vec<_> = changes.into_iter().map(direction).collect();
        let intensity = Intensity::new(figure, y, law, wants, angle);
        let mut body = Self {
            own,
            solids: solids(figures, &turns),
            rules: Rules::new(&intensity, angle),
            directions,
            has_opacities,
            series: Vec::new(),
            scale: S::one(),
            drifts: Vec::new(),
            intensity,
        };
        let order = body.intensity.degree + more.ceil() as usize;
        S::dispatch(VectorLevel::best(), WholeDisk { body: &mut body, order, holds_depth });
        Ok(body)
    }

    /// The same body with another map `y`, and no derivatives.
    pub fn repainted(&self, y: &[S]) -> Result<Self> {
        let surface =
            Surface { own: self.own, y, law: self.intensity.law.clone(), holds_depth: false };
        Self::new(
            surface,
            self.solids.iter().map(|solid| solid.figure.clone()).collect(),
            Vec::new(),
        )
    }

    /// Whether the spin of this `body` counts.
    pub fn turns(&self, body: usize) -> bool {
        self.solids[body].turns()
    }

    /// How far the edges of a `body` may be within and beyond its equatorial radius, in that radius.
    pub fn extent(&self, body: usize) -> [f64; 2] {
        [self.solids[body].radii()[0], self.solids[body].reach()]
    }

    /// How one `body` lies against the limb of an `other`.
    pub fn clearance(&self, places: &[Place<S>], [body, other]: [usize; 2]) -> Clearance {
        Scene { solids: &self.solids, places, own: other }.clearance(body)
    }

    /// A number that changes when the edge of this `spot` touches the limb or another body's edge.
    pub fn spot_pattern(&self, places: &[Place<S>], spot: usize) -> u64 {
        let (scene, mut parts) =
            (Scene { solids: &self.solids, places, own: self.own }, Vec::new());
        scene.find(&mut parts);
        parts.retain(|part| !matches!(*part, Part::Spot(other) if other != spot));
        if !matches!(parts.first(), Some(Part::Spot(_))) {
            return 0;
        }
        let (mut edges, mut tracing) = (Vec::new(), Tracing::new());
        scene.edges(&parts, &mut edges);
        tracing.trace(&edges, false);
        tracing.crossings(1).map(|other| if other == LIMB { 1 } else { 8 }).sum()
    }

    /// A rough time for one occulted sample, in nanoseconds.
    pub fn cost(&self) -> f64 {
        (1000 + 300 * self.intensity.y.len() + 200 * self.directions.len()) as f64
    }

    /// Fills the `results` of a batch at these `places`, for the first `count` directions. For each of those,
    /// and each body, `motions` has the rates of its x, its y and its turns.
    #[inline(always)]
    pub fn evaluate<T: Real<Scalar = S>>(
        &self,
        places: &[Place<T>],
        (count, motions): (usize, &[[T; 3]]),
        work: &mut EllipsoidWorkspace<T>,
    ) {
        let shines = self.lose(places, (count, motions), work);
        kernel!(T, {
            let order = self.series[0].len() - 1;
            if order > 0 {
                multiples(Angle::from_turns(places[self.own].turns), order, &mut work.spin);
            }
            let results = sized(&mut work.results, count + 1);
            let mut by_turns = T::zero();
            for (row, series) in self.series[..=count].iter().enumerate() {
                let mut sum =
                    T::splat(series[0][0]) - T::from_fn(|lane| work.lost[lane * (count + 1) + row]);
                for m in 1..=order {
                    let ([cos, sin], angle) = (series[m], &work.spin[m]);
                    sum = angle.cos.mul_add(T::splat(cos), angle.sin.mul_add(T::splat(sin), sum));
                    if row == 0 && count > 0 {
                        by_turns +=
                            (angle.cos * T::splat(sin) - angle.sin * T::splat(cos)) * m as f64;
                    }
                }
                if row > 0 {
                    let turning = motions[(row - 1) * places.len() + self.own][2] * T::pi() * 2.0;
                    sum = by_turns.mul_add(turning, sum);
                }
                results[row] = sum * T::splat(self.scale);
                if row > 0 {
                    results[row] =
                        results[0].mul_add(T::splat(-self.drifts[row - 1]), results[row]);
                }
            }
            let shining = T::zero().lt(T::from_fn(|lane| S::of(f64::from(shines >> lane & 1))));
            for result in results {
                *result = result.only(shining);
            }
        });
    }

    /// The flux at each of some `places` of the two bodies that it was planned for.
    pub fn fluxes(&self, places: &[[Place<S>; 2]]) -> Vec<S> {
        S::dispatch(VectorLevel::best(), Fluxes { body: self, places })
    }

    /// The intensity at a `point` of the sky, after so many `turns` of spin. It is NaN off the body.
    pub fn intensity(&self, turns: S, point: [S; 2]) -> S {
        let solid = &self.solids[self.own];
        let pose = solid.pose(turns);
        let [x, y, _] = pose.unproject(point);
        let point = [x, y, (S::one() - x * x - y * y).sqrt()];
        if !point[2].is_finite() {
            return point[2];
        }
        let caps = solid.figure.spots.iter().map(|&one| spot(&pose, one));
        let dimming = caps
            .filter(|cap| cap.depth(point) > 0.0)
            .fold(S::one(), |rest, cap| rest - cap.opacity);
        self.intensity.at(&pose, point, S::zero(), &mut []) * dimming * self.scale
    }

    /// Fills `lost`, one sample at a time. Returns a bit for each lane that is not wholly hidden.
    #[inline(never)]
    fn lose<T: Real<Scalar = S>>(
        &self,
        places: &[Place<T>],
        (count, motions): (usize, &[[T; 3]]),
        work: &mut EllipsoidWorkspace<T>,
    ) -> u32 {
        work.lost.clear();
        work.lost.resize(T::LANES * (count + 1), S::zero());
        let mut shines = 0;
        for (lane, lost) in work.lost.chunks_exact_mut(count + 1).enumerate() {
            work.places.clear();
            work.places.extend(places.iter().map(|place| Place {
                position: place.position.each_ref().map(|part| part.lanes()[lane]),
                radius: place.radius.lanes()[lane],
                turns: place.turns.lanes()[lane],
            }));
            let scene = Scene { solids: &self.solids, places: &work.places, own: self.own };
            let is_in_view = scene.find(&mut work.hidden.parts);
            shines |= u32::from(is_in_view) << lane;
            if is_in_view
                && !work.hidden.parts.is_empty()
                && work.places[self.own].turns.is_finite()
            {
                let motion = |direction: usize, body: usize| {
                    motions[direction * places.len() + body]
                        .each_ref()
                        .map(|rate| rate.lanes()[lane].value())
                };
                work.hidden.integrate(
                    (self, &self.intensity),
                    Region::Lost,
                    &work.places,
                    (count, &motion),
                );
                lost.copy_from_slice(&work.hidden.results);
            }
        }
        shines
    }
}

fn solids<S: Scalar>(figures: Vec<Figure<S>>, turns: &[bool]) -> Vec<Solid<S>> {
    figures.into_iter().zip(turns).map(|(figure, &turns)| Solid::new(figure, turns)).collect()
}

struct Fluxes<'a, S: Scalar> {
    body: &'a Ellipsoid<S>,
    places: &'a [[Place<S>; 2]],
}

impl<S: Scalar> Task<S> for Fluxes<'_, S> {
    type Output = Vec<S>;

    fn run<T: Real<Scalar = S>>(self) -> Vec<S> {
        let (mut work, mut fluxes) = (EllipsoidWorkspace::<T>::new(), Vec::new());
        for batch in self.places.chunks(T::LANES) {
            let places = [0, 1].map(|body| {
                let lanes = |part: &dyn Fn(&Place<S>) -> S| {
                    T::from_fn(|lane| part(&batch[lane % batch.len()][body]))
                };
                Place {
                    position: [0, 1, 2].map(|axis| lanes(&|place| place.position[axis])),
                    radius: lanes(&|place| place.radius),
                    turns: lanes(&|place| place.turns),
                }
            });
            self.body.evaluate(&places, (0, &[]), &mut work);
            fluxes.extend(&work.results[0].lanes()[..batch.len()]);
        }
        fluxes
    }
}

/// Finds the series of a `body` up to this `order`, and its scale.
struct WholeDisk<'a, S: Scalar> {
    body: &'a mut Ellipsoid<S>,
    order: usize,
    holds_depth: bool,
}

impl<S: Scalar> Task<S> for WholeDisk<'_, S> {
    type Output = ();

    fn run<T: Real<Scalar = S>>(self) {
        let Self { body, order, holds_depth } = self;
        let (count, steps, mut hidden) = (body.directions.len(), 2 * order + 1, Hidden::<T>::new());
        let mut light = |intensity: &Intensity<S>, turns: S| {
            let place = Place { position: [S::zero(); 3], radius: S::one(), turns };
            let places = vec![place; body.solids.len()];
            hidden.integrate((body, intensity), Region::Disk, &places, (count, &|_, _| [0.0; 3]));
            hidden.results.clone()
        };
        let turns = |step: usize| S::ratio((step % steps) as f64, steps as f64);
        let samples: Vec<_> = (0..steps).map(|step| light(&body.intensity, turns(step))).collect();
        let is_plain =
            body.intensity.degree == 0 && (body.intensity.y[0] - 1.0).magnitude().value() == 0.0;
        let uniform =
            if is_plain { samples[0].clone() } else { light(&body.intensity.uniform(), S::zero()) };

        let angles: Vec<_> = (0..steps).map(|step| Angle::from_turns(turns(step))).collect();
        let factors = |row: usize, m: usize| {
            let weight = S::ratio(if m == 0 { 1.0 } else { 2.0 }, steps as f64);
            samples.iter().enumerate().fold([S::zero(); 2], |[cos, sin], (step, sample)| {
                let (angle, value) = (angles[m * step % steps], sample[row] * weight);
                [cos + value * angle.cos, sin + value * angle.sin]
            })
        };
        body.series =
            (0..=count).map(|row| (0..=order).map(|m| factors(row, m)).collect()).collect();
        body.scale = uniform[0].recip();
        let held = if holds_depth { &samples[0] } else { &uniform };
        let drift = |(direction, &change): (&Direction, &S)| match direction {
            Direction::Harmonic { column, .. } if *column || !holds_depth => S::zero(),
            _ => change / held[0],
        };
        body.drifts = body.directions.iter().zip(&held[1..]).map(drift).collect();
    }
}
