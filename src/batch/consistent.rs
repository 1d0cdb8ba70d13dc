//! Makes a lane's algebraic states and derivatives consistent, by repeating the kernel of Newton's method.

use super::lanes::Batch;
use super::{diagnosis, ending, gradients};
use crate::engine::LaneSet;
use crate::kernel::Unknown;
use crate::model::Form;

/// Enough to walk down an exponential from the edge of overflow, one e-fold at a time.
const MAX_ITERATIONS: usize = 800;
/// How far a guess is moved if no step can be taken from it.
const NUDGE: f64 = 1e-3;
const SLOPE_NUDGES: [f64; 3] = [1e-3, 1e3, 1e15];

/// States and derivatives are found in turn this often, where each depends on the other.
const MAX_TURNS: usize = 50;

/// Members for which this fails leave their lanes.
pub(super) fn make_consistent(batch: &mut Batch, lanes: LaneSet) {
    let newton = &batch.program.newton;
    if lanes.is_empty() || newton.given.len() == 0 {
        return;
    }
    lanes.iter().for_each(|lane| batch.frame.copy_within(lane, batch.basis.model.y, newton.given));
    let mut failed = solve(batch, lanes);

    // A guess of zero often makes the matrix singular by accident, as in `q |q| = dp`. Nothing says how
    // large a derivative should be.
    let is_implicit = batch.basis.system.traits.form == Form::Implicit;
    for &size in &SLOPE_NUDGES[..if is_implicit { SLOPE_NUDGES.len() } else { 1 }] {
        let stuck =
            failed.filter(|lane| is_implicit || batch.frame[(newton.previous, lane)] == 0.0);
        if stuck.is_empty() {
            break;
        }
        stuck.iter().for_each(|lane| nudge(batch, lane, size));
        let still = solve(batch, stuck);
        failed = failed.without(stuck).or(still);
        still
            .iter()
            .for_each(|lane| batch.frame.copy_within(lane, newton.given, batch.basis.model.y));
    }

    for lane in failed.iter() {
        if !batch.occupant(lane).job.means.alone {
            batch.try_again(lane, |means| means.alone = true);
            continue;
        }
        let verdict = diagnosis::no_start(batch, lane);
        batch.frame.copy_within(lane, newton.given, batch.basis.model.y);
        ending::fail(batch, lane, verdict);
    }
    gradients::after_consistency(batch, lanes.and(batch.occupied()));
}

/// Moves the guesses for the algebraic states and the derivatives.
fn nudge(batch: &mut Batch, lane: usize, slope_size: f64) {
    let model = &batch.basis.model;
    for (slot, _) in model.y.slots().zip(&model.algebraic).filter(|(_, is)| **is) {
        let guess = &mut batch.frame[(slot, lane)];
        *guess += NUDGE * if *guess == 0.0 { 1.0 } else { guess.abs() };
    }
    for slot in model.slope.slots() {
        let guess = &mut batch.frame[(slot, lane)];
        *guess += if *guess < 0.0 { -slope_size } else { slope_size };
    }
}

/// Finds the states and then the derivatives. Returns the lanes in which that failed.
fn solve(batch: &mut Batch, mut lanes: LaneSet) -> LaneSet {
    let (program, mut failed) = (batch.program, LaneSet::default());
    let is_implicit = batch.basis.system.traits.form == Form::Implicit;
    for _ in 0..MAX_TURNS {
        batch.frame.flag_lanes(program.newton.moved, LaneSet::default());
        if batch.basis.system.traits.has_constraints {
            failed = failed.or(iterate(batch, lanes, Unknown::States));
        }
        if batch.basis.model.slope.len() > 0 {
            let astray = iterate(batch, lanes.without(failed), Unknown::Slopes);
            // Equations that are linear in the derivatives need them only as a hint.
            failed = if is_implicit { failed.or(astray) } else { failed };
        }
        lanes = lanes.without(failed).and(batch.frame.lanes_set(program.newton.moved));
        if lanes.is_empty() || !is_implicit || !batch.basis.system.traits.has_constraints {
            return failed;
        }
    }
    failed.or(lanes)
}

/// Returns the lanes that did not converge.
pub(super) fn iterate(batch: &mut Batch, lanes: LaneSet, unknown: Unknown) -> LaneSet {
    let newton = &batch.program.newton;
    batch.frame.flag_lanes(newton.active, lanes);
    for (slot, value) in [(newton.converged, 0.0), (newton.damping, 1.0), (newton.previous, 0.0)] {
        lanes.iter().for_each(|lane| batch.frame[(slot, lane)] = value);
    }
    for _ in 0..MAX_ITERATIONS {
        batch.run(newton, unknown);
        if batch.frame.lanes_set(newton.active).is_empty() {
            break;
        }
    }
    lanes.without(batch.frame.lanes_set(newton.converged))
}
