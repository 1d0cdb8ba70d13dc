//! Finds out why a member cannot go on, by repeating its last move alone and observing it.

use std::ops::Range;

use super::lanes::Batch;
use super::verdict::Verdict;
use crate::engine::{Frame, LaneSet};
use crate::kernel::{Basis, Kernel, Mode, Program, Stages, is_too_small};
use crate::lanes::Block;
use crate::linalg::{Linear, LinearSolver, Onlooker, WholeSystem};
use crate::method::SolveCheck;
use crate::model::{Form, Kind, Quantity, Rule};
use crate::status::Reason;

/// Why a lane must not attempt another step, if it must not.
#[inline]
pub(super) fn exhaustion(batch: &mut Batch, lane: usize) -> Option<Verdict> {
    let value = |slot| batch.frame[(slot, lane)];
    if is_too_small(value(batch.basis.clock.step_size), batch.elapsed(lane)) {
        return Some(stall(batch, lane));
    }
    let at_limit = value(batch.program.step.attempts) >= batch.basis.settings.max_steps as f64;
    at_limit.then(|| Verdict { reason: Reason::StepLimit, ..examine(batch, lane, replay(2.0)) })
}

/// For a lane on whose start Newton's method has given up.
pub(super) fn no_start(batch: &mut Batch, lane: usize) -> Verdict {
    examine(batch, lane, |program, frame, solver| {
        inspect_start(&program.basis, frame.values_mut(), solver)
    })
}

fn stall(batch: &mut Batch, lane: usize) -> Verdict {
    // The last rejected step was up to 5 times the next. A longer one shows what lies ahead.
    let [near, far] = [6.0, 100.0].map(|stretch| examine(batch, lane, replay(stretch)));
    match (examine(batch, lane, find_massless), near.reason, far.reason) {
        (Some(verdict), ..) => verdict,
        (_, Reason::StepTooSmall, Reason::NonFinite) => {
            Verdict { confidence: far.confidence * 0.125, ..far }
        }
        _ => near,
    }
}

/// Runs a test on a copy of a lane, with pivoting.
fn examine<T>(
    batch: &mut Batch,
    lane: usize,
    test: impl FnOnce(&Program, &mut Frame, Linear<f64>) -> T,
) -> T {
    let (program, mut copy) = (batch.program, Frame::new(&batch.program.layout, 1));
    copy.copy_lane(0, &batch.frame, lane, &program.member_slots);
    batch.runner.with_pivoting(|solver| test(program, &mut copy, solver))
}

/// Blames a differential equation whose varying row of M has become zero.
fn find_massless(program: &Program, frame: &mut Frame, solver: Linear<f64>) -> Option<Verdict> {
    let (Basis { model, system, .. }, frame) = (&program.basis, frame.values_mut());
    program.basis.move_to_present(frame, solver);
    model.evaluate(Quantity::Constraints, frame, solver);
    let row =
        (0..model.y.len()).find(|&i| !model.algebraic[i] && model.mass.has_vanished(frame, i))?;
    let mut verdict = Verdict::on_equation(Reason::SingularMatrix, system, row);
    verdict.culprit += ", in which the factor of der() is zero";
    Some(verdict.ranked(7.0))
}

/// The test that attempts a step `stretch` times as long as the next.
fn replay(stretch: f64) -> impl Fn(&Program, &mut Frame, Linear<f64>) -> Verdict {
    move |program, frame, solver| {
        let Program { basis, step, .. } = program;
        frame[(basis.clock.step_size, 0)] *= stretch;
        let mut witness = Witness {
            solver,
            x: basis.model.linear.x,
            solves: 0,
            first: Vec::new(),
            non_finite: None,
        };
        let mode = Mode {
            interpolates: false,
            check: SolveCheck::PivotGrowth,
            is_strict: false,
            needs_pace: false,
        };
        let run =
            |phase, frame: &mut Frame| step.run(phase, basis, frame.values_mut(), &mut witness);
        step.attempt(Stages::new(frame, LaneSet::only(0), mode, run), false);
        blame_tangent(program, frame)
            .unwrap_or_else(|| inspect_attempt(program, frame.values_mut(), witness))
    }
}

