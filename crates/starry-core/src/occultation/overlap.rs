//! Where one occultor lies on the unit disk.
//!
//! In its own frame the occultor, of radius r, is at (b, 0), and d = b − r. The angle ψ runs
//! anticlockwise along its edge from the point nearest the disk's centre. With s = sin(ψ/2) and
//! c = cos(ψ/2), a point of the edge has
//!
//! x = d + 2r s², y = −2r s c, z² = z₀² − 4br s², x dy − y dx = r(2b s² − d) dψ.

use crate::elliptic::LEAST_KC;
use crate::number::{Angle, Mask, Real};

/// An occultor on the sky, in radii of the body that it hides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Disc<T> {
    pub x: T,
    pub y: T,
    pub r: T,
}

impl<T: Real> Disc<T> {
    #[inline(always)]
    pub fn unit() -> Self {
        Self { x: T::zero(), y: T::zero(), r: T::one() }
    }

    /// Whether it surely hides the whole unit disk. It errs towards no, and takes no square root.
    #[inline(always)]
    pub fn engulfs(&self) -> T::Mask {
        let spare = (self.r - 1.0).max(T::zero()) * (1.0 - 1e-15);
        self.x.mul_add(self.x, self.y * self.y).lt(spare * spare)
    }

    /// Whether two discs may share any area. It errs towards yes, and takes no square root.
    #[inline(always)]
    pub fn meets(&self, other: &Self) -> T::Mask {
        let (x, y) = (self.x - other.x, self.y - other.y);
        let reach = (self.r + other.r) * (1.0 + 1e-15);
        x.mul_add(x, y * y).le(reach * reach) & T::zero().lt(self.r)
    }
}

/// The quantities that every kernel starts from, each formed without cancellation.
#[derive(Clone, Copy)]
pub(crate) struct Overlap<T: Real> {
    /// Where the whole disk is hidden.
    pub total: T::Mask,
    /// Where part of it is. Other lanes hold an occultor of radius zero.
    pub touching: T::Mask,
    /// Where the edge crosses the limb, as opposed to lying inside it.
    pub partial: T::Mask,
    /// From the disk's centre to the occultor's.
    pub direction: Angle<T>,
    pub b: T,
    pub r: T,
    pub d: T,
    /// z at ψ = 0.
    pub z0: T,
    pub z0_squared: T,
    /// The parameter of the elliptic integrals: z₀²/4br if partial, else its inverse.
    pub m: T,
    /// √m, where partial.
    pub k: T,
    /// √(1 − m).
    pub kc: T,

    /// Half the angle of the limb that is hidden.
    pub lambda: T,
}

impl<T: Real> Overlap<T> {
    /// Lanes that are not `wanted` are classed as usual for `total`, but never as `touching`.
    #[inline(always)]
    pub fn new(disc: &Disc<T>, wanted: T::Mask) -> Self {
        let one = T::one();
        let (b, direction) = Angle::polar(disc.x, disc.y);
        // g = 1 − |d|. A gap within the stand-in for b = 0 is no gap.
        let g = (one - disc.r.max(b)) + b.min(disc.r);
        let crossing = T::of(1e-39).lt(g);
        let total = !crossing & b.lt(disc.r);
        let touching = crossing & wanted;
        let (b, r) = (T::select(touching, b, T::of(0.5)), disc.r.only(touching));
        let g = T::select(touching, g, T::of(0.5));
        // e = b + r − 1.
        let e = (b.max(r) - 1.0) + r.min(b);
        let partial = T::zero().lt(e);
        let d = b - r;
        let (z0_squared, span) = (g * (one + d.abs()), b * r * 4.0);
        let outer = b + r + 1.0;
        let scale = T::select(partial, span, z0_squared).fast_recip();
        let m = T::select(partial, z0_squared, span) * scale;
        let kc_squared = (e.abs() * outer * scale).max(T::of(LEAST_KC * LEAST_KC));
        let (z0, kc) = (z0_squared.fast_sqrt(), kc_squared.fast_sqrt());
        let (mut lambda, mut k) = (T::zero(), one);
        if partial.any() {
            k = T::select(partial, m, one).fast_sqrt();
            // tan(λ/2) = √((1 − d) e / ((1 + d)(1 + b + r))), where (1 − d)(1 + d) = z₀².
            let near = T::select(d.lt(T::zero()), g, one + d);

            lambda = (k * kc * span).arctan(near * outer).only(partial) * 2.0;
        }
        let direction = Angle {
            cos: T::select(touching, direction.cos, one),
            sin: direction.sin.only(touching),
        };
        Self { total, touching, partial, direction, b, r, d, z0, z0_squared, m, k, kc, lambda }
    }

    /// The edge is on the disk for |ψ| < κ.
    #[inline(always)]
    pub fn kappa(&self) -> T {
        if !self.partial.any() {
            return T::pi();
        }
        T::select(self.partial, self.k.arctan(self.kc) * 2.0, T::pi())
    }

    /// One lane.
    #[inline(always)]
    pub fn lane(&self, i: usize) -> Overlap<T::Scalar> {
        let lane = |value: &T| value.lanes()[i];
        Overlap {
            total: self.total.lane(i),
            touching: self.touching.lane(i),
            partial: self.partial.lane(i),
            direction: self.direction.lane(i),
            b: lane(&self.b),
            r: lane(&self.r),
            d: lane(&self.d),
            z0: lane(&self.z0),
            z0_squared: lane(&self.z0_squared),
            m: lane(&self.m),
            k: lane(&self.k),
            kc: lane(&self.kc),

            lambda: lane(&self.lambda),
        }
    }

    /// x, in the occultor's frame, where sin²(ψ/2) = `s_squared`.
    #[inline(always)]
    pub fn x(&self, s_squared: T) -> T {
        (self.r + self.r).mul_add(s_squared, self.d)
    }

    /// (x dy − y dx)/dψ.
    #[inline(always)]
    pub fn sweep(&self, s_squared: T) -> T {
        self.r * (self.b + self.b).mul_add(s_squared, -self.d)
    }

    /// The point of the edge at ψ, as x and y in the occultor's frame, and z²; and ψ/2.
    #[inline(always)]
    pub fn edge(&self, psi: T) -> ([T; 3], Angle<T>) {
        let half = Angle::from_radians(psi * 0.5);
        let s_squared = half.sin.squared();
        let z_squared = (self.b * self.r * -4.0).mul_add(s_squared, self.z0_squared);
        ([self.x(s_squared), self.r * -2.0 * half.sin * half.cos, z_squared], half)
    }
}
