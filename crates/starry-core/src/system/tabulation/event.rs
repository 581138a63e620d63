//! The contacts of a transit or an eclipse.
//!
//! Within a window, the square of the distance on the sky is expanded in a Chebyshev series. Its
//! coefficients prove that it is convex, or else no table is made. A convex function takes each value
//! at most twice, so no contact can be missed.

use crate::chebyshev::{Interpolator, NODES, Series};
use crate::number::{Real, Scalar, Task, VectorLevel, kernel};
use crate::orbit::Moment;
use crate::system::motion::Positions;
use crate::system::plan::{Group, Plan};
use crate::system::shaped_contacts::{Contour, ShapedContacts};
use crate::system::windows::Window;

/// Edges that come this close to touching, in the square of their distance, are left undecided.
const TANGENT: f64 = 1e-9;

/// d², as a function of x from −1 to 1 across a window.
pub(super) struct Separation {
    window: Window,
    square: Series,
    slope: Series,
    /// Where it is least, and its value and second derivative there.
    closest: f64,
    least: f64,
    curvature: f64,
}

impl Separation {
    /// None if the series has not converged, or is not convex.
    pub fn new<S: Scalar>(plan: &Plan<S>, window: Window, level: VectorLevel) -> Option<Self> {
        let mut square = S::dispatch(level, Expansion { plan, window });
        // Positions are rounded in proportion to the size of the orbit.
        let a = plan.dynamics[window.body].orbit?.a.value();
        let rounding = 1e-14 * (1.0 + a) * square.at(1.0).max(square.at(-1.0)).sqrt();
        let converged = square.tail() <= rounding;
        square.trim(0.2 * rounding);

        // T₂″ = 4, and |Tₖ″| ≤ k² (k² − 1)/3.
        let bound = |(k, c): (usize, &f64)| c.abs() * (k * k * (k * k - 1)) as f64 / 3.0;
        let rest: f64 = square.coefficients().iter().enumerate().skip(3).map(bound).sum();
        if !(converged && 4.0 * square.coefficients().get(2)? > rest) {
            return None;
        }
        let slope = square.derivative();
        let second = slope.derivative();
        let closest = newton(&slope, &second, 0.0, 0.0)?;
        let (least, curvature) = (square.at(closest), second.at(closest));
        Some(Self { window, square, slope, closest, least, curvature })
    }

    /// The rising phases between which the flux of a `group` is smooth, or None if they are in doubt.
    pub fn contacts<S: Scalar>(&self, plan: &Plan<S>, group: &Group<S>) -> Option<Vec<f64>> {
        let (Window { body, centre, half_width, .. }, motion, radii) =
            (self.window, &plan.motion, &group.radii);
        let is_in_front = || {
            let mut positions = Positions::new();
            motion.locate(&motion.moment_at(body, S::of(centre)), &mut positions);
            positions.bodies[0].position[2].lt(positions.bodies[body].position[2])
        };
        let among = group.ellipsoid().map(|light| Contour::Among(light, body));
        let shaped = || group.shape_of(body).filter(|_| is_in_front()).map(Contour::Shaped);
        let Some(shaped) = among.or_else(shaped) else {
            return self.contacts_of_discs([radii[0].value(), radii[body].value()]);
        };
        let origin: Moment<S> = motion.moment_at(body, S::of(centre));
        let days = motion.orbit_clock(body).rate.recip() * half_width;
        let mut contacts = Vec::new();
        ShapedContacts { motion, shaped, other: 0, radii, origin, days }
            .find([-1.0, 1.0], &mut contacts, &mut || false)
            .ok()?;
        // A shape that comes near and makes no contact may yet graze too briefly to be found.
        if contacts.len() < 2 {
            let reach = radii[0].value() + shaped.reach(0, radii).value();
            return (self.least > reach * reach + TANGENT).then(Vec::new);
        }
        contacts.iter_mut().for_each(|x| *x = centre + half_width * *x);
        contacts.is_sorted_by(|early, late| early < late).then_some(contacts)
    }

    /// Those phases for discs of these radii. They are the
    /// four contacts, or the two of a grazing event with its middle, or none if the bodies miss.
    /// It is None if they all but touch.
    fn contacts_of_discs(&self, [a, b]: [f64; 2]) -> Option<Vec<f64>> {
        let (outer, inner) = ((a + b).powi(2), (a - b).powi(2));
        if self.least > outer + TANGENT {
            return Some(Vec::new());
        }
        if self.least > outer - TANGENT {
            return None;
        }
        let mut contacts = Vec::with_capacity(4);
        contacts.push(self.crossing(outer, -1.0)?);
        if self.least < inner - TANGENT {
            contacts.extend([self.crossing(inner, -1.0)?, self.crossing(inner, 1.0)?]);
        } else {
            contacts.push(self.closest);
        }
        contacts.push(self.crossing(outer, 1.0)?);
        for x in &mut contacts {
            *x = self.window.centre + self.window.half_width * *x;
        }
        contacts.is_sorted_by(|early, late| early < late).then_some(contacts)
    }

    /// Where d² has the value `square`, on one `side` of its least.
    fn crossing(&self, square: f64, side: f64) -> Option<f64> {
        let parabola = self.closest + side * (2.0 * (square - self.least) / self.curvature).sqrt();
        newton(&self.square, &self.slope, square, parabola).filter(|x| x.abs() < 1.0)
    }
}

/// Where `series` has `value`, or the end of the window beyond which it does.
fn newton(series: &Series, slope: &Series, value: f64, start: f64) -> Option<f64> {
    let mut x = start.clamp(-1.0, 1.0);
    for _ in 0..30 {
        let before = x;
        x = (x - (series.at(x) - value) / slope.at(x)).clamp(-1.0, 1.0);
        // The error that is left is about the square of the step.
        if (x - before).abs() < 1e-9 {
            return Some(x);
        }
    }
    None
}

struct Expansion<'a, S: Scalar> {
    plan: &'a Plan<S>,
    window: Window,
}

impl<S: Scalar> Task<S> for Expansion<'_, S> {
    type Output = Series;

    fn run<T: Real<Scalar = S>>(self) -> Series {
        let (Self { plan, window }, interpolator) = (self, Interpolator::<S>::shared(NODES));
        let phase = |node: usize| window.centre + window.half_width * interpolator.nodes[node];
        let phases: [S; NODES] = std::array::from_fn(|node| S::of(phase(node)));
        kernel!(T, {
            let (mut squares, mut positions) = ([0.0; NODES], Positions::new());
            for first in (0..NODES).step_by(T::LANES) {
                let moment = plan.motion.moment_at(window.body, T::load(&phases[first..]));
                plan.motion.locate(&moment, &mut positions);
                let [x, y] = positions.separation([window.body, 0]);
                let square = x.mul_add(x, y * y);
                for (slot, lane) in squares[first..].iter_mut().zip(square.lanes()) {
                    *slot = lane.value();
                }
            }
            interpolator.series::<T, NODES>(&squares)
        })
    }
}
