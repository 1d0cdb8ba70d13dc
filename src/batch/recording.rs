//! Writes a lane's states and outputs to its member's results.

use super::gradients;
use super::lanes::Batch;
use super::moment::Reading;
use crate::engine::{Frame, LaneSet};
use crate::kernel::{Program, SampleAt};
use crate::model::Kind;

/// Runs the sampler for one lane, and returns the time.
pub(super) fn sample(batch: &mut Batch, lane: usize, elapsed: f64, reading: Reading) -> f64 {
    let time = batch.aim_query(lane, elapsed);
    batch.run(&batch.program.sampler, SampleAt::Query);
    gradients::sample(batch, lane, reading);
    time
}

/// Copies out what the sampler has found.
#[inline]
pub(super) fn read_sample(program: &Program, frame: &Frame, lane: usize, row: &mut [f64]) {
    let (states, outputs) = row.split_at_mut(program.sampler.states.len());
    frame.read(program.sampler.states, lane, states);
    frame.read(program.basis.model.outputs, lane, outputs);
    if let Some(tangents) = &program.basis.tangents {
        frame.read(tangents.rows.all, lane, &mut outputs[program.basis.model.outputs.len()..]);
    }
}

/// Appends the present state to the member's events, or else to its traced steps.
pub(super) fn append_row(batch: &mut Batch, lane: usize, event: Option<usize>) {
    let (program, time) = (
        batch.program,
        sample(batch, lane, batch.elapsed(lane), event.map_or(Reading::Fixed, Reading::Event)),
    );
    let (job, frame) = batch.job(lane);
    let notes = job.outcome.notes_mut();
    notes.events.extend(event);
    let rows = if event.is_some() { &mut notes.event_rows } else { &mut notes.step_rows };
    rows.push(time);
    let start = rows.len();
    rows.resize(start + program.row_len(), 0.0);
    read_sample(program, frame, lane, &mut rows[start..]);
}

/// Keeps the present state of traced members, unless it is the one that was kept last.
pub(super) fn trace(batch: &mut Batch, lanes: LaneSet) {
    if !batch.schedule.trace {
        return;
    }
    let (len, states) = (1 + batch.program.row_len(), batch.basis.model.y.len());
    for lane in lanes.and(batch.occupied()).iter() {
        append_row(batch, lane, None);
        let rows = &batch.job(lane).0.outcome.notes_mut().step_rows;
        let mut latest = rows.rchunks(len).map(|row| &row[..=states]);
        let (is_new, shorter) = (latest.next() != latest.next(), rows.len() - len);
        if !batch.runner.anywhere(is_new) {
            batch.job(lane).0.outcome.notes_mut().step_rows.truncate(shorter);
        }
    }
}

/// Writes the present states and outputs as the member's last.
pub(super) fn write_final_row(batch: &mut Batch, lane: usize) {
    let (program, model) = (batch.program, &batch.basis.model);
    let has_outputs = program.row_len() > model.y.len();
    if has_outputs {
        sample(batch, lane, batch.elapsed(lane), Reading::End);
    }
    let (job, frame) = batch.job(lane);
    let row = &mut job.record[program.names().offset(Kind::State)..];
    if has_outputs {
        read_sample(program, frame, lane, row)
    } else {
        frame.read(model.y, lane, row)
    }
}
