//! The commonest anomaly by the shortest way: a uniform map, behind one occultor or none.

use std::sync::Arc;

use super::frame::Frame;
use super::velocity::receding_sign;
use super::{Map, MapPlan, MapWorkspace, Spin, Wanted};
use crate::error::Result;
use crate::number::{Angle, Mask, Real, Scalar};
use crate::occultation::{Disc, Spinning};

pub(crate) struct PlainDisk<S: Scalar> {
    pub flux: Arc<MapPlan<S>>,
    spinning: Spinning<S>,
    /// The angle on the sky of the frame's x axis.
    across: Angle<S>,
    /// The unocculted flux.
    pub whole: S,
    /// That, or minus that where the x axis is on the side that approaches.
    weight: S,
}

impl<S: Scalar> PlainDisk<S> {
    /// None unless this `band` of the map is uniform, and its law has a [series](Spinning).
    pub fn new(map: &Map<S>, band: usize, occultors: usize, shear: S) -> Result<Option<Self>> {
        let (&[whole], false) = (map.used_coefficients(band), map.has_spots()) else {
            return Ok(None);
        };
        let (profile, frame) =
            (map.law.expand(map.band_u(band), false)?.into_profile(), Frame::new(map));
        let tilt = frame.to_sky.beta;
        let Some(spinning) = Spinning::new(&profile, shear, [-tilt.sin, tilt.cos]) else {
            return Ok(None);
        };
        let flux = map.plan(band..band + 1, occultors, false, Wanted::default())?;
        let weight = whole * receding_sign(&frame);
        Ok(Some(Self { flux, spinning, across: frame.to_sky.alpha, whole, weight }))
    }

    /// Whether it serves one occultor at any place.
    pub fn serves_everywhere(&self) -> bool {
        self.spinning.serves_everywhere()
    }

    /// The lanes that it serves.
    #[inline(always)]
    pub fn serves<T: Real<Scalar = S>>(&self, occultors: &[Disc<T>]) -> T::Mask {
        let (mut occulted, mut unserved) = (T::Mask::splat(false), T::Mask::splat(false));
        for disc in occultors {
            let near = disc.meets(&Disc::unit());
            let reaches =
                T::Mask::splat(self.spinning.serves_everywhere()) | Spinning::reaches(disc);
            unserved = unserved | (near & (occulted | !reaches));
            occulted = occulted | near;
        }
        !unserved
    }

    /// In the lanes that are `served`: the flux, and the integral of the intensity times the velocity
    /// over v sin i.
    #[inline(always)]
    pub fn moments<T: Real<Scalar = S>>(
        &self,
        occultors: &[Disc<T>],
        served: T::Mask,
        work: &mut MapWorkspace<T>,
    ) -> [T; 2] {
        let mut hidden = T::zero();
        for disc in occultors {
            let wanted = served & disc.meets(&Disc::unit());
            if wanted.any() {
                let (x, y) = Angle::splat(-self.across).turn(disc.x, disc.y);
                hidden += self.spinning.hidden(&Disc { x, y, r: disc.r }, wanted);
            }
        }
        self.flux.evaluate(&Spin::Turns(T::zero()), occultors, None, work);
        [work.flux[0], hidden * T::splat(-self.weight)]
    }
}
