//! Makes the algebraic states and the derivatives consistent, by a damped Newton's method in lanes.
//!
//! It solves the algebraic equations together with `M (y - y_given) = 0`, so whatever the
//! differential equations govern stays as it was given. A trial is judged by the size of the next
//! correction (Deuflhard's natural monotonicity test), which no scaling of the equations affects.
//!
//! The derivatives come second, for the methods that need them. They satisfy the differential equations
//! and the time derivatives of the algebraic ones, and that system has the same matrix.

use super::bank::Bank;
use super::diagnose::Symptom;
use super::program::{Program, Task};
use crate::engine::LaneSet;
use crate::lanes::{Block, Lanes, Layout, Role, Slot, set_where};
use crate::linalg::{LinearSolver, Peers};
use crate::model::{Form, Quantity};

/// Enough to walk down an exponential from the edge of overflow, one e-fold at a time.
const MAX_ITERATIONS: usize = 800;
const SMALLEST_DAMPING: f64 = 1e-12;
/// How far a guess is moved if no step can be taken from it.
const NUDGE: f64 = 1e-3;
const SLOPE_NUDGES: [f64; 3] = [1e-3, 1e3, 1e15];

/// States and derivatives are found in turn this often, where each depends on the other.
const MAX_TURNS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unknown {
    States,
    Slopes,
}

#[derive(Debug)]
pub(super) struct Newton {
    given: Block,
    correction: Block,
    /// Set while a lane iterates.
    active: Slot,
    converged: Slot,
    damping: Slot,
    /// The squared norm of the previous correction.
    previous: Slot,
    /// Set for a lane that has moved by more than the tolerance.
    moved: Slot,
}

impl Newton {
    pub fn new(states: usize, layout: &mut Layout) -> Self {
        let given = layout.block(Role::Port, states);
        let correction = layout.block(Role::Scratch, states);
        let [active, converged, damping, previous, moved] =
            [(); 5].map(|()| layout.slot(Role::Port));
        Newton { given, correction, active, converged, damping, previous, moved }
    }
}

impl Program {
    /// Evaluates the start's matrix at the member's present state and time.
    pub(super) fn linearise_constraints<L: Lanes>(
        &self,
        frame: &mut [L],
        peers: &mut impl Peers<L>,
    ) {
        self.move_to_present(frame);
        self.model.evaluate(Quantity::StartMatrix, frame, peers);
    }

    pub(super) fn move_to_present<L: Lanes>(&self, frame: &mut [L]) {
        let point = self.model.inputs;
        self.model.move_to_member(frame);
        frame[point.time] = self.piece(frame).model_time(frame[self.clock.elapsed]);
    }

    pub(super) fn newton_iteration<L: Lanes>(
        &self,
        frame: &mut [L],
        linear: &mut impl LinearSolver<L>,
        unknown: Unknown,
    ) {
        let (newton, model, x) = (&self.newton, &self.model, self.model.linear.x);
        let (y, trial) = match unknown {
            Unknown::States => (model.y, model.inputs.state),
            Unknown::Slopes => (model.slope, model.inputs.rate),
        };
        let (damping, one) = (frame[newton.damping], L::splat(1.0));
        self.linearise_constraints(frame, linear);
        linear.factor(frame);
        self.correct(frame, linear, unknown);
        x.copy_to(newton.correction, frame);
        for k in 0..y.len() {
            frame[trial.at(k)] = damping.mul_add(frame[x.at(k)], frame[y.at(k)]);
        }
        self.correct(frame, linear, unknown);

        self.tolerance.weigh(frame, model.y, trial);
        let states = L::splat(self.tolerance.dilution());
        let mut size = |v: Block| {
            // An algebraic state's derivative is only a hint, and the matrix may be inexact for it.
            let counts = |k: usize| unknown == Unknown::States || !model.algebraic[k];
            let ratio = |k| {
                if counts(k) {
                    frame[v.at(k)] / frame[self.tolerance.allowed.at(k)]
                } else {
                    L::splat(0.0)
                }
            };
            states * self.tolerance.measure(linear, ratio)
        };
        let (now, next) = (size(newton.correction), size(x));
        let small = now.le(one);
        let contracts = next.lt(now * damping.neg_mul_add(L::splat(0.5), one));
        let moves = frame[newton.active].is_set() & (contracts | (small & next.is_finite()));
        // A small correction is not enough: on a steep curve such as ln z near 0 it is small but
        // grows. It must be falling fast, or have stopped growing, as rounding noise has.
        let settling =
            (next * L::splat(4.0)).le(now) | now.le(frame[newton.previous] * L::splat(4.0));
        let converged = moves & small & settling;

        trial.copy_where(moves, y, frame);
        set_where(moves & !small, frame, newton.moved, one);
        set_where(moves, frame, newton.previous, now);
        set_where(converged, frame, newton.converged, one);
        let damping =
            L::select(moves, (damping * L::splat(4.0)).min(one), damping * L::splat(0.25));
        let hopeful = L::splat(SMALLEST_DAMPING).lt(damping) & now.eq(now);
        frame[newton.active] = L::flag(frame[newton.active].is_set() & hopeful & !converged);
        frame[newton.damping] = damping;
    }

