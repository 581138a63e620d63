//! All that a call can work out about a body that is no disc.

use std::borrow::Cow;

use num_dual::Dual64;

use super::arrangement::{Arc, Placed, arrange};
use super::limb::Clipped;
use super::silhouette::{Figure, Silhouette};
use super::trigonometric::Curve;
use crate::number::{Angle, Scalar};
use crate::occultation::Disc;
use crate::occultation::two_limbs::TwoLimbs;

/// A change of a figure, by which a derivative is wanted.
pub(crate) enum Variation {
    /// Its edges move. The figure and the turns of its spin carry their derivatives.
    Edges { figure: Box<Figure<Dual64>>, turns: f64 },
    /// Its rings darken.
    Opacity,
}

/// A shape at one moment.
#[derive(Clone)]
pub(super) struct View<S> {
    pub silhouette: Silhouette<S>,
    /// Its arcs while it overlaps nothing, and the same for the derivative by the opacity if that is wanted.
    pub arcs: Vec<Arc<S>>,
    pub arcs_by_opacity: Vec<Arc<S>>,
    /// For each variation: the derivative of each region's edge. The opacity has none.
    pub shifts: Vec<Vec<Curve<S>>>,
}

impl<S: Scalar> View<S> {
    pub fn new(silhouette: Silhouette<S>) -> Self {
        let arcs = arrange(&[Placed { silhouette: &silhouette, disc: Disc::unit() }], None);
        Self { silhouette, arcs, arcs_by_opacity: Vec::new(), shifts: Vec::new() }
    }
}

/// How a shape lies against the edge of the unit disc.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clearance {
    /// A number that tells apart the ways in which its arcs cross that edge. The hidden light is analytic
    /// until it changes.
    pub pattern: u64,
    /// The least distance from that edge of any corner, or of any point at which an arc runs parallel to it.
    /// It is zero where the pattern changes.
    pub gap: f64,
}

/// A body's figure, with the derivatives that are wanted of it.
pub(crate) struct Shape<S> {
    figure: Figure<S>,
    pub(super) variations: Vec<Variation>,
    /// Its one view, unless that changes as the body spins.
    rigid: Option<View<S>>,
    /// It hides nothing beyond this distance, in its radii.
    pub reach: f64,
    /// The same shape, if it is two half discs and no more.
    pub two_limbs: Option<TwoLimbs<S>>,
}

impl<S: Scalar> Shape<S> {
    #[inline(never)]
    pub fn new(figure: Figure<S>, variations: Vec<Variation>) -> Self {
        let Figure { asymmetry, ref outline, oblateness, elongation, rings, node, .. } = figure;
        let has_no_more =
            outline.is_empty() && oblateness.or(elongation).is_none() && rings.is_none();
        let two_limbs = asymmetry.filter(|_| has_no_more).map(|asymmetry| TwoLimbs {
            radii: [S::one() - asymmetry, S::one() + asymmetry].map(S::sqrt),
            leading: Angle::from_degrees(node),
        });
        let mut shape = Self { reach: figure.reach(), two_limbs, figure, variations, rigid: None };
        if shape.figure.elongation.is_none() {
            shape.rigid = Some(shape.view(S::zero(), true).into_owned());
        }
        shape
    }

    /// Whether its silhouette changes as it spins.
    pub fn turns(&self) -> bool {
        self.rigid.is_none()
    }

    /// The number of waves around its edge. An ellipse has two.
    pub fn waves(&self) -> f64 {
        self.figure.outline.len().div_ceil(2).max(2) as f64
    }

    /// The shape when it has spun by `turns`. Unless it is `varied`, the view may lack the derivatives.
    pub(super) fn view(&self, turns: S, varied: bool) -> Cow<'_, View<S>> {
        if let Some(rigid) = &self.rigid {
            return Cow::Borrowed(rigid);
        }
        let mut view = View::new(Silhouette::new(&self.figure, turns));
        for variation in self.variations.iter().filter(|_| varied) {
            view.shifts.push(match variation {
                Variation::Edges { figure, turns: rate } => {
                    let (regions, _) = figure.regions(Dual64::new(turns.value(), *rate));
                    regions
                        .iter()
                        .map(|region| region.edge.mapped(|dual| S::of(dual.eps)))
                        .collect()
                }
                Variation::Opacity => {
                    let alone = Placed { silhouette: &view.silhouette, disc: Disc::unit() };
                    view.arcs_by_opacity = arrange(&[alone], Some(0));
                    Vec::new()
                }
            });
        }
        Cow::Owned(view)
    }

    /// A function that gives the clearance of this shape at a disc's place and size, and at an angle of spin.
    pub fn clearances(&self) -> impl FnMut(&Disc<S>, S) -> Clearance {
        let mut clipped = Clipped::default();
        move |disc, turns| {
            let (view, mut pattern, mut gap) = (self.view(turns, false), 0u64, f64::INFINITY);
            for arc in &view.arcs {
                clipped.survey(&view.silhouette.regions[arc.region], disc, arc.range);
                let stations = &clipped.stations;
                let is_inside = |index: usize| stations[index].1 < 0.0;
                let crossings =
                    (1..stations.len()).filter(|&i| is_inside(i) != is_inside(i - 1)).count();
                // A closed edge that crosses has no start of its own.
                let starts_inside = is_inside(0) && (arc.range.is_some() || crossings == 0);
                pattern = pattern.wrapping_mul(1_000_003)
                    ^ (2 * crossings as u64 + u64::from(starts_inside));
                for &(_, excess) in stations {
                    gap = f64::min(gap, excess.abs() / (1.0 + (1.0 + excess).abs().sqrt()));
                }
            }
            Clearance { pattern, gap }
        }
    }
}
