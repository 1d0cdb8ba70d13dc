//! What happens at an event: the step is cut short, the event is recorded, and it acts.
//!
//! In a model with triggers, delays or priorities the last two are left to the agenda, which is worked off once
//! everything else at that time is done.

use super::actions::{self, Halt, SHORTEST_GAP};
use super::agenda::Instant;
use super::conditions::{Flip, Flips};
use super::lanes::Batch;
use super::moment::Reading;
use super::probe::Probe;
use super::scan::{Found, Memory, Scan};
use super::verdict::Verdict;
use super::{branch, consistent, ending, gradients, grazing, intervals, recording, saving, start};
use crate::engine::{Frame, LaneSet};
use crate::kernel::{EventWork, Program};
use crate::status::{Reason, Status};

pub(super) struct Events {
    /// For each lane, what its member remembers of each event.
    memories: Vec<Vec<Memory>>,
    flips: Vec<Flips>,
    /// What cut each lane's last step short, until it has been dealt with.
    pending: Vec<Option<Interruption>>,
    /// A frame of one lane, in which events are located and act.
    solo: Frame,
}

/// The reason that a step ended at an event.
enum Interruption {
    /// These events are to act, and a condition may have flipped. With neither, the lane only needs a fresh start.
    Actions(Vec<usize>, Option<Flip>),
    Fault(Verdict),
}

impl Events {
    /// `None` for a model that has none.
    pub fn new(program: &Program, width: usize) -> Option<Events> {
        let (system, count) = (&program.basis.system, program.basis.system.definition.events.len());
        (!system.events.is_empty()).then(|| Events {
            memories: vec![vec![Memory::default(); count]; width],
            flips: vec![Flips::default(); width],
            pending: (0..width).map(|_| None).collect(),
            solo: Frame::new(&program.layout, 1),
        })
    }

    /// For a lane that gets a new member.
    pub fn forget(&mut self, lane: usize) {
        self.memories[lane].fill(Memory::default());
        (self.flips[lane], self.pending[lane]) = (Flips::default(), None);
    }

    /// For a lane whose elapsed time is about to be set back to zero.
    pub fn rewind(&mut self, batch: &Batch, lane: usize) {
        self.memories[lane].iter_mut().for_each(|memory| memory.rewind(batch.elapsed(lane)));
    }

    /// Cuts a lane's last step short at its first crossing, and records the events there.
    pub fn locate(&mut self, batch: &mut Batch, lane: usize) {
        let (basis, rules) = (batch.basis, &batch.basis.system.definition.events);
        let Found { mut events, until, flip, mut fault } = self.scan(batch, lane).run();
        let survey = basis
            .tangents
            .is_some()
            .then(|| grazing::survey(Probe::new(batch, lane, &mut self.solo), until, &events));

        let is_cut = until < batch.elapsed(lane);
        if is_cut {
            recording::sample(batch, lane, until, Reading::Fixed);
            batch.frame.copy_within(lane, batch.program.sampler.states, basis.model.y);
            batch.frame[(basis.clock.elapsed, lane)] = until;
        }
        let tangents_need_restart =
            survey.is_some_and(|survey| gradients::at_crossing(batch, lane, &survey, is_cut));
        if basis.system.hazards.triggers.has_agenda() {
            if is_cut || flip.is_some() || !events.is_empty() {
                self.arrive(
                    batch,
                    lane,
                    events.clone(),
                    flip.is_some_and(|flip| flip.margin.is_some()),
                );
            }
            events.retain(|&k| rules[k].delay.is_none() && rules[k].acts());
            let expected =
                events.drain(..).try_for_each(|event| self.note_action(batch, lane, event));
            fault = fault.or(expected.err());
        }
        for &event in &events {
            if batch.job(lane).0.outcome.notes_mut().events.len() >= basis.settings.max_events {
                fault = Some(Verdict::on_event(Reason::TooManyEvents, &basis.system, event));
                break;
            }
            recording::append_row(batch, lane, Some(event));
        }
        events.retain(|&k| rules[k].acts());
        let needs_restart = tangents_need_restart
            || is_cut && (basis.system.traits.has_constraints || batch.program.is_multistep());
        let actions = (needs_restart || !events.is_empty() || flip.is_some())
            .then_some(Interruption::Actions(events, flip));
        self.pending[lane] = fault.map(Interruption::Fault).or(actions);
    }

