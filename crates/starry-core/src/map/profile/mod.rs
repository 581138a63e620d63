//! A spinning map's light, sorted by its velocity along the line of sight.
//!
//! The velocity is v sin i · x (1 − shear Z²), where x runs along the projected equator and Z is the sine of
//! the latitude. Turned so that x is their polar axis, the harmonics are P(l, m; x) times cos mφ or sin mφ,
//! so a [chord](region) needs only the Fourier moments of the law. Without shear a chord has one velocity.
//!
//! The light in view is that of the whole disk, which is integrated once for each harmonic, less that of
//! the regions that are hidden or spotted. It is gathered on a [`Grid`].

mod grid;
mod region;
mod rules;

use std::ops::Range;

use grid::REACH;
pub(crate) use grid::{Grid, Reader, Reading};
use num_dual::Dual64;
use region::{Cap, Region, Spans};
use rules::Rules;

use super::frame::Frame;
use super::velocity::receding_sign;
use super::{Map, MapOutput};
use crate::ellipsoid::{Spheroid, SpheroidView};
use crate::error::{Result, require_room};
use crate::harmonics::{Harmonics, centre, count};
use crate::law::{Law, Mu, Needs, Profile, evaluate_profile, kipping_derivatives};
use crate::number::{Angle, Scalar, add_scaled, dot, zeroed};
use crate::occultation::{Occultor, Shadow};
use crate::rotation::{Wigner, multiples, turn_about_z};

/// Radians at which the error of a mean of two sides, their square, is about that of rounding.
const ASIDE: f64 = 1e-4;

/// How a star's surface moves, and the width of its lines at rest, in m/s.
#[derive(Clone, Copy)]
pub(crate) struct Broadening<S> {
    /// Negative if the star turns backwards.
    pub vsini: S,
    pub shear: S,
    pub width: f64,
}

/// A star at one instant.
pub(crate) struct Scene<'a, S> {
    /// The angle of spin, in turns.
    pub turns: S,
    /// The turns that the map is averaged over. Nothing may be hidden or spotted unless it is zero.
    pub sweep: S,
    pub occultors: Vec<Occultor<'a, S>>,
}

/// All about one band of a map that does not depend on the time.
pub(crate) struct ProfilePlan<S: Scalar> {
    degree: usize,
    harmonics: &'static Harmonics<S>,
    wigner: &'static Wigner<S>,
    law: Profile<S>,
    /// A spheroid's is that of its frame of view.
    frame: Frame<S>,
    spheroid: Option<SpheroidView<S>>,
    /// The multiples of the angle from the line of sight to the pole.
    tilts: Vec<Angle<S>>,
    /// The velocity at x = 1.
    speed: S,
    shear: S,
    grid: Grid,
    rules: Rules,
    /// Coefficients in the frame of spin. Turning never mixes degrees, so one list holds a harmonic of each.
    maps: Vec<Vec<S>>,
    /// For each row of the result: its list in `maps`, and its part of that.
    rows: Vec<(usize, Range<usize>)>,
    /// In the frame of spin, each with its contrast.
    spots: Vec<(Cap<S>, S)>,
    /// For each harmonic in the frame of chords: the light of the whole disk on the grid, unless it is zero.
    whole: Vec<Vec<S>>,
}

