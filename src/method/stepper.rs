//! One interface to all methods.
//!
//! A Rosenbrock attempt is one straight run of arithmetic. The other methods repeat things as often as
//! some lane needs, so they first [prepare](Stepper::prepare) the attempt in stages, each a kernel.

use super::bdf::{Bdf, HIGHEST_ORDER};
use super::controller::{Controller, veto};
use super::extrapolation::{Extrapolation, MAX_ROWS};
use super::interpolant::Centre;
use super::{Attempt, Context, Interpolant, Method, Rosenbrock};
use crate::lanes::{Block, Lanes, Layout, Slot};
use crate::linalg::LinearSolver;
use crate::model::ModelTapes;

/// Where the interpolant of a Rosenbrock method is checked.
const CHECKED: [f64; 1] = [0.38];

/// A kernel that runs before an attempt is judged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    // The corrector's.
    Predict,
    Renew,
    Iterate,
    // An extrapolation's, some with the number of a row or a substep.
    Linearise,
    FirstSubstep,
    Substep,
    Evaluate,
    Correct,
    Refactor,
    Advance,
    Settle,
    Contract,
    Surprise,
    Verify,
    Begin(u8),
    Keep(u8),
    Extrapolate(u8),
    Differentiate(u8),
}

impl Stage {
    pub const COUNT: usize = 14 + 4 * MAX_ROWS;

    /// Different for each stage, and below [`Stage::COUNT`].
    #[inline]
    pub fn number(self) -> usize {
        match self {
            Stage::Predict => 0,
            Stage::Renew => 1,
            Stage::Iterate => 2,
            Stage::Linearise => 3,
            Stage::FirstSubstep => 4,
            Stage::Substep => 5,
            Stage::Evaluate => 6,
            Stage::Correct => 7,
            Stage::Refactor => 8,
            Stage::Advance => 9,
            Stage::Settle => 10,
            Stage::Contract => 11,
            Stage::Surprise => 12,
            Stage::Verify => 13,
            Stage::Begin(j) => 14 + 4 * usize::from(j),
            Stage::Keep(j) => 15 + 4 * usize::from(j),
            Stage::Extrapolate(j) => 16 + 4 * usize::from(j),
            Stage::Differentiate(j) => 17 + 4 * usize::from(j),
        }
    }
}

/// Runs stages on a batch.
pub(crate) trait Machine {
    fn run(&mut self, stage: Stage);

    /// Whether a flag is set in any lane that holds a member.
    fn any(&self, flag: Slot) -> bool;
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a solver has one")]
pub(crate) enum Stepper {
    Rosenbrock(Rosenbrock, Controller),
    Extrapolation(Extrapolation),
    Bdf(Bdf),
}

impl Stepper {
    /// `digits` is roughly how many are asked for, and `corrections` how many corrections for a varying
    /// mass matrix cost as much as a factorisation.
    pub fn new(
        method: Method,
        model: &ModelTapes,
        digits: f64,
        corrections: usize,
        layout: &mut Layout,
    ) -> (Stepper, Interpolant) {
        let n = model.y.len();
        let (stepper, q_count, centre) = if let Some(tableau) = method.tableau() {
            let (method, controller) =
                (Rosenbrock::new(tableau, n, layout), Controller::new(tableau.order, layout));
            (Stepper::Rosenbrock(method, controller), tableau.dense.len(), Centre::Start)
        } else if !method.is_multistep() {
            let method = Extrapolation::new(
                method == Method::ExtrapolatedEuler,
                model,
                digits,
                corrections,
                layout,
            );
            let q_count = method.rows() - 1;
            (Stepper::Extrapolation(method), q_count, Centre::End)
        } else {
            let highest = if method == Method::Bdf { HIGHEST_ORDER } else { 1 };
            (Stepper::Bdf(Bdf::new(highest, model, layout)), (highest - 1).max(1), Centre::End)
        };
        (stepper, Interpolant::new(q_count, centre, n, layout))
    }

    /// The end of the attempt.
    pub fn y1(&self) -> Block {
        match self {
            Stepper::Rosenbrock(method, _) => method.y1,
            Stepper::Extrapolation(method) => method.y1,
            Stepper::Bdf(method) => method.y1,
        }
    }

    /// The derivative there, for a method that has one.
    pub fn slope1(&self) -> Option<Block> {
        match self {
            Stepper::Rosenbrock(..) => None,
            Stepper::Extrapolation(method) => Some(method.slope1),
            Stepper::Bdf(method) => Some(method.slope1),
        }
    }

    /// A multiple of the error in each state.
    pub fn error(&self) -> Block {
        match self {
            Stepper::Rosenbrock(method, _) => method.error(),
            Stepper::Extrapolation(method) => method.error,
            Stepper::Bdf(method) => method.corrector.e,
        }
    }

