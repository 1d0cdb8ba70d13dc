//! An attempt with gradients: the method leads with the states, goes over the same attempt for each tangent, and the step
//! kernel judges them together.

use std::sync::Arc;

use super::basis::Basis;
use super::phase::{Mode, Phase, Stages, Tried};
use super::resting::Resting;
use super::tangents::{Rack, Tangents};
use crate::engine::{Frame, LaneSet};
use crate::lanes::{Block, Lanes, Layout, Role, Slot, set_where};
use crate::method::{Attempt, Context, Family, Pass, SolveCheck, Stepper, Tolerance};
use crate::model::{TIGHTENING, TangentMaps};

/// A tangent's `rtol` and `atol` are this many times those of the states. On the states' own steps its error is mostly far
/// below its estimate, and the same tolerances would double the steps for digits that nobody has asked for.
const RELATIVE_SLACK: f64 = 10.0;
const ABSOLUTE_SLACK: f64 = 100.0;
/// But its `rtol` is no more than this, unless theirs is.
const LOOSEST_RTOL: f64 = 1e-2;
/// The share of a tangent's size that may be rounding noise.
const ROUNDING: f64 = 1e-12;

pub(crate) struct TangentStep {
    tangents: Arc<Tangents>,
    /// The members' tangents before the attempt.
    before: Rack,
    tolerance: Tolerance,
    resting: Option<Resting>,

    /// The reciprocal of the size of the largest state, or of 1 if that is more.
    per_size: Slot,
    /// What the method has said of its attempt for the states.
    pub state_error: Slot,
    unreliable: Slot,
    seeds: Slot,
    /// The largest squared error of a tangent, and the number of that.
    pub error: Slot,
    pub worst: Slot,
    /// The largest squared error of any interpolant.
    between: Slot,
    /// Set where a tangent has left its anchor.
    pub moved: Slot,
}

/// The larger of two errors, or NaN if either is.
fn worse<L: Lanes>(a: L, b: L) -> L {
    L::select(a.eq(a), a.max(b), a)
}

#[inline(never)]
fn largest<L: Lanes>(frame: &[L], block: Block) -> L {
    block.slots().fold(L::splat(0.0), |largest, slot| frame[slot].abs().max(largest))
}

impl TangentStep {
    /// `None` without gradients.
    pub fn new(basis: &Basis, layout: &mut Layout) -> Option<TangentStep> {
        let (tangents, settings) = (basis.tangents.clone()?, &basis.settings);
        let atol = layout.block(Role::Scratch, tangents.y.len());
        let rtol = (settings.rtol * RELATIVE_SLACK).min(LOOSEST_RTOL).max(settings.rtol);
        let mut tolerance =
            Tolerance::new(rtol, atol.slots().collect(), settings.norm, settings.states, layout);
        if settings.is_tightened {
            // That is for the place on a ramp, which magnifies the rounding errors of a tangent.
            tolerance.slack = (0..atol.len()).map(|k| (k, TIGHTENING)).collect();
        }
        let [per_size, state_error, unreliable, seeds, error, worst, between, moved] =
            [(); 8].map(|()| layout.slot(Role::Port));
        let before = tangents.members.spare(layout);
        Some(TangentStep {
            resting: Resting::new(basis.model.tangents.as_ref()?, layout),
            tangents,
            before,
            tolerance,
            per_size,
            state_error,
            unreliable,
            seeds,
            error,
            worst,
            between,
            moved,
        })
    }

    /// Runs the phases that come before the step is judged. Each tangent moves on as if the attempt were accepted.
    pub fn attempt(&self, stages: &mut Stages<impl FnMut(Phase, &mut Frame)>) {
        let (tangents, Stages { frame, mode, run, .. }) = (&self.tangents, stages);
        run(Phase::Lead(*mode), frame);
        for tangent in 0..tangents.count() {
            tangents.members.load(frame, tangent);
            self.before.store(frame, tangent);
            run(Phase::Tangent(*mode), frame);
            tangents.members.store(frame, tangent);
            if mode.interpolates {
                tangents.interpolants.store(frame, tangent);
            }
        }
    }

    /// Takes the tangents of some lanes back to where they were before the attempt.
    pub fn undo(&self, frame: &mut Frame, lanes: LaneSet) {
        lanes
            .iter()
            .for_each(|lane| frame.copy_within(lane, self.before.all, self.tangents.members.all));
    }