impl<S: Scalar> ProfilePlan<S> {
    /// Each of the `rows` is the light of the map itself, or that of one harmonic.
    pub fn new(
        map: &Map<S>,
        band: usize,
        rows: &[Option<usize>],
        (broadening, spheroid): (Broadening<S>, Option<Spheroid<S>>),
        grid: &Grid,
    ) -> Result<Self> {
        // A new field must say here how it changes the light in view, or be refused.
        let Map {
            degree: _,
            bands: _,
            y: _,
            law,
            u: _,
            q: _,
            axis: _,
            inc: _,
            obl: _,
            spots,
            kept: _,
        } = map;
        let (own, mut frame) = (map.used_coefficients(band), Frame::new(map));
        let spheroid = spheroid.map(|own| own.seen_from(frame.to_sky.beta)).transpose()?;
        frame.to_sky.beta = spheroid.as_ref().map_or(frame.to_sky.beta, |own| own.pole);
        let highest = rows.iter().map(|row| row.unwrap_or(own.len() - 1)).max();
        let degree = highest.unwrap_or(0).isqrt();
        require_room(2.0 * (count(degree) + rows.len()) as f64 * grid.len() as f64)?;

        let mut maps = vec![own.to_vec()];
        let mut place = |row: &Option<usize>| {
            let Some(n) = *row else { return (0, 0..own.len()) };
            let (l, list) = (n.isqrt(), 1 + n - n.isqrt().pow(2));
            maps.resize(maps.len().max(list + 1), vec![S::zero(); count(degree)]);
            maps[list][n] = S::one();
            (list, l * l..count(l))
        };
        let rows = rows.iter().map(&mut place).collect();
        maps[0].truncate(count(degree));
        let to_spin = frame.to_spin.rotor(degree);
        maps.iter_mut().for_each(|y| to_spin.apply(y, &mut Vec::new()));

        let cap = |([centre, ..], radius): ([[S; 3]; 3], Angle<S>)| Cap {
            centre: frame.to_spin.turn(centre),
            radius,
        };
        let spots = spots.frames().map(cap).zip(spots.contrasts(band).iter().copied()).collect();

        let Broadening { vsini, shear, width } = broadening;
        let terms = law.expand(map.band_u(band), false)?.into_profile();
        let sharpness = terms.iter().map(|(_, term)| term.sharpness()).max().unwrap_or(0);
        // A derivative by the shear varies along a chord, even where the velocity does not.
        let extra = if S::DUAL { 3 } else { 0 };
        let speed = vsini.value().abs() / width;
        let mut plan = Self {
            degree,
            harmonics: Harmonics::up_to(degree),
            wigner: Wigner::up_to(degree),
            law: terms,
            tilts: Vec::new(),
            speed: vsini * receding_sign(&frame),
            shear,
            grid: grid.clone(),
            rules: Rules::new(
                degree + sharpness + extra,
                *law == Law::Polynomial,
                [speed, shear.value()],
                spheroid.as_ref().map(|own| own.analytic_angle),
            ),
            frame,
            spheroid,
            maps,
            rows,
            spots,
            whole: Vec::new(),
        };
        multiples(plan.frame.to_sky.beta, degree, &mut plan.tilts);
        plan.whole = plan.whole_disk();
        if plan.spheroid.is_some() {
            // A uniform map has a flux of 1.
            let scale = plan.whole[0].iter().fold(S::zero(), |sum, &light| sum + light).recip();
            let weights = plan.law.iter_mut().map(|(weight, _)| weight);
            plan.whole
                .iter_mut()
                .flatten()
                .chain(weights)
                .for_each(|light| *light = *light * scale);
        }
        Ok(plan)
    }

    pub fn has_spots(&self) -> bool {
        !self.spots.is_empty()
    }

    fn whole_disk(&self) -> Vec<Vec<S>> {
        // Without shear a sphere's light and velocity are even in φ, and so the sines have no light.
        let is_dark =
            |n: usize| self.is_rigid() && self.spheroid.is_none() && n < centre(n.isqrt());
        let length = |n| if is_dark(n) { 0 } else { self.grid.len() };
        let mut whole: Vec<_> =
            (0..count(self.degree)).map(|n| vec![S::zero(); length(n)]).collect();
        self.integrate(&Region::Whole, &mut |first, shares, harmonics| {
            for (light, &value) in whole.iter_mut().zip(harmonics).filter(|own| !own.0.is_empty()) {
                add_scaled(&mut light[first..][..REACH], value, shares);
            }
        });
        whole
    }

    fn is_rigid(&self) -> bool {
        self.shear.magnitude().value() == 0.0
    }

