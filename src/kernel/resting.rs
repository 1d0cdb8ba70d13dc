//! Notices a member that rests right on a corner of its equations, while an input would move it off: a threshold, a kink, or
//! the zero of a root. It has no derivative by that input. To pass through a corner does no such harm.

use super::tangents::Tangents;
use crate::lanes::{Block, Lanes, Layout, Role, set_where};
use crate::method::Context;
use crate::model::TangentMaps;

pub(super) struct Resting {
    /// For each clearance: set where it is zero at both ends of the attempt.
    rests: Block,
}

impl Resting {
    /// `None` for a model without corners.
    pub fn new(maps: &TangentMaps, layout: &mut Layout) -> Option<Resting> {
        (maps.clearances.len() > 0)
            .then(|| Resting { rests: layout.block(Role::Port, maps.clearances.len()) })
    }

    /// For the states' attempt, which ends at `y1`.
    #[inline(never)]
    pub fn lead<L: Lanes>(&self, maps: &TangentMaps, y1: Block, cx: &Context<L>, frame: &mut [L]) {
        for (y, share) in [(y1, 1.0), (cx.model.y, 0.0)] {
            y.copy_to(cx.model.inputs.state, frame);
            frame[cx.model.inputs.time] = cx.times.time(share);
            maps.find_clearances.run(frame);
            for (rests, clearance) in self.rests.slots().zip(maps.clearances.slots()) {
                let so_far =
                    if share == 1.0 { !cx.times.is_instant } else { frame[rests].is_set() };
                frame[rests] = L::flag(so_far & frame[clearance].eq(L::splat(0.0)));
            }
        }
        maps.timers.find_weights(frame);
    }

    /// For the working tangent at the start of the attempt, whose errors may be as large as `noise`.
    #[inline(never)]
    pub fn follow<L: Lanes>(
        &self,
        maps: &TangentMaps,
        tangents: &Tangents,
        noise: L,
        frame: &mut [L],
    ) {
        tangents.y.copy_to(maps.state, frame);
        frame[maps.time] = L::splat(0.0);
        maps.timers.apply_weights(frame);
        for (timer, (rests, tangent)) in
            self.rests.slots().zip(maps.timers.results.slots()).enumerate()
        {
            let is_moved = noise.lt(frame[tangent].abs());
            set_where(
                frame[rests].is_set() & is_moved,
                frame,
                tangents.corner,
                L::splat(timer as f64),
            );
        }
    }
}