    /// The attempt for the states.
    #[inline(never)]
    pub fn lead<'a, L: Lanes>(
        &'a self,
        method: &Stepper,
        y1: Block,
        mode: Mode,
        cx: &mut Context<'a, L>,
        frame: &mut [L],
    ) {
        cx.pass = Pass::Leading(&self.tangents.trail, maps(cx));
        let (attempt, zero) = (method.attempt(cx, frame), L::splat(0.0));
        frame[self.between] =
            if mode.interpolates { method.interpolant_error(cx, frame) } else { zero };
        (frame[self.state_error], frame[self.unreliable], frame[self.seeds]) =
            (attempt.error, L::flag(attempt.unreliable), attempt.seeds);
        (frame[self.error], frame[self.worst], frame[self.moved]) = (zero, zero, zero);
        frame[self.per_size] = L::splat(1.0) / largest(frame, cx.model.y).max(L::splat(1.0));
        self.resting.iter().for_each(|resting| resting.lead(maps(cx), y1, cx, frame));
        self.tangents.trail.shelve(frame);
    }

    /// The same attempt for the working tangent.
    #[inline(never)]
    pub fn follow<'a, L: Lanes>(
        &'a self,
        method: &Stepper,
        y1: Block,
        mode: Mode,
        cx: &mut Context<'a, L>,
        frame: &mut [L],
    ) {
        let tangents = &*self.tangents;
        tangents.choose_input(frame);
        self.set_atol(frame, cx.tolerance);
        if let Some(resting) = &self.resting {
            let atol = self
                .tolerance
                .atol
                .iter()
                .fold(L::splat(f64::INFINITY), |least, &atol| frame[atol].min(least));
            let rounding = frame[tangents.scale] / frame[self.per_size] * L::splat(ROUNDING);
            resting.follow(maps(cx), tangents, atol + rounding, frame);
        }
        (cx.pass, cx.tolerance, cx.check) =
            (Pass::Tangent(&tangents.trail, maps(cx)), &self.tolerance, SolveCheck::PivotGrowth);
        cx.interpolant = mode.interpolates.then_some(&tangents.interpolant);

        let error = method.attempt(cx, frame).error;
        set_where(!error.le(frame[self.error]), frame, self.worst, frame[tangents.number]);
        frame[self.error] = worse(frame[self.error], error);
        if mode.interpolates {
            frame[self.between] = worse(frame[self.between], method.interpolant_error(cx, frame));
        }
        y1.copy_to(tangents.y, frame);
        if tangents.anchor.len() > 0 {
            let moved = !self
                .tolerance
                .within(frame, 1.0, |k| frame[y1.at(k)] - frame[tangents.anchor.at(k)]);
            y1.copy_where(moved, tangents.anchor, frame);
            set_where(moved, frame, self.moved, L::splat(1.0));
        }
    }

    /// A tangent's `atol` is that of the states times a scale. The scale follows the tangent's own size, so that it needs no
    /// units and stays above the rounding errors.
    fn set_atol<L: Lanes>(&self, frame: &mut [L], of_states: &Tolerance) {
        let Tangents { y, least_scale, scale, .. } = *self.tangents;
        frame[scale] = (largest(frame, y) * frame[self.per_size]).max(frame[least_scale]);
        let factor = frame[scale] * L::splat(ABSOLUTE_SLACK);
        self.tolerance
            .atol
            .iter()
            .zip(&of_states.atol)
            .for_each(|(&own, &theirs)| frame[own] = frame[theirs] * factor);
    }

    /// What the earlier phases have found.
    #[inline(never)]
    pub(super) fn gather<L: Lanes>(&self, frame: &mut [L]) -> Tried<L> {
        self.tangents.trail.take_back(frame);
        let attempt = Attempt {
            error: worse(frame[self.state_error], frame[self.error]),
            unreliable: frame[self.unreliable].is_set(),
            seeds: frame[self.seeds],
            is_repeated: None,
        };
        Tried { attempt, between: Some(frame[self.between]) }
    }
}

fn maps<'a, L: Lanes>(cx: &Context<'a, L>) -> &'a TangentMaps {
    cx.model.tangents.as_ref().expect("a program with tangents has their maps")
}