/// Blames a tangent for an attempt that the states alone would have passed.
fn blame_tangent(program: &Program, frame: &Frame) -> Option<Verdict> {
    let step = program.step.tangents.as_ref()?;
    let [of_states, error, worst] =
        [step.state_error, step.error, step.worst].map(|slot| frame[(slot, 0)]);
    let input = &program.basis.system.definition.gradients.get(worst as usize)?.name;
    (of_states <= 1.0 && (error > 1.0 || error.is_nan()))
        .then(|| Verdict::new(Reason::NoDerivative, format!("the derivatives by `{input}`")))
}

/// The fault that an attempt shows. Without one, the state with the largest error gets the blame for a step
/// that is too small.
fn inspect_attempt(program: &Program, frame: &mut [f64], mut witness: Witness) -> Verdict {
    let Basis { model, tolerance, system, settings, .. } = &program.basis;
    let (y1, error) = (program.step.outline.y1, program.step.outline.error);
    // The end of a wild step would allow every state a wild error.
    tolerance.weigh(frame, model.y, model.y);
    let on_state = |reason, state| Verdict::on_name(reason, system, Kind::State, state);
    let on_row = |reason, row| Verdict::on_equation(reason, system, row);
    let not_finite = |row, overflowed| {
        let mut verdict = on_row(Reason::NonFinite, row);
        verdict.culprit += if overflowed { ", which overflows or divides by zero" } else { "" };
        verdict
    };
    let worst = |v: &[f64]| {
        let (k, size) = largest(v.len(), |k| v[k] / frame[tolerance.allowed.at(k)]);
        on_state(Reason::StepTooSmall, k).sized(size)
    };
    // An attempt that was given up early has no error to go by.
    let has_error = witness.anywhere(frame[error.slots()].iter().any(|error| error.abs() > 0.0));
    let moves = witness
        .first
        .iter()
        .zip(tolerance.allowed.slots())
        .any(|(change, allowed)| change.abs() > frame[allowed] || change.is_nan());
    let is_calm = !witness.anywhere(moves);
    let negative = settings.non_negative.iter().find(|&&k| frame[y1.at(k)] < 0.0);
    match (
        witness.non_finite,
        witness.solver.dependent_row(),
        first_non_finite(&frame[y1.slots()]),
        negative,
    ) {
        (Some(NonFinite { solve: 0, row: Some(row), overflowed }), ..) => {
            not_finite(row, overflowed).ranked(6.0)
        }
        // After a singular matrix, every right-hand side is NaN.
        (_, Some(row), ..) => on_row(Reason::SingularMatrix, row).ranked(5.0),
        (Some(NonFinite { row: Some(row), overflowed: false, .. }), ..) => {
            on_row(Reason::NonFinite, row).ranked(4.0)
        }
        // Where the states hardly move, an overflow is the equation's own. Elsewhere it only shows that the step is too long.
        (Some(NonFinite { row: Some(row), overflowed: true, .. }), ..) if is_calm => {
            not_finite(row, true).ranked(4.0)
        }
        (Some(NonFinite { overflowed: true, .. }), ..) => worst(&witness.first).ranked(3.0),
        (.., Some(k), _) => on_state(Reason::NonFinite, k).ranked(2.0),
        (.., Some(&k)) => on_state(Reason::NegativeState, k).ranked(1.0),
        _ => find_pole(program, frame).unwrap_or_else(|| {
            worst(if has_error { &frame[error.slots()] } else { &witness.first })
        }),
    }
}

/// Blames a denominator whose sign an attempt has changed.
fn find_pole(program: &Program, frame: &[f64]) -> Option<Verdict> {
    let (system, check) = (&program.basis.system, program.step.features.as_ref()?);
    let mut features = system.hazards.features.list.iter().zip(check.crossed.slots());
    let (pole, _) =
        features.find(|(feature, crossed)| feature.rule == Rule::Pole && frame[*crossed] != 0.0)?;
    let culprit = system.describe_function(
        "pole of a denominator that depends",
        pole.written,
        &[pole.argument],
    );
    Some(Verdict::new(Reason::StepTooSmall, culprit).ranked(0.5))
}

