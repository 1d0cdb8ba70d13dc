//! Finds out why a member cannot go on, by repeating its last move alone and watching.

use super::program::Program;
use super::step::Variant;
use crate::engine::{Frame, LaneSet};
use crate::linalg::{LinearSolver, Pivoting};
use crate::method::Guard;
use crate::model::{Form, Kind};
use crate::status::Reason;

pub(super) struct Verdict {
    pub reason: Reason,
    pub culprit: String,
}

/// A pivoting solver that notes the first row whose right-hand side is not finite.
struct Witness<'a> {
    program: &'a Program,
    solver: Pivoting<'a>,
    non_finite: Option<usize>,
    /// Whether that was an overflow in a later stage, which only shows that the step is too long.
    overshot: bool,
    solves: usize,
}

impl LinearSolver<f64> for Witness<'_> {
    fn factor(&mut self, frame: &mut [f64]) -> bool {
        self.solver.factor(frame)
    }

    fn orientation(&self, frame: &[f64]) -> f64 {
        self.solver.orientation(frame)
    }

    fn solve(&mut self, frame: &mut [f64]) {
        // After a singular matrix, everything but the first right-hand side is NaN.
        if self.non_finite.is_none()
            && (self.solves == 0 || self.solver.lu.dependent_row().is_none())
        {
            let rhs = &frame[self.program.model.linear.x.slots()];
            self.non_finite = first_non_finite(rhs);
            self.overshot =
                self.solves > 0 && self.non_finite.is_some_and(|row| rhs[row].is_infinite());
        }
        self.solves += 1;
        self.solver.solve(frame);
    }
}

fn first_non_finite(values: &[f64]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}

fn largest(count: usize, size: impl Fn(usize) -> f64) -> usize {
    (0..count).max_by(|&a, &b| size(a).abs().total_cmp(&size(b).abs())).unwrap_or(0)
}

impl Program {
    pub(super) fn blame(&self, reason: Reason, kind: Kind, index: usize) -> Verdict {
        Verdict {
            reason,
            culprit: format!("the {} `{}`", kind.word(), self.names().of(kind)[index]),
        }
    }

    pub(super) fn blame_event(&self, reason: Reason, event: usize) -> Verdict {
        Verdict {
            reason,
            culprit: format!("the event `{}`", self.system.definition.events[event].name),
        }
    }

    fn blame_row(&self, reason: Reason, row: usize) -> Verdict {
        let equation = self.system.definition.describe_equation(self.system.rows[row].equation);
        Verdict {
            reason,
            culprit: format!("{equation}, for `{}`", self.names().of(Kind::State)[row]),
        }
    }

    fn copy_of(&self, frame: &Frame, lane: usize) -> Frame {
        let mut copy = Frame::new(&self.layout, 1);
        copy.copy_lane(0, frame, lane, &self.member_slots);
        copy
    }

    /// Attempts a step some times longer than the lane's next. Returns the fault that it shows, or
    /// else the state with the largest error.
    fn replay(&self, frame: &Frame, lane: usize, stretch: f64) -> Result<usize, Verdict> {
        let mut copy = self.copy_of(frame, lane);
        copy[(self.step.size, 0)] *= stretch;
        let solver = Pivoting::new(&self.lu);
        let mut witness =
            Witness { program: self, solver, non_finite: None, overshot: false, solves: 0 };
        let variant = Variant { dense: false, guard: Guard::Screen };
        let run = |task, frame: &mut Frame| self.run(task, frame.values_mut(), &mut witness);
        self.attempt(&mut copy, LaneSet::only(0), (variant, false), run);
        let frame = copy.values_mut();

        let (y1, error) = (self.method.y1(), self.method.error());
        if let Some(row) = witness.non_finite {
            if witness.overshot { Ok(row) } else { Err(self.blame_row(Reason::NonFinite, row)) }
        } else if let Some(row) = witness.solver.lu.dependent_row() {
            Err(self.blame_row(Reason::SingularMatrix, row))
        } else if let Some(k) = first_non_finite(&frame[y1.slots()]) {
            Err(self.blame(Reason::NonFinite, Kind::State, k))
        } else if let Some(&k) = self.settings.non_negative.iter().find(|&&k| frame[y1.at(k)] < 0.0)
        {
            Err(self.blame(Reason::NegativeState, Kind::State, k))
        } else {
            Ok(largest(y1.len(), |k| frame[error.at(k)] / frame[self.tolerance.allowed.at(k)]))
        }
    }

    pub(super) fn diagnose_stall(&self, frame: &Frame, lane: usize) -> Verdict {
        // The last rejected step was up to 5 times the next. A longer one shows what lies ahead.
        match (self.replay(frame, lane, 6.0), self.replay(frame, lane, 100.0)) {
            (Err(fault), _) => fault,
            (_, Err(fault)) if fault.reason == Reason::NonFinite => fault,
            (Ok(state), _) => self.blame(Reason::StepTooSmall, Kind::State, state),
        }
    }

    pub(super) fn diagnose_step_limit(&self, frame: &Frame, lane: usize) -> Verdict {
        match self.replay(frame, lane, 2.0) {
            Ok(state) => self.blame(Reason::StepLimit, Kind::State, state),
            Err(fault) => Verdict { reason: Reason::StepLimit, ..fault },
        }
    }

    /// For a lane in which Newton's method has given up.
    pub(super) fn diagnose_start(&self, frame: &Frame, lane: usize) -> Verdict {
        let (mut copy, mut solver) = (self.copy_of(frame, lane), Pivoting::new(&self.lu));
        let (frame, model) = (copy.values_mut(), &self.model);
        self.linearise_constraints(frame);
        solver.factor(frame);
        if model.form == Form::Implicit {
            model.rhs(frame)
        } else {
            model.constraints(frame)
        }
        self.tolerance.weigh(frame, model.y, model.y);

        // How many tolerances its states must move to satisfy an equation.
        let distance = |i: usize| {
            let reach = |(entry, j)| {
                frame[model.linear.matrix.at(entry)] * frame[self.tolerance.allowed.at(j)]
            };
            let reach: f64 = model.linear.pattern.row(i).map(reach).map(f64::abs).sum();
            frame[model.f.at(i)].abs() / (reach + f64::MIN_POSITIVE)
        };
        let worst = largest(model.y.len(), distance);
        match (first_non_finite(&frame[model.f.slots()]), solver.lu.dependent_row()) {
            (Some(row), _) => self.blame_row(Reason::NonFinite, row),
            (_, Some(row)) if distance(worst) <= 1.0 => self.blame_row(Reason::SingularMatrix, row),
            (_, row) => self.blame_row(Reason::NoConsistentStart, row.unwrap_or(worst)),
        }
    }
}