    /// Fills `light` with the grid of each row.
    pub fn light(&self, scene: &Scene<S>, light: &mut Vec<S>) {
        let (size, spin) = (self.grid.len(), Angle::from_turns(scene.turns));
        let (light, maps) = (zeroed(light, self.rows.len() * size), self.turned(spin, scene.sweep));
        for ((list, part), own) in self.rows.iter().zip(light.chunks_mut(size)) {
            for n in part.clone() {
                add_scaled(own, maps[*list][n], &self.whole[n]);
            }
        }

        let mut subtract = |region: Region<S>, share: S| {
            self.integrate(&region, &mut |first, shares, harmonics| {
                for (row, (list, part)) in self.rows.iter().enumerate() {
                    let value = dot(&maps[*list][part.clone()], &harmonics[part.clone()]) * share;
                    add_scaled(&mut light[row * size + first..][..REACH], -value, shares);
                }
            });
        };
        let shadows = self.shadows(&scene.occultors);
        for shadow in &shadows {
            let share = (shadows.len() as f64).recip();
            if !shadow.is_empty() {
                subtract(Region::Behind(shadow), S::of(share));
            }
            for &(cap, contrast) in &self.spots {
                let (x, y) = spin.turn(cap.centre[0], cap.centre[1]);
                let (mu, eta) = self.frame.to_sky.beta.turn(cap.centre[2], -y);
                // The edge of a cap about the x axis is one chord, and no other chord's ends show how it moves.
                // Its derivatives are the mean of those of two caps, one to each side.
                let is_chord = S::DUAL && mu.value().hypot(eta.value()) < ASIDE / 2.0;
                let sides = if is_chord { &[-ASIDE, ASIDE][..] } else { &[0.0] };
                for &side in sides {
                    let (mu, x) = Angle::from_radians(S::of(side)).turn(mu, x);
                    let region = Region::Uncovered(Cap { centre: [mu, eta, x], ..cap }, shadow);
                    subtract(region, contrast * (share / sides.len() as f64));
                }
            }
        }
    }

    /// The shadow in the frame of chords. If a straight edge lies along a chord, derivatives are the mean of
    /// those of two shadows, one slanted to each side.
    fn shadows(&self, occultors: &[Occultor<S>]) -> Vec<Shadow<S>> {
        let Angle { cos, sin } = self.frame.to_sky.alpha;
        let height = self.spheroid.as_ref().map_or(S::one(), |own| own.height);
        let up = [sin / height, -cos / height];
        let slanted = |by: f64, about: f64| {
            Shadow::new(occultors, [[cos + up[0] * by, sin + up[1] * by], up], -by * about)
        };
        let shadow = slanted(0.0, 0.0);
        match shadow.segments.iter().find(|[slant, _]| S::DUAL && slant.abs() < ASIDE / 2.0) {
            Some(&[_, eta]) => vec![slanted(-ASIDE, eta), slanted(ASIDE, eta)],
            None => vec![shadow],
        }
    }

    /// The `maps` in the frame of chords: Rz(β) J Rz(θ), where J swaps x with z.
    fn turned(&self, spin: Angle<S>, sweep: S) -> Vec<Vec<S>> {
        let (mut maps, mut turns, mut scratch) = (self.maps.clone(), Vec::new(), Vec::new());
        multiples(spin, self.degree, &mut turns);
        for (m, turn) in turns.iter_mut().enumerate().skip(1).filter(|_| sweep.value() != 0.0) {
            // The mean of exp(imθ) over an even turn is its value at the middle, times a sinc.
            let half = sweep * (m as f64 * std::f64::consts::PI);
            let sinc = half.sin() / half;
            *turn = Angle { cos: turn.cos * sinc, sin: turn.sin * sinc };
        }
        for y in &mut maps {
            turn_about_z(y, |m| turns[m]);
            self.wigner.swap(y, &mut scratch);
            turn_about_z(y, |m| self.tilts[m]);
        }
        maps
    }

