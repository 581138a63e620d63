//! The geometries at which the flux has no derivative. Duals get NaN there, in those derivatives
//! alone that cross the kink.

use super::overlap::Disc;
use super::terminator::Source;
use crate::number::Scalar;

/// Zero, with NaN for each derivative that the flux does not have. For a result that is already its
/// derivative with respect to a place, `taken` is 1.
pub(crate) fn undefined_derivatives<S: Scalar>(
    occultors: &[Disc<S>],
    source: Option<&Source<S>>,
    taken: usize,
) -> S {
    if occultors.iter().any(Disc::engulfs) {
        return S::zero();
    }
    // The nth power of a `gap` of zero has no derivatives below the nth.
    let from_order = |order: usize, gap: S| {
        (taken + 1..order).fold(gap, |power, _| power * gap).undefined_derivatives()
    };
    let mut sum = S::zero();
    for (index, disc) in occultors.iter().enumerate() {
        // At a contact the flux goes as the power 3/2 of the gap.
        if let Some(gap) = contact(disc) {
            sum += from_order(2, gap);
        }
        // Where two equal discs coincide, the area that they cover has a corner.
        for other in occultors[..index].iter().chain([&Disc::unit()]) {
            let gaps = [disc.x - other.x, disc.y - other.y, disc.r - other.r];
            if disc.meets(&Disc::unit()) && gaps.iter().all(|gap| gap.value() == 0.0) {
                gaps.into_iter().for_each(|gap| sum += from_order(1, gap));
            }
        }
    }
    // The crescent at new and full phase goes as |α|³, and beside them only two orders are computed.
    for drift in source.and_then(Source::drift).into_iter().flatten() {
        sum += from_order(3, drift);
    }
    sum
}

/// The gap, if the occultor is exactly at a contact, or is on the disk and has shrunk to nothing.
fn contact<S: Scalar>(disc: &Disc<S>) -> Option<S> {
    let (b, r) = (disc.b_squared().sqrt(), disc.r);
    let gaps = if r.value() == 0.0 && b.value() <= 1.0 {
        [r, r]
    } else {
        [b - r - 1.0, b - (r - 1.0).abs()]
    };
    gaps.into_iter().find(|gap| gap.value() == 0.0)
}
