//! Runs the tangents' kernels for some lanes, and reads what they find.

use crate::batch::lanes::Batch;
use crate::batch::moment::{Moment, Reading, Shift};
use crate::engine::{Frame, LaneSet};
use crate::kernel::{Handle, InstantWork, Instants, SampleAt, Tangents};
use crate::lanes::Block;
use crate::model::TangentMaps;

/// Only for a solve with gradients.
pub(super) fn parts<'a>(batch: &Batch<'a, '_>) -> (&'a Handle<Instants>, &'a TangentMaps) {
    let program = batch.program;
    program
        .instants
        .as_ref()
        .zip(program.basis.model.tangents.as_ref())
        .expect("the solve has gradients")
}

/// Runs a kernel for each tangent. `shifts` has the lanes whose time moves, and `done` is called after each run.
pub(super) fn run_each(
    batch: &mut Batch,
    work: InstantWork,
    shifts: &[(usize, &[f64])],
    done: &mut dyn FnMut(&mut Frame, usize),
) {
    let ((kernel, _), runner, frame) = (parts(batch), &mut batch.runner, &mut batch.frame);
    let samples = matches!(work, InstantWork::Sample(_) | InstantWork::Timers);
    for tangent in 0..kernel.tangents.count() {
        kernel.tangents.members.load(frame, tangent);
        if samples {
            kernel.tangents.interpolants.load(frame, tangent);
        }
        frame.fill(Block::of(kernel.shift), 0.0);
        shifts.iter().for_each(|&(lane, shift)| frame[(kernel.shift, lane)] = shift[tangent]);
        runner.run(kernel, work, frame);
        done(frame, tangent);
    }
}

/// The `results` of a kernel in one lane: for each of them, its derivative by each input.
pub(super) fn observe(
    batch: &mut Batch,
    lane: usize,
    work: InstantWork,
    shift: &[f64],
    results: Block,
) -> Vec<Vec<f64>> {
    let mut found = vec![Vec::with_capacity(shift.len()); results.len()];
    run_each(batch, work, &[(lane, shift)], &mut |frame, _| {
        found.iter_mut().zip(results.slots()).for_each(|(own, slot)| own.push(frame[(slot, lane)]));
    });
    found
}

/// The timers at a lane's present time.
pub(super) struct Timers {
    /// The shift that the tangents are for.
    shift: Shift,
    pub tangents: Vec<Vec<f64>>,
    /// Their derivatives by the time.
    pub slopes: Vec<f64>,
}

impl Timers {
    pub fn read(batch: &mut Batch, lane: usize, shift: Shift) -> Timers {
        let (kernel, maps) = parts(batch);
        batch.aim_query(lane, batch.elapsed(lane));
        let tangents = observe(batch, lane, InstantWork::Timers, &shift, maps.timers.results);
        // The slope is the tangent by nothing but the time.
        batch.frame[(kernel.tangents.number, lane)] = f64::NAN;
        batch.frame.fill(kernel.tangents.y, 0.0);
        batch.frame[(kernel.shift, lane)] = 1.0;
        batch.run(kernel, InstantWork::Timers);
        Timers {
            shift,
            tangents,
            slopes: maps.timers.results.slots().map(|slot| batch.frame[(slot, lane)]).collect(),
        }
    }

    /// The shift at which a timer stays zero.
    pub fn shift_of(&self, timer: usize) -> Shift {
        self.shift
            .iter()
            .zip(&self.tangents[timer])
            .map(|(shift, tangent)| shift - tangent / self.slopes[timer])
            .collect()
    }
}

/// Fills in the rows of derivatives for one lane's query.
#[inline]
pub(in crate::batch) fn sample(batch: &mut Batch, lane: usize, reading: Reading) {
    if batch.program.instants.is_some() {
        sample_query(batch, lane, reading);
    }
}