    /// The Newton correction at the model's point, with the matrix that was factorised last.
    fn correct<L: Lanes>(
        &self,
        frame: &mut [L],
        linear: &mut impl LinearSolver<L>,
        unknown: Unknown,
    ) {
        let (model, given) = (&self.model, self.newton.given);
        if unknown == Unknown::Slopes {
            model.evaluate(Quantity::SlopeResiduals, frame, linear);
            model.f.copy_to(model.linear.x, frame);
            return linear.solve(frame);
        }
        model.evaluate(Quantity::Constraints, frame, linear);
        let drift = |frame: &[L], j| frame[given.at(j)] - frame[model.inputs.state.at(j)];
        model.share_factor(frame, linear, drift);
        for i in 0..given.len() {
            frame[model.linear.x.at(i)] =
                model.add_mass_times(frame, i, frame[model.f.at(i)], drift);
        }
        linear.solve(frame);
    }
}

impl Bank<'_, '_> {
    /// Members for which this fails leave their lanes.
    pub(super) fn make_consistent(&mut self, lanes: LaneSet) {
        let (program, newton) = (self.program, &self.program.newton);
        if lanes.is_empty() || newton.given.len() == 0 {
            return;
        }
        lanes.iter().for_each(|lane| self.frame.copy_within(lane, program.model.y, newton.given));
        let mut failed = self.settle(lanes);

        // A guess of zero often makes the matrix singular by accident, as in `q |q| = dp`. Nothing says how
        // large a derivative should be.
        let is_implicit = program.system.traits.form == Form::Implicit;
        for &size in &SLOPE_NUDGES[..if is_implicit { SLOPE_NUDGES.len() } else { 1 }] {
            let stuck =
                failed.filter(|lane| is_implicit || self.frame[(newton.previous, lane)] == 0.0);
            if stuck.is_empty() {
                break;
            }
            stuck.iter().for_each(|lane| self.nudge(lane, size));
            let still = self.settle(stuck);
            failed = failed.without(stuck).or(still);
            still
                .iter()
                .for_each(|lane| self.frame.copy_within(lane, newton.given, program.model.y));
        }

        for lane in failed.iter() {
            if !self.is_pivoting() {
                self.hand_back(lane);
                continue;
            }
            let verdict = self.diagnose(lane, Symptom::NoStart);
            self.frame.copy_within(lane, newton.given, program.model.y);
            self.fail(lane, verdict);
        }
    }

    fn nudge(&mut self, lane: usize, slope_size: f64) {
        let model = &self.program.model;
        for (slot, _) in model.y.slots().zip(&model.algebraic).filter(|(_, is)| **is) {
            let guess = &mut self.frame[(slot, lane)];
            *guess += NUDGE * if *guess == 0.0 { 1.0 } else { guess.abs() };
        }
        for slot in model.slope.slots() {
            let guess = &mut self.frame[(slot, lane)];
            *guess += if *guess < 0.0 { -slope_size } else { slope_size };
        }
    }

    /// Finds the states and then the derivatives. Returns the lanes in which that failed.
    fn settle(&mut self, mut lanes: LaneSet) -> LaneSet {
        let (program, mut failed) = (self.program, LaneSet::default());
        let is_implicit = program.system.traits.form == Form::Implicit;
        for _ in 0..MAX_TURNS {
            self.frame.flag_lanes(program.newton.moved, LaneSet::default());
            if program.system.traits.has_constraints {
                failed = failed.or(self.iterate(lanes, Unknown::States));
            }
            if program.model.slope.len() > 0 {
                let astray = self.iterate(lanes.without(failed), Unknown::Slopes);
                // Equations that are linear in the derivatives need them only as a hint.
                failed = if is_implicit { failed.or(astray) } else { failed };
            }
            lanes = lanes.without(failed).and(self.frame.lanes_set(program.newton.moved));
            if lanes.is_empty() || !is_implicit || !program.system.traits.has_constraints {
                return failed;
            }
        }
        failed.or(lanes)
    }

    /// Returns the lanes that did not converge.
    pub(super) fn iterate(&mut self, lanes: LaneSet, unknown: Unknown) -> LaneSet {
        let newton = &self.program.newton;
        self.frame.flag_lanes(newton.active, lanes);
        for (slot, value) in
            [(newton.converged, 0.0), (newton.damping, 1.0), (newton.previous, 0.0)]
        {
            lanes.iter().for_each(|lane| self.frame[(slot, lane)] = value);
        }
        for _ in 0..MAX_ITERATIONS {
            self.run(Task::Newton(unknown));
            if self.frame.lanes_set(newton.active).is_empty() {
                break;
            }
        }
        lanes.without(self.frame.lanes_set(newton.converged))
    }
}
