//! Works off a member's agenda at one instant: triggers events, and lets those that are due act in turn.
//!
//! An instant has two phases. In the first, each gap that has come to zero is exactly zero, so `<=` and `==` hold. In the
//! second it has gone on, so `<` does. In both, all conditions and priorities are asked again after each action.

use super::agenda::{Action, Agenda, Instant};
use super::lanes::Batch;
use super::signs::Gap;
use super::verdict::Verdict;
use super::{branch, consistent, gradients, recording, saving};
use crate::engine::{Frame, LaneSet};
use crate::graph::uses;
use crate::kernel::{Basis, EventWork};
use crate::status::Reason;

/// Events that act closer together than this share of the elapsed time have piled up at one instant.
pub(super) const SHORTEST_GAP: f64 = 1e3 * f64::EPSILON;
/// So have those that come ever sooner, once their pause is only this many times the uncertainty of their times.
const SHORTEST_BLURRED_GAP: f64 = 1e4;
/// Events that set each other off are given up on after this many actions, whatever `max_events` allows.
const LONGEST_CHAIN: usize = 1_000_000;

/// What the actions have done to a member.
#[derive(Default)]
pub(super) struct Effects {
    pub has_jumped: bool,
    pub stops: bool,
    /// The size for the next step, if it has jumped.
    pub step_size: f64,
}

/// Why the work has ended early.
pub(super) enum Halt {
    Failure(Verdict),
    /// The member is no longer in its lane.
    Left,
}

/// The gaps that a kernel has just left in a frame of one lane.
pub(super) fn gaps<'a>(basis: &'a Basis, solo: &'a Frame) -> impl Iterator<Item = Gap> + 'a {
    basis.system.gaps.iter().enumerate().map(|(k, gap)| {
        let [value, slope, size, tolerance] =
            basis.model.agenda.gaps.map(|block| solo[(block.at(k), 0)]);
        let [reads_time, reads_states] =
            [uses::TIME, uses::STATE].map(|kind| basis.system.graph.uses(gap.value, kind));
        Gap {
            value,
            slope: slope * solo[(basis.model.inputs.direction, 0)],
            size,
            tolerance,
            reads_time,
            reads_states,
        }
    })
}

/// `solo` is a frame of one lane to work in.
pub(super) fn work_off(
    batch: &mut Batch,
    lane: usize,
    solo: &mut Frame,
    instant: Instant,
) -> Result<Effects, Halt> {
    let Some(mut agenda) = batch.occupant_mut(lane).agenda.take() else {
        return Ok(Effects::default());
    };
    let now = batch.occupant(lane).direction * batch.time_at(lane, batch.elapsed(lane));
    let effects = Effects { step_size: instant.step_size, ..Effects::default() };
    let mut work =
        Work { batch, lane, solo, agenda: &mut agenda, now, instant, effects, actions: 0 };
    work.run()?;
    let (effects, inputs) = (work.effects, batch.basis.model.inputs);
    for (k, sign) in agenda.signs.iter().enumerate() {
        batch.frame[(inputs.signs.at(k), lane)] = sign.now;
        batch.frame[(inputs.slacks.at(k), lane)] = sign.slack;
    }
    batch.occupant_mut(lane).agenda = Some(agenda);
    Ok(effects)
}

struct Work<'w, 'a, 'j> {
    batch: &'w mut Batch<'a, 'j>,
    lane: usize,
    /// A copy of the lane, with its gaps, delays and priorities.
    solo: &'w mut Frame,
    agenda: &'w mut Agenda,
    /// The time, times the direction.
    now: f64,
    instant: Instant,
    effects: Effects,
    actions: usize,
}

