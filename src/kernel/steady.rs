//! Notices that a member has stopped moving.

use super::basis::Basis;
use crate::lanes::{Block, Lanes, Layout, Role, Slot, set_where};
use crate::linalg::Linear;

pub(crate) struct Steadiness {
    /// The state when it last moved by more than the tolerance.
    pub anchor: Block,
    /// How long it must stay near that; infinite while a stop lies ahead.
    pub duration: Slot,
    /// The elapsed time at which it will have done so.
    pub reached_at: Slot,
}

impl Steadiness {
    pub fn new(states: usize, layout: &mut Layout) -> Self {
        let [duration, reached_at] = [(); 2].map(|()| layout.slot(Role::Member));
        Steadiness { anchor: layout.block(Role::Member, states), duration, reached_at }
    }

    /// Takes in the steps that were `accepted`, and returns the lanes that are steady.
    pub(super) fn update<L: Lanes>(
        &self,
        basis: &Basis,
        frame: &mut [L],
        linear: Linear<L>,
        accepted: L::Mask,
        tangent_moved: Option<Slot>,
    ) -> L::Mask {
        let (y, elapsed) = (basis.model.y, frame[basis.clock.elapsed]);
        basis.tolerance.weigh(frame, y, y);
        let drift = |k| frame[y.at(k)] - frame[self.anchor.at(k)];
        let moved = linear.anywhere(!basis.tolerance.within(frame, 1.0, drift));
        let moved = accepted & tangent_moved.map_or(moved, |flag| moved | frame[flag].is_set());
        y.copy_where(moved, self.anchor, frame);
        set_where(moved, frame, self.reached_at, elapsed + frame[self.duration]);
        frame[self.reached_at].le(elapsed)
    }
}
