//! Where one occultor lies on the unit disk.
//!
//! In its own frame the occultor, of radius r, is at (b, 0), and d = b − r. The angle ψ runs
//! anticlockwise along its edge from the point nearest the disk's centre. With s = sin(ψ/2) and
//! c = cos(ψ/2), a point of the edge has
//!
//! x = d + 2r s², y = −2r s c, z² = z₀² − 4br s², x dy − y dx = r(2b s² − d) dψ.

use crate::elliptic::LEAST_KC;
use crate::number::{Angle, Mask, Real, Scalar};

/// A length that hides or shows nothing in any precision, and whose powers could underflow.
pub(super) const NEGLIGIBLE: f64 = 1e-39;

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

    /// One lane.
    #[inline(always)]
    pub fn lane(&self, i: usize) -> Disc<T::Scalar> {
        Disc { x: self.x.lanes()[i], y: self.y.lanes()[i], r: self.r.lanes()[i] }
    }

    /// The square of its distance from the disk's centre.
    #[inline(always)]
    pub fn b_squared(&self) -> T {
        self.x.mul_add(self.x, self.y * self.y)
    }

    /// Whether it is so near the disk's centre, in the first lane, that its direction turns much
    /// faster than the flux changes. See [`Overlap::steady`].
    #[inline(always)]
    pub fn is_central(&self) -> bool {
        let r = self.r.lanes()[0].value();
        16.0 * self.b_squared().lanes()[0].value().sqrt() < f64::min(r, 1.0 - r)
    }

    /// Whether it surely hides the whole unit disk.
    #[inline(always)]
    pub fn engulfs(&self) -> T::Mask {
        self.contains(&Self::unit())
    }

    /// Whether it surely covers all of an `other` disc. It errs towards no, and takes no square root.
    #[inline(always)]
    pub fn contains(&self, other: &Self) -> T::Mask {
        let (x, y) = (self.x - other.x, self.y - other.y);
        let spare = (self.r - other.r).max(T::zero()) * (1.0 - 1e-15);
        x.mul_add(x, y * y).lt(spare * spare)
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
pub(super) struct Overlap<T: Real> {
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
    /// The occultor's y in its frame. It is zero, but has derivatives in a [steady](Self::steady) one.
    pub drift: T,
    /// z at ψ = 0.
    pub z0: T,
    pub z0_squared: T,
    /// The parameter of the elliptic integrals: z₀²/4br if partial, else its inverse. The first
    /// is k² of Luger et al. (2019), Appendix D.1.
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
        let (b, direction) = Angle::polar(disc.x, disc.y);
        Self::at(b, direction, disc.r, wanted)
    }

    /// The same, but for duals near b = 0 in a frame that stands still while the occultor moves.
    ///
    /// A frame that follows it turns at the rate 1/b, so the nth derivative would lose 1/bⁿ to
    /// rounding, and have no value at b = 0. Only [`edge`](Self::edge) allows for the `drift`.
    #[inline(always)]
    pub fn steady(disc: &Disc<T>, wanted: T::Mask) -> Self {
        if !(T::Scalar::DUAL && disc.is_central()) {
            return Self::new(disc, wanted);
        }
        let Disc { x, y, .. } = disc.lane(0);
        let direction = Angle::splat(Angle::polar(x.frozen(), y.frozen()).1);
        let (b, drift) = (-direction).turn(disc.x, disc.y);
        Self { drift, ..Self::at(b, direction, disc.r, wanted) }
    }

    #[inline(always)]
    fn at(b: T, direction: Angle<T>, r: T, wanted: T::Mask) -> Self {
        let one = T::one();
        // g = 1 − |d|. Its first subtraction is exact wherever g is small, however large the occultor.
        let (larger, smaller) = (r.max(b), b.min(r));
        let g =
            T::select(larger.lt(T::of(2.0)), (one - larger) + smaller, one - (larger - smaller));
        let crossing = T::of(NEGLIGIBLE).lt(g);
        let total = !crossing & b.lt(r);
        let touching = crossing & wanted & T::of(NEGLIGIBLE).lt(r);
        let (b, r) = (T::select(touching, b, T::of(0.5)), r.only(touching));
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
        let drift = T::zero();
        Self {
            total,
            touching,
            partial,
            direction,
            b,
            r,
            d,
            drift,
            z0,
            z0_squared,
            m,
            k,
            kc,
            lambda,
        }
    }

    /// The edge is on the disk for |ψ| < κ, as in Luger et al. (2019), Appendix D.2.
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
            drift: lane(&self.drift),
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

    /// The point of the edge at ψ, which is within π of zero.
    #[inline(always)]
    pub fn edge(&self, psi: T) -> EdgePoint<T> {
        let (sin, cos) = (psi * 0.25).sin_cos_octant();
        let (s, c) = (sin * cos * 2.0, (cos - sin) * (cos + sin));
        let s_squared = s * s;
        let normal = [self.r * s_squared.mul_add(T::of(2.0), -T::one()), self.r * -2.0 * s * c];
        let mut point = EdgePoint {
            x: self.x(s_squared),
            y: normal[1],
            z_squared: (self.b * self.r * -4.0).mul_add(s_squared, self.z0_squared),
            sweep: self.sweep(s_squared),
            outward: -(self.b * normal[1]),
            normal,
        };
        if T::Scalar::DUAL {
            point.y += self.drift;
            point.z_squared -= self.drift * (point.y + normal[1]);
            point.sweep += self.drift * normal[1];
            point.outward += self.drift * normal[0];
        }
        point
    }
}

/// A point of an occultor's edge, in its frame.
pub(super) struct EdgePoint<T> {
    pub x: T,
    pub y: T,
    pub z_squared: T,
    /// (x dy − y dx)/dψ.
    pub sweep: T,
    /// (x dx + y dy)/dψ.
    pub outward: T,
    /// From the occultor's centre to the point.
    pub normal: [T; 2],
}
