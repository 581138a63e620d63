//! How a map is turned, split so that only a turn about z changes from sample to sample:
//!
//! Rz(obl) · Rx(90° − inc) · R(axis, θ) = `to_sky` · Rz(θ) · `to_spin`.

use super::Map;
use crate::number::{Angle, Real, Scalar};
use crate::rotation::Rotation;

pub(super) struct Frame<S> {
    /// From the map's frame to one whose z is the axis of spin.
    pub to_spin: Rotation<S>,
    pub to_sky: Rotation<S>,
    obl: Angle<S>,
}

impl<S: Scalar> Frame<S> {
    #[inline(never)]
    pub fn new(map: &Map<S>) -> Self {
        let (axis, obl) = (map.axis(), Angle::from_degrees(map.obl));
        let tilt = Rotation::about_x(Angle::right() - Angle::from_degrees(map.inc));
        let (upright, seen) = (Rotation::towards(axis), Rotation::towards(tilt.turn(axis)));
        // Both `tilt · upright` and `seen` take ẑ to the pole, so they differ by a turn about z.
        let x = [S::one(), S::zero(), S::zero()];
        let [cos, sin, _] = seen.inverse().turn(tilt.turn(upright.turn(x)));
        Self {
            to_spin: Rotation { alpha: Angle { cos, sin }, ..upright.inverse() },
            to_sky: Rotation { alpha: obl + seen.alpha, ..seen },
            obl,
        }
    }

    /// No turn at all, which serves for a uniform map.
    pub fn unturned() -> Self {
        let none = Rotation::about_x(Angle::zero());
        Self { to_spin: none, to_sky: none, obl: Angle::zero() }
    }

    /// The axes that a rise in `inc` and in `obl` turn the map about, as they are before `to_sky`.
    pub fn tilt_axes(&self) -> [[S; 3]; 2] {
        let axes = [[-self.obl.cos, -self.obl.sin, S::zero()], [S::zero(), S::zero(), S::one()]];
        axes.map(|axis| self.to_sky.inverse().turn(axis))
    }

    /// Where a point of the map is on the sky.
    #[inline(always)]
    pub fn point_to_sky<T: Real<Scalar = S>>(&self, spin: Angle<T>, point: [T; 3]) -> [T; 3] {
        let [x, y, z] = self.to_spin.turn(point);
        let (x, y) = spin.turn(x, y);
        self.to_sky.turn([x, y, z])
    }

    /// The inverse of [`point_to_sky`](Self::point_to_sky).
    #[inline(always)]
    pub fn point_from_sky<T: Real<Scalar = S>>(&self, spin: Angle<T>, point: [T; 3]) -> [T; 3] {
        let [x, y, z] = self.to_sky.inverse().turn(point);
        let (x, y) = (-spin).turn(x, y);
        self.to_spin.inverse().turn([x, y, z])
    }
}
