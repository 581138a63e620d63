//! The light of a system at one batch of instants, and its derivatives by the chain rule.

use super::body::in_band;
use super::motion::{Places, Shift};
use super::plan::{Channel, Group, Light, Plan, Route};
use crate::map::{MapOutput, Reading, Spin};
use crate::number::{Real, kernel, rows_of, sized};
use crate::occultation::Disc;
use crate::orbit::Moment;

/// Scratch space, and the last batch's results.
pub(super) struct Instant<T: Real> {
    /// For each row of the result: each band.
    pub results: Vec<T>,
    scene: Scene<T>,
    reading: Reading<T>,
}

/// Where everything is in one batch, which all bands share.
pub(super) struct Stage<T> {
    places: Places<T>,
    /// For each channel that moves things: each body.
    shifts: Vec<Shift<T>>,
}

impl<T: Real> Stage<T> {
    pub fn new() -> Self {
        Self { places: Places::new(), shifts: Vec::new() }
    }

    #[inline(always)]
    pub fn set(&mut self, plan: &Plan<T::Scalar>, moment: &Moment<T>) {
        plan.motion.locate(moment, &mut self.places);
        self.shifts.clear();
        for channel in &plan.channels {
            if let Route::Moving { slopes, .. } = &channel.route {
                kernel!(T, {
                    for body in 0..self.places.bodies.len() {
                        self.shifts.push(plan.motion.shift(slopes.as_ref(), body, &self.places));
                    }
                });
            }
        }
    }
}

/// The system as one body sees it, in its own radii.
struct Scene<T: Real> {
    body: usize,
    /// 1 over the body's radius.
    scale: T::Scalar,
    /// Every other body, with a radius of zero where it is not in front.
    occultors: Vec<Disc<T>>,
    /// The primary, if its light is reflected.
    source: Option<[T; 3]>,
}

impl<T: Real> Instant<T> {
    #[inline(always)]
    pub fn new() -> Self {
        let scene = Scene { body: 0, scale: T::Scalar::one(), occultors: Vec::new(), source: None };
        Self { results: Vec::new(), scene, reading: Reading::new() }
    }

    /// Fills `results` in the bands of some `groups`.
    #[inline(always)]
    pub fn observe(
        &mut self,
        plan: &Plan<T::Scalar>,
        groups: &[Group<T::Scalar>],
        stage: &Stage<T>,
    ) {
        kernel!(T, {
            sized(&mut self.results, plan.rows() * plan.bands);
            for group in groups {
                for row in rows_of(&mut self.results, plan.rows(), plan.bands) {
                    for result in &mut row[group.bands.clone()] {
                        *result = T::zero();
                    }
                }
                for light in &group.lights {
                    self.scene.set(light, &group.radii, &stage.places);
                    let turning = light.photometer.degree > 0;
                    let theta = Spin::Turns(if turning {
                        plan.motion.spin(light.body, &stage.places)
                    } else {
                        T::zero()
                    });
                    let Scene { occultors, source, .. } = &self.scene;
                    light.photometer.read(&theta, occultors, source.as_ref(), &mut self.reading);
                    self.add_light(plan, group, light, &stage.shifts);
                }
            }
        });
    }

    /// Adds the last reading to each channel.
    #[inline(always)]
    fn add_light(
        &mut self,
        plan: &Plan<T::Scalar>,
        group: &Group<T::Scalar>,
        light: &Light<T::Scalar>,
        mut shifts: &[Shift<T>],
    ) {
        let first = if plan.per_body { light.body * plan.channels.len() } else { 0 };
        for (row, Channel { route, gain }) in (first..).zip(&plan.channels) {
            let moving = if matches!(route, Route::Moving { .. }) { group.radii.len() } else { 0 };
            let shifts = shifts.split_off(..moving).unwrap_or_default();
            let gain = gain.as_ref().filter(|gain| gain.0 == light.body && !light.reflects);
            let results = &mut self.results[row * plan.bands..];
            let luminosities = &plan.luminosities[light.body];
            let luminosity =
                |band| if light.reflects { T::Scalar::one() } else { in_band(luminosities, band) };
            if let Route::Flux = route {
                // With many bands this loop is much of the work, so it is spared the choices below.
                for (own, result) in results[group.bands.clone()].iter_mut().enumerate() {
                    let flux = self.reading.flux[if light.grey { 0 } else { own }];
                    *result = flux.mul_add(T::splat(luminosity(group.bands.start + own)), *result);
                }
                continue;
            }
            for band in group.bands.clone() {
                let own = if light.grey { 0 } else { band - group.bands.start };
                let meter = Meter { reading: &self.reading, light, band: own };
                if let Some((_, gain)) = gain {
                    results[band] += meter.get(MapOutput::Flux) * T::splat(in_band(gain, band));
                }
                let mut weight = luminosity(band);
                let value = match *route {
                    Route::Moving { tilt, .. } => self.scene.moved(&meter, shifts, tilt),
                    Route::Radius(body) => self.scene.grown(&meter, body),
                    Route::Local { body, reflects, output, scaled }
                        if (body, reflects) == (light.body, light.reflects) =>
                    {
                        weight = if scaled { weight } else { T::Scalar::one() };
                        meter.get(output)
                    }
                    _ => continue,
                };

                results[band] = value.mul_add(T::splat(weight), results[band]);
            }
        }
    }
}