fn inspect_start(basis: &Basis, frame: &mut [f64], solver: Linear<f64>) -> Verdict {
    let Basis { model, tolerance, system, .. } = basis;
    basis.move_to_present(frame, solver);
    model.evaluate(Quantity::StartMatrix, frame, solver);
    solver.factor(frame);
    let residuals =
        if model.traits.form == Form::Implicit { Quantity::Rhs } else { Quantity::Constraints };
    model.evaluate(residuals, frame, solver);
    tolerance.weigh(frame, model.y, model.y);

    // How many tolerances its states must move to satisfy an equation.
    let distance = |i: usize| {
        let own = model.linear.pattern.row(i).filter(|&(_, j)| j < model.y.len());
        let reach =
            |(entry, j)| frame[model.linear.matrix.at(entry)] * frame[tolerance.allowed.at(j)];
        frame[model.f.at(i)].abs() / (own.map(reach).map(f64::abs).sum::<f64>() + f64::MIN_POSITIVE)
    };
    let (worst, size) = largest(model.y.len(), distance);
    let is_solved = solver.largest(size) <= 1.0;
    let on_row = |reason, row| Verdict::on_equation(reason, system, row);
    match (first_non_finite(&frame[model.f.slots()]), solver.dependent_row()) {
        (Some(row), _) => on_row(Reason::NonFinite, row).ranked(2.0),
        (_, Some(row)) if is_solved => on_row(Reason::SingularMatrix, row).ranked(1.0),
        (_, Some(row)) => on_row(Reason::NoConsistentStart, row).ranked(1.0),
        (_, None) => on_row(Reason::NoConsistentStart, worst).sized(size),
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

/// A solver that notes the first right-hand side that is not finite.
struct Witness<'a> {
    solver: &'a mut dyn LinearSolver<f64>,
    x: Block,
    solves: usize,
    /// The solution of the first solve.
    first: Vec<f64>,
    non_finite: Option<NonFinite>,
}

#[derive(Clone, Copy)]
struct NonFinite {
    /// The number of the solve, and the row unless that is in another part.
    solve: usize,
    row: Option<usize>,
    overflowed: bool,
}

impl LinearSolver<f64> for Witness<'_> {
    fn factor_showing(&mut self, frame: &mut [f64], see: Onlooker<f64>) -> bool {
        self.solver.factor_showing(frame, see)
    }

    fn orientation(&mut self, frame: &[f64]) -> f64 {
        self.solver.orientation(frame)
    }

    fn solve(&mut self, frame: &mut [f64]) {
        let rhs = &frame[self.x.slots()];
        let row = first_non_finite(rhs);
        if self.non_finite.is_none() && self.solver.anywhere(row.is_some()) {
            let overflowed = self.solver.anywhere(rhs.iter().any(|value| value.is_infinite()));
            self.non_finite = Some(NonFinite { solve: self.solves, row, overflowed });
        }
        self.solver.solve(frame);
        if self.solves == 0 {
            self.first = frame[self.x.slots()].to_vec();
        }
        self.solves += 1;
    }
}

impl WholeSystem<f64> for Witness<'_> {
    fn sum(&mut self, count: usize, sum_of: &dyn Fn(Range<usize>) -> f64) -> f64 {
        self.solver.sum(count, sum_of)
    }

    fn largest(&mut self, own: f64) -> f64 {
        self.solver.largest(own)
    }

    fn anywhere(&mut self, own: bool) -> bool {
        self.solver.anywhere(own)
    }

    fn fill_halo(&mut self, frame: &mut [f64], halo: Block, value: &dyn Fn(&[f64], usize) -> f64) {
        self.solver.fill_halo(frame, halo, value);
    }

    fn fill_global(&mut self, frame: &mut [f64], own: Block, global: Block) {
        self.solver.fill_global(frame, own, global);
    }
}