    /// Follows [`Self::locate`], once the save points before the event have been recorded.
    pub fn handle(&mut self, batch: &mut Batch, lane: usize) {
        let (events, flip) = match self.pending[lane].take() {
            None => return,
            Some(Interruption::Fault(verdict)) => return self.fail(batch, lane, verdict),
            Some(Interruption::Actions(events, flip)) => (events, flip),
        };
        flip.into_iter().for_each(|flip| self.flips[lane].note(batch, lane, flip));
        if !batch.occupied().contains(lane) || branch::verify(batch, LaneSet::only(lane)).is_empty()
        {
            return;
        }
        if batch.basis.system.traits.has_constraints {
            // The interpolant meets the constraints only to the tolerance. Correcting that can take a
            // function back across zero, which must not count as another crossing.
            consistent::make_consistent(batch, LaneSet::only(lane));
            if !batch.occupied().contains(lane) {
                return;
            }
            self.scan(batch, lane).excuse_correction();
        }
        self.copy_to_solo(batch, lane);
        if let Err(verdict) = events.iter().try_for_each(|&event| self.act(batch, lane, event)) {
            return self.fail(batch, lane, verdict);
        }

        if !events.is_empty() {
            self.memories[lane].iter_mut().for_each(|memory| memory.heading = None);
        }
        self.restart(
            batch,
            lane,
            !events.is_empty() || flip.is_some_and(|flip| flip.margin.is_some()),
        );
        if !events.is_empty() && batch.occupied().contains(lane) {
            saving::save_again(batch, lane);
            if events.iter().any(|&event| batch.basis.system.definition.events[event].stops) {
                ending::finish(batch, lane, Status::Stopped);
            }
        }
    }

    /// Readies a lane for steps from where it is.
    fn restart(&mut self, batch: &mut Batch, lane: usize, from_small: bool) {
        if intervals::end_here(batch, lane) {
            self.enter_next_interval(batch, lane);
        }
        if from_small {
            start::step_from_small(batch, lane);
        }
        start::resume_after_jump(batch, LaneSet::only(lane));
    }

    fn enter_next_interval(&mut self, batch: &mut Batch, lane: usize) {
        self.rewind(batch, lane);
        intervals::enter_next(batch, LaneSet::only(lane));
    }

    /// Makes the agenda due for a lane that is at a stop, unless [`Self::locate`] has done so.
    pub fn arrive_at_stop(&mut self, batch: &mut Batch, lane: usize) {
        if batch.occupant(lane).agenda.as_ref().is_some_and(|agenda| agenda.instant.is_none()) {
            self.arrive(batch, lane, Vec::new(), true);
        }
    }

    /// Makes the agenda due, and reads the gaps as the last step has left them.
    fn arrive(&mut self, batch: &mut Batch, lane: usize, crossed: Vec<usize>, has_flipped: bool) {
        self.copy_to_solo(batch, lane);
        let (basis, elapsed, length) = (batch.basis, batch.elapsed(lane), batch.instant(lane));
        Probe::new(batch, lane, &mut self.solo).run(EventWork::ProbeGaps, elapsed);
        let (is_disturbed, step_size) =
            (has_flipped || batch.has_arrived(lane), batch.frame[(basis.clock.step_size, lane)]);
        let Some(agenda) = &mut batch.occupant_mut(lane).agenda else { return };
        let arrivals = agenda.signs.iter_mut().zip(actions::gaps(basis, &self.solo));
        let uncertainty =
            arrivals.filter_map(|(sign, gap)| sign.arrive(gap, length)).fold(0.0, f64::max);
        agenda.instant = Some(Instant { crossed, is_disturbed, uncertainty, step_size });
    }

    /// Works off the agenda of a member that has just been started.
    pub fn begin(&mut self, batch: &mut Batch, lane: usize) {
        let step_size = batch.frame[(batch.basis.clock.step_size, lane)];
        if let Some(agenda) = &mut batch.occupant_mut(lane).agenda {
            agenda.instant = Some(Instant { step_size, ..Instant::default() });
            self.work_off_agenda(batch, lane);
        }
    }