impl Work<'_, '_, '_> {
    fn run(&mut self) -> Result<(), Halt> {
        self.read_present();
        self.act_in_turn()?;
        let (batch, lane) = (&mut *self.batch, self.lane);
        if self.effects.has_jumped {
            saving::save_again(batch, lane);
        }
        if self.effects.stops || batch.is_at_end(lane) {
            return Ok(());
        }
        let is_undisturbed = !self.instant.is_disturbed && !self.effects.has_jumped;
        let gaps = gaps(batch.basis, self.solo);
        self.agenda
            .signs
            .iter_mut()
            .zip(gaps)
            .for_each(|(sign, gap)| sign.pass(gap, is_undisturbed));
        self.act_in_turn()
    }

    fn read_present(&mut self) {
        let (program, batch) = (self.batch.program, &mut *self.batch);
        self.solo.copy_lane(0, &batch.frame, self.lane, &program.member_slots);
        self.solo[(program.sampler.query.time, 0)] = batch.occupant(self.lane).direction * self.now;
        batch.runner.run(&program.events, EventWork::ReadPresent, self.solo);
        self.agenda
            .signs
            .iter_mut()
            .zip(gaps(batch.basis, self.solo))
            .for_each(|(sign, gap)| sign.update(gap));
    }

    fn act_in_turn(&mut self) -> Result<(), Halt> {
        self.ask_triggers()?;
        while let Some(action) = self.most_urgent()? {
            if self.act(action)? {
                self.read_present();
                self.ask_triggers()?;
            }
        }
        Ok(())
    }

    fn ask_triggers(&mut self) -> Result<(), Halt> {
        let (system, crossed) =
            (&self.batch.basis.system, std::mem::take(&mut self.instant.crossed));
        crossed.into_iter().try_for_each(|event| self.trigger(event))?;
        for (event, rule) in system.definition.events.iter().enumerate() {
            let Some(trigger) = rule.trigger else { continue };
            let holds = system
                .hazards
                .triggers
                .holds(&system.graph, trigger.flag, |gap| self.agenda.signs[gap].now);
            match (std::mem::replace(&mut self.agenda.histories[event].held, holds), holds) {
                (false, true) => self.trigger(event)?,
                (true, false) if trigger.cancels => self.agenda.cancel(event),
                _ => {}
            }
        }
        Ok(())
    }

    /// Puts an event's action on the agenda.
    fn trigger(&mut self, event: usize) -> Result<(), Halt> {
        let basis = self.batch.basis;
        let (rule, delay) = (
            &basis.system.definition.events[event],
            self.solo[(basis.model.agenda.delays.at(event), 0)],
        );
        if delay < 0.0 || delay.is_nan() {
            let reason = if delay.is_nan() { Reason::NonFinite } else { Reason::InvalidInput };
            let culprit = format!("the delay of the event `{}`, which is {delay}", rule.name);
            return Err(Halt::Failure(Verdict::new(reason, culprit)));
        }
        let count =
            self.batch.job(self.lane).0.outcome.notes_mut().events.len() + self.agenda.len();
        if count >= basis.settings.max_events || (rule.acts() && self.piles_up(event)) {
            return Err(self.blame(Reason::TooManyEvents, event));
        }
        let values = rule.takes_values_early.then(|| self.values(event));
        let tangents = gradients::trigger(
            self.batch,
            self.lane,
            event,
            &mut gaps(basis, self.solo),
            values.as_deref(),
        );
        self.agenda.add(Action { event, time: self.now + delay, values, tangents });
        Ok(())
    }

    /// Notes that an event is triggered, and tells whether it comes too fast to be followed.
    fn piles_up(&mut self, event: usize) -> bool {
        let (history, age) = (&mut self.agenda.histories[event], self.batch.age(self.lane));
        let (pause, blur) =
            (age - std::mem::replace(&mut history.triggered_at, age), self.instant.uncertainty);
        if pause <= 0.0 {
            return false;
        }
        // The steps must shrink with the pauses to see each event.
        self.effects.step_size = self.effects.step_size.min(pause);
        let is_sooner = pause + 4.0 * blur < std::mem::replace(&mut history.pause, pause);
        pause < SHORTEST_GAP * age
            || (is_sooner && pause < (SHORTEST_BLURRED_GAP * blur).min(1e-3 * age))
    }

    /// Takes the action that is next off the agenda, if any is due.
    fn most_urgent(&mut self) -> Result<Option<Action>, Halt> {
        let mut best = None;
        for (event, place) in self.agenda.due(self.now + self.batch.instant(self.lane)) {
            let priority = self.solo[(self.batch.basis.model.agenda.priorities.at(event), 0)];
            if priority.is_nan() {
                let culprit = format!(
                    "the priority of the event `{}`",
                    self.batch.basis.system.definition.events[event].name
                );
                return Err(Halt::Failure(Verdict::new(Reason::NonFinite, culprit)));
            }
            if best.is_none_or(|(rank, _)| (-priority, event) < rank) {
                best = Some(((-priority, event), place));
            }
        }
        Ok(best.and_then(|(_, place)| self.agenda.take(place)))
    }

    /// Records an event and assigns its values. Returns whether it has any.
    fn act(&mut self, Action { event, values, tangents, .. }: Action) -> Result<bool, Halt> {
        let (basis, only) = (self.batch.basis, LaneSet::only(self.lane));
        let rule = &basis.system.definition.events[event];
        self.actions += 1;
        if self.actions > LONGEST_CHAIN {
            return Err(self.blame(Reason::TooManyEvents, event));
        }
        gradients::due(self.batch, self.lane, event, tangents);
        recording::append_row(self.batch, self.lane, Some(event));
        self.effects.stops |= rule.stops;
        if rule.assignments.is_empty() {
            return Ok(false);
        }
        let values = values.unwrap_or_else(|| self.values(event));
        if self.batch.runner.anywhere(values.iter().any(|value| !value.is_finite())) {
            return Err(self.blame(Reason::NonFinite, event));
        }
        if !std::mem::replace(&mut self.effects.has_jumped, true)
            && branch::verify(self.batch, only).is_empty()
        {
            return Err(Halt::Left);
        }
        let (states, _) = &basis.model.events.assignments[event];
        states
            .iter()
            .zip(values)
            .for_each(|(&k, value)| self.batch.frame[(basis.model.y.at(k), self.lane)] = value);
        gradients::assigned(self.batch, self.lane);
        if basis.system.traits.has_constraints {
            consistent::make_consistent(self.batch, only);
        }
        if self.batch.occupied().contains(self.lane) { Ok(true) } else { Err(Halt::Left) }
    }

    /// The values that an event would assign now.
    fn values(&mut self, event: usize) -> Vec<f64> {
        let (model, batch) = (&self.batch.basis.model, &mut *self.batch);
        batch.runner.run(&batch.program.events, EventWork::Assign(event as u32), self.solo);
        let slots = model.events.assignments[event].0.iter().map(|&k| model.y.at(k));
        slots
            .map(|y| std::mem::replace(&mut self.solo[(y, 0)], batch.frame[(y, self.lane)]))
            .collect()
    }

    fn blame(&self, reason: Reason, event: usize) -> Halt {
        Halt::Failure(Verdict::on_event(reason, &self.batch.basis.system, event))
    }
}
