//! Finds out why a member cannot go on, by repeating its last move alone and watching.

use super::bank::{Bank, Runner};
use super::program::Program;
use super::step::Variant;
use crate::engine::{Frame, LaneSet};
use crate::lanes::Block;
use crate::linalg::{LinearSolver, Peers, Pivoting};
use crate::method::Guard;
use crate::model::{Form, Kind, Quantity};
use crate::status::Reason;

pub(super) struct Verdict {
    pub reason: Reason,
    pub culprit: String,
    /// Among the parts of a large system, the verdict with the most of this stands.
    pub evidence: f64,
}

/// Evidence of a plain fault, which outweighs the size of any error.
const FAULT: f64 = 1e300;

impl Verdict {
    pub fn new(reason: Reason, culprit: String) -> Verdict {
        Verdict { reason, culprit, evidence: 0.0 }
    }

    fn ranked(self, rank: f64) -> Verdict {
        Verdict { evidence: rank * FAULT, ..self }
    }

    fn sized(self, size: f64) -> Verdict {
        Verdict { evidence: size.abs().min(0.01 * FAULT), ..self }
    }
}

/// A solver that notes the first right-hand side that is not finite.
struct Witness<'a, S> {
    solver: &'a mut S,
    x: Block,
    solves: usize,
    /// The solve, the row and the value.
    non_finite: Option<(usize, usize, f64)>,
}

impl<S: LinearSolver<f64>> LinearSolver<f64> for Witness<'_, S> {
    fn factor(&mut self, frame: &mut [f64]) -> bool {
        self.solver.factor(frame)
    }

    fn orientation(&mut self, frame: &[f64]) -> f64 {
        self.solver.orientation(frame)
    }

    fn solve(&mut self, frame: &mut [f64]) {
        let rhs = &frame[self.x.slots()];
        self.non_finite =
            self.non_finite.or(first_non_finite(rhs).map(|row| (self.solves, row, rhs[row])));
        self.solves += 1;
        self.solver.solve(frame);
    }
}

impl<S: Peers<f64>> Peers<f64> for Witness<'_, S> {
    fn sum(&mut self, count: usize, add: impl Fn(f64, usize) -> f64) -> f64 {
        self.solver.sum(count, add)
    }

    fn largest(&mut self, own: f64) -> f64 {
        self.solver.largest(own)
    }

    fn anywhere(&mut self, own: bool) -> bool {
        self.solver.anywhere(own)
    }

    fn share(&mut self, frame: &mut [f64], halo: Block, value: impl Fn(&[f64], usize) -> f64) {
        self.solver.share(frame, halo, value);
    }

    fn watch(&mut self, frame: &mut [f64], own: Block, watched: Block) {
        self.solver.watch(frame, own, watched);
    }
}

fn first_non_finite(values: &[f64]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}

