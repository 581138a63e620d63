//! The shape of a body, and how it is seen.
//!
//! A body is the image p = M s of the unit sphere, where M is a stretch along z, a squeeze along
//! the axis of spin and a rotation. The rows m₁ and m₂ of M give x and y on the sky. In the *frame of
//! view*, whose third axis is along m₁ × m₂, what is in view is the hemisphere z > 0, and the sky is a
//! linear image of the unit disk.

use crate::number::{Angle, Scalar, dot};

pub(super) type Vector<S> = [S; 3];

pub(super) fn cross<S: Scalar>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// a + `factor` b.
fn plus<S: Scalar>(a: Vector<S>, factor: S, b: Vector<S>) -> Vector<S> {
    [0, 1, 2].map(|i| b[i].mul_add(factor, a[i]))
}

pub(super) fn scaled<S: Scalar>(a: Vector<S>, factor: S) -> Vector<S> {
    a.map(|part| part * factor)
}

/// One body in one band. Angles are in degrees.
#[derive(Clone, Debug)]
pub(crate) struct Figure<S> {
    pub axis: Vector<S>,
    pub inc: S,
    pub obl: S,
    pub oblateness: S,
    pub elongation: S,
    pub gravity_darkening: S,
    /// The outer and inner radius of its ring, and the share of light that it stops.
    pub ring: Option<[S; 3]>,
    /// The latitude, longitude, radius and contrast of each.
    pub spots: Vec<[S; 4]>,
}

impl<S: Scalar> Figure<S> {
    pub fn sphere() -> Self {
        let (zero, spots) = (S::zero(), Vec::new());
        let (axis, inc) = ([zero, S::one(), zero], S::of(90.0));
        Self {
            axis,
            inc,
            obl: zero,
            oblateness: zero,
            elongation: zero,
            gravity_darkening: zero,
            ring: None,
            spots,
        }
    }
}

/// A body at one angle of spin.
#[derive(Clone, Copy)]
pub(super) struct Pose<S> {
    /// The axes of the frame of view, in the map's frame.
    pub basis: [Vector<S>; 3],
    /// The sky's x and y are a x + b y and c y in that frame: a, b and c.
    pub sky: [S; 3],
    /// The surface's normal at q is along (`normal[0]`·q, `normal[1]`·q, z).
    pub normal: [Vector<S>; 2],
    /// The axis of spin, in the frame of view.
    pub pole: Vector<S>,
}

impl<S: Scalar> Pose<S> {
    /// The area on the sky, over that in the frame of view.
    pub fn area(&self) -> S {
        self.sky[0] * self.sky[2]
    }

    /// A vector on the sky, in the frame of view.
    pub fn unproject(&self, [x, y]: [S; 2]) -> Vector<S> {
        let y = y / self.sky[2];
        [(x - self.sky[1] * y) / self.sky[0], y, S::zero()]
    }

    /// A vector of the map's frame, in the frame of view.
    pub fn in_view(&self, vector: Vector<S>) -> Vector<S> {
        self.basis.map(|axis| dot(&axis, &vector))
    }
}

/// A figure, with what its poses share.
#[derive(Clone)]
pub(super) struct Solid<S> {
    pub figure: Figure<S>,
    /// The rows of Rz(obl) Rx(90° − inc).
    tilt: [Vector<S>; 3],
    /// The pose at θ = 0, if the spin changes nothing that counts.
    still: Option<Pose<S>>,
}

impl<S: Scalar> Solid<S> {
    pub fn new(figure: Figure<S>, turns: bool) -> Self {
        let (inc, obl) = (Angle::from_degrees(figure.inc), Angle::from_degrees(figure.obl));
        let tilt = [
            [obl.cos, -obl.sin * inc.sin, obl.sin * inc.cos],
            [obl.sin, obl.cos * inc.sin, -obl.cos * inc.cos],
            [S::zero(), inc.cos, inc.sin],
        ];
        let solid = Self { figure, tilt, still: None };
        Self { still: (!turns).then(|| solid.pose(S::zero())), ..solid }
    }

    /// The pose after so many `turns` of spin.
    #[inline(never)]
    pub fn pose(&self, turns: S) -> Pose<S> {
        if let Some(pose) = self.still {
            return pose;
        }
        let Figure { axis, oblateness, elongation, .. } = self.figure;
        let spin = Angle::from_turns(turns);
        let [m1, m2, m3] = self.tilt.map(|row| {
            // Rodrigues's formula, for the turn by −θ.
            let turned = plus(scaled(row, spin.cos), spin.sin, cross(row, axis));
            let [x, y, z] =
                plus(turned, dot(&axis, &row) * (S::one() - spin.cos - oblateness), axis);
            [x, y, z * (elongation + 1.0)]
        });
        let sight = cross(m1, m2);
        let (area, height) = (dot(&sight, &sight).sqrt(), dot(&m2, &m2).sqrt());
        let (up, toward) = (scaled(m2, height.recip()), scaled(sight, area.recip()));
        let basis = [cross(up, toward), up, toward];
        let in_view = |vector: Vector<S>| basis.map(|axis| dot(&axis, &vector));
        Pose {
            basis,
            sky: [area / height, dot(&m1, &up), height],
            // A normal goes with the cofactors of M, of which `sight` is the third row.
            normal: [cross(m2, m3), cross(m3, m1)].map(|row| scaled(in_view(row), area.recip())),
            pole: in_view(axis),
        }
    }

    /// Two conjugate radii of the unit circle about the axis of spin, on the sky.
    pub fn equator(&self) -> [[S; 2]; 2] {
        let [x, y, z] = self.tilt.map(|row| dot(&row, &self.figure.axis));
        let share = (z.abs() + 1.0).recip();
        [[S::one() - x * x * share, -x * y * share], [-x * y * share, S::one() - y * y * share]]
    }

    /// Bounds on the least and the greatest radius of the body itself, in its equatorial radii.
    pub fn radii(&self) -> [f64; 2] {
        [1.0 - self.figure.oblateness.value(), 1.0 + self.figure.elongation.value()]
    }

    /// The distance beyond which it hides nothing, in the same unit.
    pub fn reach(&self) -> f64 {
        self.radii()[1].max(self.figure.ring.map_or(0.0, |ring| ring[0].value()))
    }

    pub fn turns(&self) -> bool {
        self.still.is_none()
    }
}