    /// Gives `gather` each part of a region that has one velocity: its first place on the grid, its share
    /// at each from there, and its light in each harmonic. The area on the sky is ρ cos φ dφ dx.
    fn integrate(&self, region: &Region<S>, gather: &mut Gather<S>) {
        let (degree, needs, pole) = (self.degree, Needs::of([&self.law]), self.frame.to_sky.beta);
        let (mut spans, mut polar) = (Spans::new(), vec![S::zero(); count(degree)]);
        let (mut harmonics, mut moments) = (polar.clone(), vec![[S::zero(); 2]; degree + 1]);
        for (x, weight) in self.rules.chords(region) {
            let rho = ((1.0 - x) * (1.0 + x)).sqrt();
            let mut power = weight;
            for m in 0..=degree {
                let keep = |l, value| polar[centre(l) + m] = value * power;
                self.harmonics.along_order(m, degree, S::of(x), keep);
                power *= rho;
            }
            let mut flush = |velocity: S, moments: &mut [[S; 2]]| {
                for (m, moment) in moments.iter_mut().enumerate() {
                    let [cos, sin] = std::mem::replace(moment, [S::zero(); 2]);
                    for n in (m..=degree).map(centre) {
                        harmonics[n - m] = polar[n + m] * sin;
                        harmonics[n + m] = polar[n + m] * cos;
                    }
                }
                let (first, shares) = self.grid.spread(velocity);
                gather(first, &shares, &harmonics);
            };
            region.spans(x, &mut spans);
            for span in &spans.found {
                self.rules.along(x, span.ends, |phi, weight| {
                    let (z, sine) = (phi.cos * rho, (phi - pole).cos * rho);
                    let [tilt, darkening] =
                        self.spheroid.as_ref().map_or([S::one(); 2], |own| own.at(sine * sine));
                    let mu = Mu::with(z * z * tilt, needs);
                    let law = evaluate_profile(&self.law, &mu, &[], &mut []) * darkening;
                    let (mut cos, mut sin) = (law * z * weight * span.share, S::zero());
                    for moment in &mut moments {
                        *moment = [moment[0] + cos, moment[1] + sin];
                        (cos, sin) = phi.turn(cos, sin);
                    }
                    if !self.is_rigid() {
                        flush(self.speed * x * (-self.shear * sine * sine + 1.0), &mut moments);
                    }
                });
            }
            if self.is_rigid() {
                flush(self.speed * x, &mut moments);
            }
        }
    }
}

type Gather<'a, S> = dyn FnMut(usize, &[S; REACH], &[S]) + 'a;

impl Map {
    /// This map in duals, which carry the derivative by its law, its tilt or a spot in every band.
    pub(crate) fn varied(&self, by: MapOutput) -> Result<Map<Dual64>> {
        let mut map: Map<Dual64> = self.cast();
        map.inc.eps = f64::from(by == MapOutput::Inc);
        map.obl.eps = f64::from(by == MapOutput::Obl);
        let mut u = Vec::new();
        match by {
            MapOutput::U(j) => {
                let seeded = |(n, &u)| Dual64::new(u, f64::from(n % self.order() == j));
                u.extend(self.u.iter().enumerate().map(seeded));
            }
            MapOutput::Q(j) => {
                for (band, &q) in self.kipping()?.as_chunks().0.iter().enumerate() {
                    let own = |k: usize| self.band_u(band).get(k).copied().unwrap_or(0.0);
                    u.extend((0..2).map(|k| Dual64::new(own(k), kipping_derivatives(q)[j][k])));
                }
            }
            MapOutput::Spot(index, part) => {
                let seeded =
                    |(n, &value)| Dual64::new(value, f64::from(n % self.spots.count() == index));
                let values: Vec<_> = self.spots(part).iter().enumerate().map(seeded).collect();
                return map.set_spot_part(part, &values).map(|()| map);
            }
            _ => return Ok(map),
        }
        Ok(Map { u: u.into(), q: None, ..map })
    }
}
