//! Finds the shifts of the actions on an agenda: that of the trigger, plus the tangent of the delay.

use super::causes::{is_same, prepare, tangents_of_values};
use super::kernels::{Timers, moment};
use crate::batch::grazing::has_jumped;
use crate::batch::lanes::Batch;
use crate::batch::moment::{Scheduled, Shift};
use crate::batch::probe::Reading;
use crate::batch::signs::Gap;

/// For an event that is being triggered, with its `values` if it takes them now.
pub(in crate::batch) fn trigger(
    batch: &mut Batch,
    lane: usize,
    event: usize,
    gaps: &mut dyn Iterator<Item = Gap>,
    values: Option<&[f64]>,
) -> Option<Box<Scheduled>> {
    batch.program.instants.as_ref()?;
    let (system, direction) = (&batch.basis.system, batch.occupant(lane).direction);
    let mut shift = match system.definition.events[event].trigger {
        Some(_) => shift_of_condition(batch, lane, event, &Vec::from_iter(gaps)),
        None => moment(batch, lane).shift_of(event).clone(),
    };
    let values = values.map(|values| {
        values.iter().copied().zip(tangents_of_values(batch, lane, event, &shift)).collect()
    });
    if system.definition.events[event].delay.is_some() {
        let timers = Timers::read(batch, lane, shift.clone());
        let delay = timers.tangents.len() - system.definition.events.len() + event;
        shift
            .iter_mut()
            .zip(&timers.tangents[delay])
            .for_each(|(shift, delay)| *shift += direction * delay);
    }
    Some(Box::new(Scheduled { shift, values }))
}

/// That of the gap which is passing zero. If none is, a jump has made the condition true.
fn shift_of_condition(batch: &mut Batch, lane: usize, event: usize, gaps: &[Gap]) -> Shift {
    let (system, inherited) = (&batch.basis.system, moment(batch, lane).shift.clone());
    let (rule, first_gap) = (
        &system.definition.events[event],
        system.definition.events.len() + system.hazards.margins.len(),
    );
    let (timers, instant) = (Timers::read(batch, lane, inherited.clone()), batch.instant(lane));
    let is_passing = |&k: &usize| {
        let (Gap { value, size, tolerance, .. }, slope) = (gaps[k], timers.slopes[first_gap + k]);
        slope != 0.0 && !has_jumped(Reading { value, slope, size }, tolerance, instant)
    };
    let own = rule
        .trigger
        .into_iter()
        .flat_map(|trigger| system.hazards.triggers.gaps_in(&system.graph, trigger.flag));
    let mut shifts = own.filter(is_passing).map(|k| timers.shift_of(first_gap + k));
    let shift = shifts.next().unwrap_or(inherited);
    if !shifts.all(|other| is_same(batch, lane, &other, &shift)) {
        moment(batch, lane).give_up(format!(
            "the event `{}`, two of whose comparisons turn at the same time",
            rule.name
        ));
    }
    shift
}

/// For an action whose turn has come.
pub(in crate::batch) fn due(
    batch: &mut Batch,
    lane: usize,
    event: usize,
    scheduled: Option<Box<Scheduled>>,
) {
    if let Some(Scheduled { shift, values }) = scheduled.map(|scheduled| *scheduled) {
        let events = &mut moment(batch, lane).events;
        events.retain(|own| own.0 != event);
        events.push((event, shift));
        prepare(batch, lane, event, values);
    }
}
