//! Finds the shifts of what the scan of a step has located: events, flips of conditions, and gaps that come to zero.

use super::arrival::{arrive, hold_sides_of_step};
use super::causes::{Groups, add_to_group, pass};
use super::kernels::{Timers, adopt_sample, is_dae, moment, observe, parts, scale};
use crate::batch::grazing::{Contact, Survey};
use crate::batch::lanes::Batch;
use crate::batch::moment::{Cause, Change, Shift};
use crate::batch::verdict::Verdict;
use crate::engine::LaneSet;
use crate::graph::Id;
use crate::kernel::InstantWork;
use crate::model::{Seam, System};
use crate::status::Reason;

/// An input moves a function if the tangent of that is this many times what its errors explain.
const CLEAR: f64 = 100.0;
const GRAZES: &str = "only grazes its threshold";

/// For a lane whose step has been scanned. If it `is_cut`, its states are those that were last sampled. Returns whether the
/// member must be made consistent.
pub(in crate::batch) fn at_crossing(
    batch: &mut Batch,
    lane: usize,
    survey: &Survey,
    is_cut: bool,
) -> bool {
    if is_cut {
        adopt_sample(batch, lane);
    }
    check_near_misses(batch, lane, &survey.near_misses);
    if !is_cut && survey.crossings.is_empty() {
        return false;
    }
    arrive(batch, LaneSet::only(lane));
    let (system, inherited) = (&batch.basis.system, moment(batch, lane).shift.clone());
    let (events, timers) = (&system.definition.events, Timers::read(batch, lane, inherited));
    let (mut flips, mut first) = (Groups::new(), None);
    let (held, sides) = (parts(batch).0.sides, batch.basis.model.inputs.sides);
    batch.take_sides();
    for contact in &survey.crossings {
        let margin =
            contact.function.checked_sub(events.len()).and_then(|k| system.hazards.margins.get(k));
        let Some(margin) = margin else {
            let shift = shift_of(batch, lane, contact, &timers);
            first = first.or(shift.iter().all(|shift| shift.is_finite()).then(|| shift.clone()));
            moment(batch, lane)
                .events
                .extend((contact.function < events.len()).then_some((contact.function, shift)));
            continue;
        };
        let (slot, side) = (held.at(margin.side), batch.frame[(sides.at(margin.side), lane)]);

        if side != batch.frame[(slot, lane)] && margin.seam != Seam::Kink {
            // On a ramp every path bends sharply, which is no graze.
            let grazes = contact.grazes
                && (margin.seam == Seam::Jump || timers.slopes[contact.function] == 0.0);
            let shift = shift_of(batch, lane, &Contact { grazes, ..*contact }, &timers);
            add_to_group(batch, lane, &mut flips, &shift, (slot, side));
        }
    }
    // The other sides that have changed are at kinks, or have changed because one of these has.
    let rest =
        held.slots().zip(sides.slots()).map(|(slot, side)| (slot, batch.frame[(side, lane)]));
    let is_timed = |slot| flips.iter().flat_map(|flip| &flip.1).any(|own| own.0 == slot);
    let rest = Vec::from_iter(
        rest.filter(|&(slot, side)| side != batch.frame[(slot, lane)] && !is_timed(slot)),
    );
    let needs_restart = (!flips.is_empty() || !rest.is_empty()) && is_dae(batch, lane);
    first.into_iter().for_each(|shift| moment(batch, lane).shift = shift);
    match flips.last_mut() {
        Some(last) => last.1.extend(rest),
        None => rest.into_iter().for_each(|(slot, side)| batch.frame[(slot, lane)] = side),
    }
    moment(batch, lane).history.is_unsettled |= needs_restart;
    for (shift, sides) in flips {
        pass(batch, lane, Cause { change: Change::Flip(sides), shift });
    }
    needs_restart
}

/// The number among the timers of one of the system's event functions. A gap that is constant has no function.
fn timer(system: &System, function: usize) -> usize {
    let first_gap = system.definition.events.len() + system.hazards.margins.len();
    let mut gaps =
        (0..system.gaps.len()).filter(|&k| !system.graph.is_invariant(system.gaps[k].value));
    function
        .checked_sub(first_gap)
        .and_then(|k| gaps.nth(k))
        .map_or(function, |gap| first_gap + gap)
}

/// It is NaN by the inputs that move a function which grazes.
fn shift_of(batch: &mut Batch, lane: usize, contact: &Contact, timers: &Timers) -> Shift {
    let (timer, inherited) =
        (timer(&batch.basis.system, contact.function), moment(batch, lane).shift.clone());
    if contact.has_jumped {
        return inherited;
    }
    if !contact.grazes {
        return timers.shift_of(timer);
    }
    let moved = moved_by(batch, lane, contact, &timers.tangents[timer]);
    let is_only_recorded =
        batch.basis.system.definition.events.get(contact.function).is_some_and(|rule| !rule.acts());
    if moved.contains(&true) && !is_only_recorded {
        give_up(batch, lane, timer, GRAZES);
    }
    inherited
        .into_iter()
        .zip(moved)
        .map(|(shift, is_moved)| if is_moved { f64::NAN } else { shift })
        .collect()
}

/// Whether each input moves a function that has these tangents.
fn moved_by(batch: &Batch, lane: usize, contact: &Contact, by_inputs: &[f64]) -> Vec<bool> {
    by_inputs
        .iter()
        .enumerate()
        .map(|(j, tangent)| tangent.abs() > CLEAR * contact.tolerance * scale(batch, lane, j))
        .collect()
}

fn check_near_misses(batch: &mut Batch, lane: usize, near_misses: &[Contact]) {
    let (kernel, maps) = parts(batch);
    for contact in near_misses {
        hold_sides_of_step(batch, LaneSet::only(lane));
        batch.aim_query(lane, contact.at);
        let timer = timer(&batch.basis.system, contact.function);
        let own = maps.timers.results.part(timer, 1);
        let tangents =
            observe(batch, lane, InstantWork::Timers, &vec![0.0; kernel.tangents.count()], own);
        if moved_by(batch, lane, contact, &tangents[0]).contains(&true) {
            give_up(batch, lane, timer, GRAZES);
        }
    }
}

/// `trouble` is the end of a sentence about the timer.
pub(super) fn give_up(batch: &mut Batch, lane: usize, timer: usize, trouble: &str) {
    let (system, reason) = (&batch.basis.system, Reason::NoDerivative);
    let culprit = match timer.checked_sub(system.definition.events.len()) {
        None => Verdict::on_event(reason, system, timer).culprit,
        Some(margin) if margin < system.hazards.margins.len() => {
            Verdict::on_condition(reason, system, margin).culprit
        }
        Some(later) if later >= system.hazards.margins.len() + system.gaps.len() => {
            let root =
                system.tangents.as_ref().map_or(Id::ZERO, |formulas| formulas.clearances[timer]);
            system.describe_function("root or condition that depends", root, &[root])
        }
        Some(later) => {
            let gap = system.gaps[later - system.hazards.margins.len()].value;
            system.describe_function("condition of an event that depends", gap, &[gap])
        }
    };
    moment(batch, lane).give_up(format!("{culprit}, which {trouble}"));
}
