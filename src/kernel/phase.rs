//! The kernels that make up an attempt, and what runs them in turn.

use std::hash::{Hash, Hasher};

use crate::engine::{Frame, LaneSet};
use crate::lanes::{Lanes, Slot};
use crate::method::{Attempt, Machine, SolveCheck, Stage};

/// What a step does besides stepping. Nothing here changes the bits of an ODE's steps.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Mode {
    /// Whether the interpolant is measured and will be read after the step.
    pub interpolates: bool,
    pub check: SolveCheck,
    /// Whether to reject a step that overflows, or ends on another [branch](super::branch). Both are rare, and cost time in every
    /// step. Otherwise they show when the member ends, and it gets a second try.
    pub is_strict: bool,
    /// Whether tangents need the interpolant's slope at each stop, because an input moves the time of some.
    pub needs_pace: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Phase {
    /// Decides the conditions for the step.
    TakeSides,
    /// One of the method's stages.
    Stage(Stage, Mode),
    /// With gradients: the method's attempt for the states, and then for the working tangent.
    Lead(Mode),
    Tangent(Mode),
    /// The rest of the attempt, and all that follows from it.
    Finish(Mode),
}

/// Every step looks its code up by this, and the derived one is not inlined.
impl Hash for Phase {
    #[inline(always)]
    fn hash<H: Hasher>(&self, key: &mut H) {
        std::mem::discriminant(self).hash(key);
        match self {
            Phase::TakeSides => {}
            Phase::Stage(stage, mode) => (stage, mode).hash(key),
            Phase::Lead(mode) | Phase::Tangent(mode) | Phase::Finish(mode) => mode.hash(key),
        }
    }
}

/// An attempt, with the squared error of its interpolant if that has been measured already.
pub(super) struct Tried<L: Lanes> {
    pub attempt: Attempt<L>,
    pub between: Option<L>,
}

/// Runs the phases of an attempt on some lanes of a frame, each by calling `run`.
pub(crate) struct Stages<'a, R> {
    pub frame: &'a mut Frame,
    pub(super) lanes: LaneSet,
    pub(super) mode: Mode,
    pub(super) run: R,
}

impl<'a, R: FnMut(Phase, &mut Frame)> Stages<'a, R> {
    pub fn new(frame: &'a mut Frame, lanes: LaneSet, mode: Mode, run: R) -> Self {
        Stages { frame, lanes, mode, run }
    }

    #[inline]
    pub fn finish(&mut self) {
        (self.run)(Phase::Finish(self.mode), self.frame);
    }
}

impl<R: FnMut(Phase, &mut Frame)> Machine<Stage> for Stages<'_, R> {
    #[inline(always)]
    fn run(&mut self, stage: Stage) {
        (self.run)(Phase::Stage(stage, self.mode), self.frame);
    }

    #[inline]
    fn any(&self, flag: Slot) -> bool {
        !self.frame.lanes_set(flag).and(self.lanes).is_empty()
    }
}
