//! Takes a member out of its lane, with its results, as a success or a failure.

use super::job::Job;
use super::lanes::Batch;
use super::verdict::Verdict;
use super::{branch, gradients, hand_over, recording, regularising};
use crate::engine::LaneSet;
use crate::method::Order;
use crate::model::Kind;
use crate::status::{Counts, Reason, Status};

/// Ends a member as a success, unless an output says otherwise.
pub(super) fn finish(batch: &mut Batch, lane: usize, status: Status) {
    gradients::end(batch, lane, status);
    if let Some(verdict) = gradients::fault(batch, lane) {
        return fail(batch, lane, verdict);
    }

    let (names, Some(job)) = (batch.program.names(), retire(batch, lane)) else { return };
    job.outcome.status = status;
    let outputs = &job.record[names.offset(Kind::Output)..names.total()];
    let system = &batch.basis.system;
    let is_missing = |&k: &usize| !outputs[k].is_finite() && !system.definition.is_optional(k);
    match (0..outputs.len()).find(is_missing) {
        Some(k) if k < system.definition.outputs.len() => {
            Verdict::on_name(Reason::NonFinite, system, Kind::Output, k).record(job.outcome)
        }
        Some(k) => {
            let culprit =
                system.definition.describe_derivative(0, k - system.definition.outputs.len());
            Verdict::new(Reason::NoDerivative, culprit).record(job.outcome);
        }
        None => {}
    }
}

pub(super) fn fail(batch: &mut Batch, lane: usize, verdict: Verdict) {
    let may_be_cured = !matches!(verdict.reason, Reason::InvalidInput | Reason::NoDerivative);
    if may_be_cured
        && (hand_over::if_explicit(batch, lane) || regularising::try_raised(batch, lane))
    {
        return;
    }
    if let Some(job) = retire(batch, lane) {
        if verdict.reason == Reason::NoDerivative {
            let definition = &batch.basis.system.definition;
            job.record[definition.tangent_position(0)..definition.names.total()].fill(f64::NAN);
        }
        verdict.record(job.outcome);
    }
}

/// Fails a member if something at its present instant has no derivative.
#[inline]
pub(super) fn fail_without_derivative(batch: &mut Batch, lane: usize) {
    if let Some(verdict) = gradients::fault(batch, lane) {
        fail(batch, lane, verdict);
    }
}

/// Fails a member if some state is to blame, here or in another part of its system.
#[inline]
pub(super) fn fail_if_any(batch: &mut Batch, lane: usize, reason: Reason, state: Option<usize>) {
    if batch.runner.anywhere(state.is_some()) {
        let verdict =
            Verdict::on_name(reason, &batch.basis.system, Kind::State, state.unwrap_or(0));
        fail(batch, lane, verdict.ranked(f64::from(state.is_some())));
    }
}

/// `None` if the member turns out to need a second try.
fn retire<'j>(batch: &mut Batch<'_, 'j>, lane: usize) -> Option<Job<'j>> {
    branch::verify(batch, LaneSet::only(lane)).lowest()?;
    let has_stepped = batch.frame[(batch.program.step.accepted, lane)] > 0.0;
    let overflowed = batch.basis.model.y.slots().any(|y| !batch.frame[(y, lane)].is_finite());
    if has_stepped && !batch.occupant(lane).job.means.alone && batch.runner.anywhere(overflowed) {
        batch.try_again(lane, |means| means.alone = true);
        return None;
    }
    recording::write_final_row(batch, lane);
    let (step, time) = (&batch.program.step, batch.time_at(lane, batch.elapsed(lane)));
    let count = |slot| batch.frame[(slot, lane)] as usize;
    let (attempts, accepted) = (count(step.attempts), count(step.accepted));
    let order_sum = match step.outline.order {
        Order::Fixed(order) => order as usize * accepted,
        Order::Varying { .. } => step.order_sum.map_or(0, count),
    };
    let order = ((100 * order_sum + accepted / 2) / accepted.max(1)) as u16;
    let job = batch.remove(lane).job;
    job.outcome.time = time;
    job.outcome.counts = Counts {
        accepted,
        rejected: attempts - accepted,
        order,
        pivoted: job.means.alone,
        handed_over: job.means.is_handed_over,
    };
    Some(job)
}
