//! Screens an attempted step for zeros of the event functions and of the conditions' margins, by
//! sampling each at five points.
//!
//! Only where a zero may be near does the lane leave the vector for a closer look.

use super::basis::Basis;
use super::samples::{SHARES, bounds, difference, largest_bend};
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::method::Context;
use crate::model::System;

/// The rounding error of an event function, as a share of the size of its terms.
pub(crate) const NOISE: f64 = 16.0 * f64::EPSILON;
/// An event function is not resolved more finely than this share of its interval. It may have a jump.
pub(super) const FINEST_RESOLVED: f64 = 1e-9;

pub(crate) struct Crossings {
    /// The side of zero that each event's function is on: 1, -1, or 0 while it is too near to tell.
    pub sides: Block,
    /// Set for a lane whose accepted step may hold a crossing.
    pub near: Slot,
    samples: Vec<Block>,
}

/// What the samples say of an attempted step.
pub(super) struct Screening<L: Lanes> {
    /// The lanes in which it may hold a crossing, and those in which it surely does.
    pub near: L::Mask,
    pub crosses: L::Mask,
    /// How many times as long it could be for the samples to resolve every function. `None` if the
    /// functions are linear, and so as smooth as the states.
    pub resolution: Option<L>,
}

impl Crossings {
    pub fn new(system: &System, layout: &mut Layout) -> Self {
        let (sides, near) =
            (layout.block(Role::Member, system.definition.events.len()), layout.slot(Role::Port));
        Crossings { sides, near, samples: layout.blocks(Role::Scratch, 5, system.events.len()) }
    }

    pub(super) fn screen<L: Lanes>(
        &self,
        basis: &Basis,
        cx: &mut Context<L>,
        frame: &mut [L],
    ) -> Screening<L> {
        let (tapes, point, times, h) =
            (&basis.model.events, basis.model.inputs, cx.times, cx.times.h());
        // Only the last sample's slopes and sizes are used.
        basis.interpolant.slopes_at(frame, 1.0, |weight| weight / h, point.rate);
        for (share, &samples) in SHARES.into_iter().zip(&self.samples) {
            basis.interpolant.values_at(frame, share, point.state);
            frame[point.time] = times.time(share);
            basis.model.observe(&tapes.probe, frame, cx.linear);
            tapes.values.copy_to(samples, frame);
        }
        let (mut clear, mut resolution) = (L::splat(1.0).is_set(), None::<L>);
        let mut crosses = !clear;
        for (k, event) in basis.system.events.iter().enumerate() {
            let terms = frame[tapes.sizes.at(k)];
            let g: [L; 5] = std::array::from_fn(|j| frame[self.samples[j].at(k)]);
            if k < self.sides.len() {
                let side = frame[self.sides.at(k)];
                // Between samples, a resolved function sags by well under its second differences.
                let margin = terms.mul_add(L::splat(NOISE), largest_bend(&g));
                clear = g.iter().fold(clear, |clear, &g| clear & margin.lt(side * g));
                crosses = crosses | (side * g[4]).lt(L::splat(0.0));
            } else {
                // A margin may rest at zero. NaN leaves the side as it is.
                let [low, _] = bounds(&g, true);
                clear = clear & !low.lt(terms * L::splat(-NOISE));
                crosses = crosses | g[4].lt(L::splat(0.0));
                if basis.tangents.is_some() {
                    // The next step would take the other side unnoticed, and the tangents would miss their jump.
                    clear = clear & !(g[4].le(L::splat(0.0)) & !g[4].eq(g[0]));
                }
            }
            if event.nonlinear && (k < self.sides.len() || event.uses_time) {
                let largest = g.iter().fold(L::splat(0.0), |largest, g| g.abs().max(largest));
                // Samples of a fast oscillation can look smooth by chance, but not beside its slope.
                let steepness =
                    (frame[tapes.slopes.at(k)] * h).abs().mul_sub(L::splat(0.1), largest);
                let wiggle =
                    difference(&g, 0, 4).abs().max(difference(&g, 0, 3).abs() * L::splat(0.25));
                let roughness = steepness.max(wiggle);
                let allowed = largest.mul_add(L::splat(0.02), terms * L::splat(1e-10));
                resolution = Some((allowed / roughness).min(resolution.unwrap_or(L::splat(81.0))));
            }
        }
        Screening { near: !clear, crosses, resolution: resolution.map(|ratio| ratio.sqrt().sqrt()) }
    }
}
