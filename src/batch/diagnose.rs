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

impl Verdict {
    pub fn new(reason: Reason, culprit: String) -> Verdict {
        Verdict { reason, culprit, evidence: 0.0 }
    }

    /// For a plain fault. Any of these outweighs the size of an error.
    fn ranked(self, rank: f64) -> Verdict {
        Verdict { evidence: rank + self.evidence, ..self }
    }

    fn sized(self, size: f64) -> Verdict {
        Verdict { evidence: size.min(f64::MAX).ln_1p() / 1e4, ..self }
    }
}

/// A solver that notes the first right-hand side that is not finite.
struct Witness<'a, S> {
    solver: &'a mut S,
    x: Block,
    solves: usize,
    /// The solution of the first solve.
    first: Vec<f64>,
    /// The solve, the row if that is in this part, and whether something overflowed.
    non_finite: Option<(usize, Option<usize>, bool)>,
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
        let row = first_non_finite(rhs);
        if self.non_finite.is_none() && self.solver.anywhere(row.is_some()) {
            let overflowed = self.solver.anywhere(rhs.iter().any(|value| value.is_infinite()));
            self.non_finite = Some((self.solves, row, overflowed));
        }
        self.solver.solve(frame);
        if self.solves == 0 {
            self.first = frame[self.x.slots()].to_vec();
        }
        self.solves += 1;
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
            Symptom::Stall => {
                // The last rejected step was up to 5 times the next. A longer one shows what lies ahead.
                let [near, far] = [6.0, 100.0].map(|stretch| self.replay(copy(), stretch, solver));
                match (self.find_massless(copy().values_mut(), solver), near.reason, far.reason) {
                    (Some(verdict), ..) => verdict,
                    (_, Reason::StepTooSmall, Reason::NonFinite) => {
                        Verdict { evidence: far.evidence * 0.125, ..far }
                    }
                    _ => near,
                }
            }
        }
    }

    fn find_massless(
        &self,
        frame: &mut [f64],
        solver: &mut impl LinearSolver<f64>,
    ) -> Option<Verdict> {
        self.move_to_present(frame);
        self.model.evaluate(Quantity::Constraints, frame, solver);
        let mut verdict = self.blame_row(Reason::SingularMatrix, self.model.massless_row(frame)?);
        verdict.culprit += ", in which the factor of der() is zero";
        Some(verdict.ranked(7.0))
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
        let mut witness = Witness {
            solver,
            x: self.model.linear.x,
            solves: 0,
            first: Vec::new(),
            non_finite: None,
        };
        let variant = Variant { dense: false, guard: Guard::Screen };
        let run = |task, frame: &mut Frame| self.run(task, frame.values_mut(), &mut witness);
        self.attempt(&mut frame, LaneSet::only(0), (variant, false), run);

        let (frame, y1, error) = (frame.values_mut(), self.method.y1(), self.method.error());
        // The end of a wild step would allow every state a wild error.
        self.tolerance.weigh(frame, self.model.y, self.model.y);
        let blame = |reason, state| self.blame(reason, Kind::State, state);
        let worst = |v: &[f64]| {
            let (k, size) = largest(v.len(), |k| v[k] / frame[self.tolerance.allowed.at(k)]);
            blame(Reason::StepTooSmall, k).sized(size)
        };
        // An attempt that was given up early has no error to go by.
        let has_error =
            witness.anywhere(frame[error.slots()].iter().any(|error| error.abs() > 0.0));
        let negative = self.settings.non_negative.iter().find(|&&k| frame[y1.at(k)] < 0.0);
        match (
            witness.non_finite,
            witness.solver.dependent_row(),
            first_non_finite(&frame[y1.slots()]),
            negative,
        ) {
            (Some((0, Some(row), _)), ..) => self.blame_row(Reason::NonFinite, row).ranked(6.0),
            // After a singular matrix, every right-hand side is NaN.
            (_, Some(row), ..) => self.blame_row(Reason::SingularMatrix, row).ranked(5.0),
            (Some((_, Some(row), false)), ..) => self.blame_row(Reason::NonFinite, row).ranked(4.0),
            // An overflow in a later stage only shows that the step is too long.
            (Some((_, _, true)), ..) => worst(&witness.first).ranked(3.0),
            (.., Some(k), _) => blame(Reason::NonFinite, k).ranked(2.0),
            (.., Some(&k)) => blame(Reason::NegativeState, k).ranked(1.0),
            _ => worst(if has_error { &frame[error.slots()] } else { &witness.first }),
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