    /// The order of the attempt, for a method that varies it.
    pub fn order<L: Lanes>(&self, frame: &[L]) -> Option<L> {
        match self {
            Stepper::Rosenbrock(..) => None,
            Stepper::Extrapolation(method) => Some(method.order(frame)),
            Stepper::Bdf(method) => Some(method.order(frame)),
        }
    }

    pub fn with_separable_rows(&self) -> Option<&Extrapolation> {
        match self {
            Stepper::Extrapolation(method) if method.has_separable_rows() => Some(method),
            _ => None,
        }
    }

    /// Whether a step builds on the steps before it, and not only on the state.
    pub fn has_past(&self) -> bool {
        matches!(self, Stepper::Bdf(_))
    }

    /// What to write to a lane for it to start afresh.
    pub fn fresh(&self) -> Vec<(Slot, f64)> {
        match self {
            Stepper::Rosenbrock(_, controller) => controller.fresh().to_vec(),
            Stepper::Extrapolation(method) => method.fresh(),
            Stepper::Bdf(method) => method.fresh(),
        }
    }

    /// `dense` says whether an interpolant is wanted, and `factored` that nothing has touched the
    /// factors or the lanes since the last attempt.
    #[inline]
    pub fn prepare(&self, machine: &mut impl Machine, dense: bool, factored: bool) {
        match self {
            Stepper::Rosenbrock(..) => {}
            Stepper::Extrapolation(method) => method.prepare(machine, dense),
            Stepper::Bdf(method) => method.prepare(machine, factored),
        }
    }

    pub fn run<L: Lanes, S: LinearSolver<L>>(
        &self,
        stage: Stage,
        cx: &mut Context<L, S>,
        frame: &mut [L],
    ) {
        match (self, stage) {
            (Stepper::Rosenbrock(..), _) => {}
            (Stepper::Extrapolation(method), _) => method.run(stage, cx, frame),
            (Stepper::Bdf(method), Stage::Predict) => method.predict(cx, frame),
            (Stepper::Bdf(method), Stage::Renew) => method.corrector.renew(cx, frame),
            (Stepper::Bdf(method), _) => method.corrector.iterate(cx, frame),
        }
    }

    /// Completes the attempt, with its interpolant if the context has one.
    pub fn attempt<L: Lanes, S: LinearSolver<L>>(
        &self,
        cx: &mut Context<L, S>,
        frame: &mut [L],
    ) -> Attempt<L> {
        match self {
            Stepper::Rosenbrock(method, _) => {
                let tame = method.attempt(cx, frame);
                let damaged = cx.is_damaged(frame, tame, method.first_rhs, method.first_stage());
                Attempt {
                    error: cx.step_error(frame, method.y1, method.error()),
                    damaged,
                    void: None,
                }
            }
            Stepper::Extrapolation(method) => method.attempt(cx, frame),
            Stepper::Bdf(method) => method.attempt(cx, frame),
        }
    }

    /// The squared error norm of the interpolant, beyond what the attempt's own error covers.
    pub fn interpolant_error<L: Lanes, S: LinearSolver<L>>(
        &self,
        cx: &mut Context<L, S>,
        frame: &mut [L],
        interpolant: &Interpolant,
    ) -> L {
        match self {
            Stepper::Rosenbrock(..) => cx.interpolant_error(frame, interpolant, &CHECKED),
            Stepper::Extrapolation(method) => method.interpolant_error(cx, frame, interpolant),
            // Its error is the miss of a polynomial through earlier steps, in every kind of state.
            Stepper::Bdf(_) => L::splat(0.0),
        }
    }

    /// Raises a squared error norm, in some lanes, to what rejects the step and about halves it.
    #[inline(always)]
    pub fn veto<L: Lanes>(&self, lanes: L::Mask, error: L) -> L {
        let order =
            if let Stepper::Rosenbrock(method, _) = self { method.tableau.order } else { 6 };
        veto(order, lanes, error)
    }

    /// Learns which lanes were accepted and which rejected, on a squared `error` that other checks may
    /// have raised. Returns the factor for the size of the next attempt.
    pub fn conclude<L: Lanes, S: LinearSolver<L>>(
        &self,
        cx: &mut Context<L, S>,
        frame: &mut [L],
        (attempt, error): (&Attempt<L>, L),
        verdict: (L::Mask, L::Mask),
    ) -> L {
        match self {
            Stepper::Rosenbrock(_, controller) => {
                controller.factor(frame, cx.window.size, error, verdict)
            }
            Stepper::Extrapolation(method) => method.conclude(cx, frame, error, verdict),
            Stepper::Bdf(method) => method.conclude(cx, frame, attempt, verdict),
        }
    }
}