/// One band of a reading.
struct Meter<'a, T: Real> {
    reading: &'a Reading<T>,
    light: &'a Light<T::Scalar>,
    band: usize,
}

impl<T: Real> Meter<'_, T> {
    #[inline(always)]
    fn get(&self, output: MapOutput) -> T {
        self.reading.get(&self.light.photometer, output, self.band)
    }
}

impl<T: Real> Scene<T> {
    #[inline(always)]
    fn set(&mut self, light: &Light<T::Scalar>, radii: &[T::Scalar], places: &Places<T>) {
        (self.body, self.scale) = (light.body, light.scale);
        let (scale, [x, y, z]) = (T::splat(self.scale), &places.bodies[self.body].position);
        self.occultors.clear();
        for index in 0..radii.len() - 1 {
            let other = self.other(index);
            let there = &places.bodies[other].position;
            let r = T::splat(radii[other] * self.scale).only(z.lt(there[2]));
            self.occultors.push(Disc { x: (there[0] - *x) * scale, y: (there[1] - *y) * scale, r });
        }
        self.source = None;
        if light.reflects {
            let primary = &self.occultors[0];
            self.source = Some([primary.x, primary.y, (places.bodies[0].position[2] - *z) * scale]);
        }
    }

    /// The body that an occultor is.
    #[inline(always)]
    fn other(&self, occultor: usize) -> usize {
        occultor + usize::from(occultor >= self.body)
    }

    /// The change of flux as the bodies shift, and one of them tilts.
    #[inline(always)]
    fn moved(
        &self,
        meter: &Meter<T>,
        shifts: &[Shift<T>],
        tilt: Option<(usize, [T::Scalar; 2])>,
    ) -> T {
        let own = &shifts[self.body];
        let mut sum = T::zero();
        for index in 0..self.occultors.len() {
            if meter.reading.feels(index) {
                for axis in 0..2 {
                    let shift = shifts[self.other(index)].position[axis] - own.position[axis];
                    sum = meter.get(MapOutput::Occultor(index, axis)).mul_add(shift, sum);
                }
            }
        }
        if self.source.is_some() {
            for axis in 0..3 {
                let shift = shifts[0].position[axis] - own.position[axis];
                sum = meter.get(MapOutput::Source(axis)).mul_add(shift, sum);
            }
        }
        sum = meter.get(MapOutput::Theta).mul_add(own.theta, sum * T::splat(self.scale));
        if let Some((_, [inc, obl])) = tilt.filter(|tilt| tilt.0 == self.body) {
            sum += meter.get(MapOutput::Inc) * T::splat(inc)
                + meter.get(MapOutput::Obl) * T::splat(obl);
        }
        sum
    }

    /// The change of flux as `body` grows. If it is this one, everything else shrinks.
    #[inline(always)]
    fn grown(&self, meter: &Meter<T>, body: usize) -> T {
        let mut sum = T::zero();
        for (index, disc) in self.occultors.iter().enumerate() {
            if body == self.other(index) {
                sum = meter.get(MapOutput::Occultor(index, 2));
            } else if body == self.body && meter.reading.feels(index) {
                for (part, length) in [disc.x, disc.y, disc.r].into_iter().enumerate() {
                    sum -= meter.get(MapOutput::Occultor(index, part)) * length;
                }
            }
        }
        if let Some(source) = self.source.as_ref().filter(|_| body == self.body) {
            for (part, &length) in source.iter().enumerate() {
                sum -= meter.get(MapOutput::Source(part)) * length;
            }
        }
        sum * T::splat(self.scale)
    }
}