fn sample_query(batch: &mut Batch, lane: usize, reading: Reading) {
    let (shift, (kernel, maps)) = (moment(batch, lane).shift_for(reading).cloned(), parts(batch));
    let is_present =
        batch.frame[(batch.program.sampler.query.elapsed, lane)] == batch.elapsed(lane);
    if shift.is_some() || !is_present || maps.outputs.results.len() > 0 {
        return fill_rows(
            batch,
            SampleAt::Query,
            shift.as_deref().map(|shift| (lane, shift)).as_slice(),
        );
    }
    // There is nothing to compute, and a copy in one lane costs far less than a kernel on all.
    let Tangents { members, y, rows, row, .. } = *kernel.tangents;
    for tangent in 0..kernel.tangents.count() {
        batch.frame.copy_within(lane, members.own(tangent, y), rows.own(tangent, row));
        batch.frame[(rows.own_slot(tangent, row.at(y.len())), lane)] = 0.0;
    }
}

/// The same for the next save point of every lane.
#[inline]
pub(in crate::batch) fn sample_next_saves(batch: &mut Batch) {
    if batch.program.instants.is_some() {
        fill_rows(batch, SampleAt::NextSave, &[]);
    }
}

fn fill_rows(batch: &mut Batch, at: SampleAt, shifts: &[(usize, &[f64])]) {
    let rows = parts(batch).0.tangents.rows;
    run_each(batch, InstantWork::Sample(at), shifts, &mut |frame, tangent| {
        rows.store(frame, tangent)
    });
}

/// Gives a lane's tangents the values that were last sampled.
pub(super) fn adopt_sample(batch: &mut Batch, lane: usize) {
    let tangents = &parts(batch).0.tangents;
    for tangent in 0..tangents.count() {
        batch.frame.copy_within(
            lane,
            tangents.rows.own(tangent, tangents.row),
            tangents.members.own(tangent, tangents.y),
        );
    }
}

pub(in crate::batch) fn back_to_start_of_step(batch: &mut Batch, lane: usize) {
    let Some(tangents) = &batch.basis.tangents else { return };
    for tangent in 0..tangents.count() {
        let start = tangents.interpolants.own(tangent, tangents.interpolant.start);
        batch.frame.copy_within(lane, start, tangents.members.own(tangent, tangents.y));
    }
}

/// The sides that some lanes' present states give become those that their tangents know.
pub(super) fn retake_sides(batch: &mut Batch, lanes: LaneSet) {
    let (kernel, sides) = (parts(batch).0, batch.basis.model.inputs.sides);
    if sides.len() > 0 && !lanes.is_empty() {
        batch.take_sides();
        lanes.iter().for_each(|lane| batch.frame.copy_within(lane, sides, kernel.sides));
    }
}

/// How large a tangent counts as beside the states; see [`Tangents::scale`].
pub(super) fn scale(batch: &Batch, lane: usize, tangent: usize) -> f64 {
    let tangents = &parts(batch).0.tangents;
    batch.frame[(tangents.members.own_slot(tangent, tangents.scale), lane)]
}

/// The least size among the tangents of a state that are too small for the error control, in the state's own units.
pub(in crate::batch) fn smallest_tangent(batch: &Batch, lane: usize, k: usize) -> Option<f64> {
    let (basis, value) = (batch.basis, |slot| batch.frame[(slot, lane)].abs());
    let (tangents, small) =
        (basis.tangents.as_ref()?, basis.seeds.small * value(basis.tolerance.atol[k]));
    let size = |tangent| {
        value(tangents.members.own_slot(tangent, tangents.y.at(k))) / scale(batch, lane, tangent)
    };
    (0..tangents.count()).map(size).filter(|&size| size > 0.0 && size < small).reduce(f64::min)
}

/// Whether a member has algebraic equations. A model may have some only where a parameter is zero.
pub(super) fn is_dae(batch: &Batch, lane: usize) -> bool {
    parts(batch).1.inertias.iter().any(|&inertia| batch.frame[(inertia, lane)] == 0.0)
}

pub(super) fn moment<'b>(batch: &'b mut Batch, lane: usize) -> &'b mut Moment {
    batch.occupant_mut(lane).moment.get_or_insert_default()
}
