//! Keeps a DAE on one solution of its algebraic equations.
//!
//! Where two solutions pass close to each other, as in a titration, a long step can cross from one to
//! the other with no error to show for it. Along one solution the determinant of the start's matrix
//! keeps its sign. In lanes that is checked only where a smooth stretch ends, which costs next to
//! nothing. A member that fails the check is solved again alone, and checked at every step.

use super::bank::Bank;
use super::program::{Program, Task};
use crate::engine::LaneSet;
use crate::lanes::{Lanes, Layout, Role, Slot, set_where};
use crate::linalg::LinearSolver;
use crate::method::Context;
use crate::model::Quantity;

#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    /// The sign of the determinant on the member's solution; NaN until it is known.
    pub own: Slot,
    found: Slot,
}

impl Branch {
    pub fn new(layout: &mut Layout) -> Self {
        Branch { own: layout.slot(Role::Member), found: layout.slot(Role::Port) }
    }
}

impl Program {
    pub(super) fn find_orientation<L: Lanes>(
        &self,
        frame: &mut [L],
        linear: &mut impl LinearSolver<L>,
    ) {
        let Some(branch) = self.branch else { return };
        self.linearise_constraints(frame, linear);
        linear.factor(frame);
        frame[branch.found] = linear.orientation(frame);
    }

    /// The error of an attempt, raised if it has changed solutions. A brief step may do so: the
    /// equations themselves have switched.
    pub(super) fn hold_to_branch<L: Lanes, S: LinearSolver<L>>(
        &self,
        cx: &mut Context<L, S>,
        frame: &mut [L],
        error: L,
    ) -> L {
        let (Some(branch), point) = (self.branch, self.model.inputs) else { return error };
        self.method.y1().copy_to(point.state, frame);
        self.method.slope1().inspect(|slope| slope.copy_to(point.rate, frame));
        frame[point.time] = cx.window.time(1.0);
        cx.evaluate(Quantity::StartMatrix, frame);
        cx.linear.factor(frame);
        let found = cx.linear.orientation(frame);
        let error = self.method.veto(found.eq(-frame[branch.own]) & !cx.window.brief, error);
        set_where(error.le(L::splat(1.0)), frame, branch.own, found);
        error
    }
}

impl Bank<'_, '_> {
    /// Notes which solution each lane has just been put on.
    pub(super) fn adopt_branch(&mut self, lanes: LaneSet) {
        let Some(branch) = self.program.branch.filter(|_| !lanes.is_empty()) else { return };
        self.run(Task::Orientation);
        lanes
            .iter()
            .for_each(|lane| self.frame[(branch.own, lane)] = self.frame[(branch.found, lane)]);
    }

    /// Returns the lanes that are still on their solution, and hands back the others.
    pub(super) fn verify_branch(&mut self, lanes: LaneSet) -> LaneSet {
        let Some(branch) = self.program.branch.filter(|_| !self.is_pivoting()) else {
            return lanes;
        };
        self.run(Task::Orientation);
        let strayed = lanes
            .filter(|lane| self.frame[(branch.found, lane)] == -self.frame[(branch.own, lane)]);
        strayed.iter().for_each(|lane| self.hand_back(lane));
        // Whatever comes next is a jump or the end.
        lanes.iter().for_each(|lane| self.frame[(branch.own, lane)] = f64::NAN);
        lanes.without(strayed)
    }
}