    /// Does nothing unless the agenda is due. The member may leave its lane.
    pub fn work_off_agenda(&mut self, batch: &mut Batch, lane: usize) {
        let Some(instant) =
            batch.occupant_mut(lane).agenda.as_mut().and_then(|agenda| agenda.instant.take())
        else {
            return;
        };
        let effects = match actions::work_off(batch, lane, &mut self.solo, instant) {
            Ok(effects) => effects,
            Err(Halt::Failure(verdict)) => return self.fail(batch, lane, verdict),
            Err(Halt::Left) => return,
        };
        if intervals::end_for_action(batch, lane) {
            self.enter_next_interval(batch, lane);
            start::resume(batch, LaneSet::only(lane));
        }
        if effects.has_jumped && batch.occupied().contains(lane) {
            self.memories[lane].iter_mut().for_each(|memory| memory.heading = None);
            batch.frame[(batch.basis.clock.step_size, lane)] = effects.step_size;
            self.restart(batch, lane, true);
        }
        if effects.stops && batch.occupied().contains(lane) {
            ending::finish(batch, lane, Status::Stopped);
        }
    }

    /// Fails a member, unless its flips may be the cause and ramps the cure.
    pub fn fail(&self, batch: &mut Batch, lane: usize, verdict: Verdict) {
        let flips = &self.flips[lane];
        let may_be_cured = matches!(
            verdict.reason,
            Reason::TooManyEvents | Reason::StepLimit | Reason::StepTooSmall
        );
        if may_be_cured && flips.are_suspect(batch, lane) && flips.slide(batch, lane) {
            return;
        }
        // Where a far higher limit on the steps would not do either, the ramps have not helped.
        let reach = 30.0
            * batch.basis.settings.max_steps as f64
            * batch.frame[(batch.basis.clock.step_size, lane)];
        let is_hopeless =
            verdict.reason == Reason::StepLimit && reach < batch.span(lane) - batch.age(lane);
        let verdict = match batch.occupant(lane).job.means.slides_on.filter(|_| is_hopeless) {
            Some(_) => flips.blame(batch),
            None => verdict,
        };
        ending::fail(batch, lane, verdict);
    }

    /// Notes that an event acts at its crossing. That is a fault if its actions have piled up.
    fn note_action(&mut self, batch: &mut Batch, lane: usize, event: usize) -> Result<(), Verdict> {
        let (program, basis, now) = (batch.program, batch.basis, batch.elapsed(lane));
        let memory = &mut self.memories[lane][event];
        let gap = memory.acted_at.replace(now).map_or(f64::INFINITY, |previous| now - previous);
        // Bounces that die away come ever sooner, long after they have fallen below the tolerance.
        memory.is_bouncing |=
            gap < std::mem::replace(&mut memory.last_gap, gap) && gap < 1e-3 * batch.age(lane);
        memory.has_acted = true;
        if gap <= SHORTEST_GAP * now {
            return Err(Verdict::on_event(Reason::TooManyEvents, &basis.system, event));
        }
        // Where events come ever faster, the steps must shrink with them to see each one.
        let size = &mut batch.frame[(basis.clock.step_size, lane)];
        *size = size.min(gap);
        batch.frame[(program.step.crossings.sides.at(event), lane)] = 0.0;
        Ok(())
    }

    /// Lets an event assign its values, by way of the copy of a lane.
    fn act(&mut self, batch: &mut Batch, lane: usize, event: usize) -> Result<(), Verdict> {
        let (program, basis) = (batch.program, batch.basis);
        self.note_action(batch, lane, event)?;
        gradients::assign(batch, lane, event);
        self.solo[(program.sampler.query.time, 0)] = batch.time_at(lane, batch.elapsed(lane));
        batch.runner.run(&program.events, EventWork::Assign(event as u32), &mut self.solo);
        let is_finite = basis.model.y.slots().all(|y| self.solo[(y, 0)].is_finite());
        if batch.runner.anywhere(!is_finite) {
            return Err(Verdict::on_event(Reason::NonFinite, &basis.system, event));
        }
        basis.model.y.slots().for_each(|y| batch.frame[(y, lane)] = self.solo[(y, 0)]);
        gradients::assigned(batch, lane);
        Ok(())
    }

    fn scan<'s, 'a, 'j>(
        &'s mut self,
        batch: &'s mut Batch<'a, 'j>,
        lane: usize,
    ) -> Scan<'s, 'a, 'j> {
        self.copy_to_solo(batch, lane);
        Scan::new(Probe::new(batch, lane, &mut self.solo), &mut self.memories[lane])
    }

    /// Copies a lane and its last step.
    fn copy_to_solo(&mut self, batch: &Batch, lane: usize) {
        let program = batch.program;
        self.solo.copy_lane(0, &batch.frame, lane, &program.member_slots);
        let step =
            batch.basis.interpolant.slots().chain([program.sampler.begin, program.sampler.size]);
        step.for_each(|slot| self.solo[(slot, 0)] = batch.frame[(slot, lane)]);
    }
}