/// The first of the largest, and its size.
fn largest(count: usize, size: impl Fn(usize) -> f64) -> (usize, f64) {
    let sizes = (0..count).rev().map(|k| (k, size(k).abs()));
    sizes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

/// Why a lane is being looked at.
#[derive(Clone, Copy)]
pub(super) enum Symptom {
    Stall,
    StepLimit,
    /// Newton's method has given up on its start.
    NoStart,
}

impl Bank<'_, '_> {
    pub(super) fn diagnose(&mut self, lane: usize, symptom: Symptom) -> Verdict {
        let (program, frame) = (self.program, &self.frame);
        match &mut self.runner {
            Runner::Part(solver) => program.diagnose((frame, lane), symptom, &mut **solver),
            _ => program.diagnose((frame, lane), symptom, &mut Pivoting::new(program.lu())),
        }
    }
}

impl Program {
    pub(super) fn blame(&self, reason: Reason, kind: Kind, index: usize) -> Verdict {
        Verdict::new(reason, format!("the {} `{}`", kind.word(), self.names().of(kind)[index]))
    }

    pub(super) fn blame_event(&self, reason: Reason, event: usize) -> Verdict {
        Verdict::new(reason, format!("the event `{}`", self.system.definition.events[event].name))
    }

    fn blame_row(&self, reason: Reason, row: usize) -> Verdict {
        let equation = self.system.definition.describe_equation(self.system.rows[row].equation);
        Verdict::new(reason, format!("{equation}, for `{}`", self.names().of(Kind::State)[row]))
    }

    fn diagnose(
        &self,
        (frame, lane): (&Frame, usize),
        symptom: Symptom,
        solver: &mut impl LinearSolver<f64>,
    ) -> Verdict {
        let copy = || {
            let mut copy = Frame::new(&self.layout, 1);
            copy.copy_lane(0, frame, lane, &self.member_slots);
            copy
        };
        match symptom {
            Symptom::NoStart => self.inspect_start(copy().values_mut(), solver),
            Symptom::StepLimit => {
                Verdict { reason: Reason::StepLimit, ..self.replay(copy(), 2.0, solver) }
            }
            // The last rejected step was up to 5 times the next. A longer one shows what lies ahead.
            Symptom::Stall => {
                match [6.0, 100.0].map(|stretch| self.replay(copy(), stretch, solver)) {
                    [near, far]
                        if near.reason == Reason::StepTooSmall
                            && far.reason == Reason::NonFinite =>
                    {
                        Verdict { evidence: far.evidence * 0.1, ..far }
                    }
                    [near, _] => near,
                }
            }
        }
    }

    /// Attempts a step some times longer than the next. Returns the fault that it shows, or else blames
    /// the state with the largest error for a step that is too small.
    fn replay(
        &self,
        mut frame: Frame,
        stretch: f64,
        solver: &mut impl LinearSolver<f64>,
    ) -> Verdict {
        frame[(self.step.size, 0)] *= stretch;
        let mut witness = Witness { solver, x: self.model.linear.x, solves: 0, non_finite: None };
        let variant = Variant { dense: false, guard: Guard::Screen };
        let run = |task, frame: &mut Frame| self.run(task, frame.values_mut(), &mut witness);
        self.attempt(&mut frame, LaneSet::only(0), (variant, false), run);

        let (frame, y1, error) = (frame.values_mut(), self.method.y1(), self.method.error());
        let blame = |reason, state| self.blame(reason, Kind::State, state);
        let negative = self.settings.non_negative.iter().find(|&&k| frame[y1.at(k)] < 0.0);
        match (
            witness.non_finite,
            witness.solver.dependent_row(),
            first_non_finite(&frame[y1.slots()]),
            negative,
        ) {
            (Some((0, row, _)), ..) => self.blame_row(Reason::NonFinite, row).ranked(6.0),
            // After a singular matrix, every right-hand side is NaN.
            (_, Some(row), ..) => self.blame_row(Reason::SingularMatrix, row).ranked(5.0),
            (Some((solve, row, value)), ..) => {
                // An overflow in a later stage only shows that the step is too long.
                let verdict = if value.is_nan() {
                    self.blame_row(Reason::NonFinite, row)
                } else {
                    blame(Reason::StepTooSmall, row)
                };
                verdict.ranked(3.0 + 1.0 / solve as f64)
            }
            (.., Some(k), _) => blame(Reason::NonFinite, k).ranked(2.0),
            (.., Some(&k)) => blame(Reason::NegativeState, k).ranked(1.0),
            _ => {
                let (k, size) =
                    largest(y1.len(), |k| frame[error.at(k)] / frame[self.tolerance.allowed.at(k)]);
                blame(Reason::StepTooSmall, k).sized(size)
            }
        }
    }

    fn inspect_start(&self, frame: &mut [f64], solver: &mut impl LinearSolver<f64>) -> Verdict {
        let model = &self.model;
        self.linearise_constraints(frame, solver);
        solver.factor(frame);
        model.evaluate(
            if model.traits.form == Form::Implicit { Quantity::Rhs } else { Quantity::Constraints },
            frame,
            solver,
        );
        self.tolerance.weigh(frame, model.y, model.y);

        // How many tolerances its states must move to satisfy an equation.
        let distance = |i: usize| {
            let own = model.linear.pattern.row(i).filter(|&(_, j)| j < model.y.len());
            let reach = |(entry, j)| {
                frame[model.linear.matrix.at(entry)] * frame[self.tolerance.allowed.at(j)]
            };
            frame[model.f.at(i)].abs()
                / (own.map(reach).map(f64::abs).sum::<f64>() + f64::MIN_POSITIVE)
        };
        let (worst, size) = largest(model.y.len(), distance);
        let is_solved = solver.largest(size) <= 1.0;
        match (first_non_finite(&frame[model.f.slots()]), solver.dependent_row()) {
            (Some(row), _) => self.blame_row(Reason::NonFinite, row).ranked(2.0),
            (_, Some(row)) if is_solved => self.blame_row(Reason::SingularMatrix, row).ranked(1.0),
            (_, Some(row)) => self.blame_row(Reason::NoConsistentStart, row).ranked(1.0),
            (_, None) => self.blame_row(Reason::NoConsistentStart, worst).sized(size),
        }
    }
}
