//! Makes the algebraic states consistent, by a damped Newton's method in lanes.
//!
//! It solves the algebraic equations together with `M (y - y_given) = 0`, so whatever the
//! differential equations govern stays as it was given. A trial is judged by the size of the next
//! correction (Deuflhard's natural monotonicity test), which no scaling of the equations affects.

use super::bank::Bank;
use super::program::{Program, Task};
use crate::engine::LaneSet;
use crate::lanes::{Block, Lanes, Layout, Role, Slot, set_where};
use crate::linalg::LinearSolver;

/// Enough to walk down an exponential from the edge of overflow, one e-fold at a time.
const MAX_ITERATIONS: usize = 800;
const SMALLEST_DAMPING: f64 = 1e-12;
/// How far a guess is moved if no step can be taken from it.
const NUDGE: f64 = 1e-3;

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
}

impl Newton {
    pub fn new(states: usize, layout: &mut Layout) -> Self {
        let given = layout.block(Role::Port, states);
        let correction = layout.block(Role::Scratch, states);
        let [active, converged, damping, previous] = [(); 4].map(|()| layout.slot(Role::Port));
        Newton { given, correction, active, converged, damping, previous }
    }
}

impl Program {
    /// Evaluates the start's matrix at the member's present state and time.
    pub(super) fn linearise_constraints<L: Lanes>(&self, frame: &mut [L]) {
        self.move_to_present(frame);
        self.model.start_matrix.run(frame);
    }

    pub(super) fn move_to_present<L: Lanes>(&self, frame: &mut [L]) {
        let point = self.model.inputs;
        self.model.y.copy_to(point.state, frame);
        frame[point.time] = self.piece(frame).model_time(frame[self.clock.elapsed]);
    }

    pub(super) fn newton_iteration<L: Lanes>(
        &self,
        frame: &mut [L],
        linear: &mut impl LinearSolver<L>,
    ) {
        let (newton, y, x) = (&self.newton, self.model.y, self.model.linear.x);
        let (trial, damping, one) = (self.model.inputs.state, frame[newton.damping], L::splat(1.0));
        self.linearise_constraints(frame);
        linear.factor(frame);
        self.correct(frame, linear);
        x.copy_to(newton.correction, frame);
        for k in 0..y.len() {
            frame[trial.at(k)] = damping.mul_add(frame[x.at(k)], frame[y.at(k)]);
        }
        self.correct(frame, linear);

        self.tolerance.weigh(frame, y, trial);
        let states = L::splat(y.len() as f64);
        let now = states * self.tolerance.norm_squared(frame, newton.correction);
        let next = states * self.tolerance.norm_squared(frame, x);
        let small = now.le(one);
        let contracts = next.lt(now * damping.neg_mul_add(L::splat(0.5), one));
        let moves = frame[newton.active].is_set() & (contracts | (small & next.is_finite()));
        // A small correction is not enough: on a steep curve such as ln z near 0 it is small but
        // grows. It must be falling fast, or have stopped growing, as rounding noise has.
        let settling =
            (next * L::splat(4.0)).le(now) | now.le(frame[newton.previous] * L::splat(4.0));
        let converged = moves & small & settling;

        for k in 0..y.len() {
            set_where(moves, frame, y.at(k), frame[trial.at(k)]);
        }
        set_where(moves, frame, newton.previous, now);
        set_where(converged, frame, newton.converged, one);
        let damping =
            L::select(moves, (damping * L::splat(4.0)).min(one), damping * L::splat(0.25));
        let hopeful = L::splat(SMALLEST_DAMPING).lt(damping) & now.eq(now);
        frame[newton.active] = L::flag(frame[newton.active].is_set() & hopeful & !converged);
        frame[newton.damping] = damping;
    }

    /// The Newton correction at the model's point, with the matrix that was factorised last.
    fn correct<L: Lanes>(&self, frame: &mut [L], linear: &mut impl LinearSolver<L>) {
        let (model, given) = (&self.model, self.newton.given);
        model.constraints(frame);
        for i in 0..given.len() {
            let drift = |j| frame[given.at(j)] - frame[model.inputs.state.at(j)];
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
        if lanes.is_empty() || !program.system.has_constraints() {
            return;
        }
        lanes.iter().for_each(|lane| self.frame.copy_within(lane, program.model.y, newton.given));
        let mut failed = self.iterate(lanes);

        // A guess of zero often makes the matrix singular by accident, as in `q |q| = dp`.
        let stuck = failed.filter(|lane| self.frame[(newton.previous, lane)] == 0.0);
        if !stuck.is_empty() {
            let rows = program.system.rows.iter().zip(program.model.y.slots());
            for (_, slot) in rows.filter(|(row, _)| row.mass.is_empty()) {
                for lane in stuck.iter() {
                    let guess = &mut self.frame[(slot, lane)];
                    *guess += NUDGE * if *guess == 0.0 { 1.0 } else { guess.abs() };
                }
            }
            let unstuck = stuck.without(self.iterate(stuck));
            failed = failed.without(unstuck);
            let still = stuck.without(unstuck).iter();
            still.for_each(|lane| self.frame.copy_within(lane, newton.given, program.model.y));
        }

        for lane in failed.iter() {
            if !self.is_pivoting() {
                self.hand_back(lane);
                continue;
            }
            let verdict = program.diagnose_start(&self.frame, lane);
            self.frame.copy_within(lane, newton.given, program.model.y);
            self.fail(lane, verdict);
        }
    }

    /// Returns the lanes that did not converge.
    fn iterate(&mut self, lanes: LaneSet) -> LaneSet {
        let newton = &self.program.newton;
        self.frame.flag_lanes(newton.active, lanes);
        for (slot, value) in
            [(newton.converged, 0.0), (newton.damping, 1.0), (newton.previous, 0.0)]
        {
            lanes.iter().for_each(|lane| self.frame[(slot, lane)] = value);
        }
        for _ in 0..MAX_ITERATIONS {
            self.run(Task::Newton);
            if self.frame.lanes_set(newton.active).is_empty() {
                break;
            }
        }
        lanes.without(self.frame.lanes_set(newton.converged))
    }
}
