//! [`Agenda`]: what a member remembers of its triggers, and the actions that wait for their time or their turn.

use std::collections::VecDeque;

use super::moment::Scheduled;
use super::signs::Sign;
use crate::model::System;

pub(super) struct Agenda {
    /// One for each gap.
    pub signs: Vec<Sign>,
    /// One for each event.
    pub histories: Vec<History>,
    /// In the order of their times, and then of their triggering.
    waiting: VecDeque<Action>,
    /// Set from the end of a step until its events have acted.
    pub instant: Option<Instant>,
}

#[derive(Clone, Copy)]
pub(super) struct History {
    /// Whether its condition held when it was last asked.
    pub held: bool,
    /// The member's age when it was last triggered, and the time between that and the one before.
    pub triggered_at: f64,
    pub pause: f64,
}

pub(super) struct Action {
    pub event: usize,
    /// Times the direction, so that later is always larger.
    pub time: f64,
    /// The new values of its states, if they were taken at the trigger.
    pub values: Option<Vec<f64>>,
    /// `None` without gradients.
    pub tangents: Option<Box<Scheduled>>,
}

/// What the last step has brought about.
#[derive(Default)]
pub(super) struct Instant {
    /// The events whose functions have crossed zero.
    pub crossed: Vec<usize>,
    /// Whether the equations may change here.
    pub is_disturbed: bool,
    /// How uncertain the time is at which gaps have come to zero.
    pub uncertainty: f64,
    /// The size that was wanted for the next step.
    pub step_size: f64,
}

impl Agenda {
    /// `None` for a model whose events need none.
    pub fn new(system: &System) -> Option<Box<Agenda>> {
        system.hazards.triggers.has_agenda().then(|| {
            let histories = system.definition.events.iter().map(|rule| History {
                held: rule.trigger.is_some_and(|trigger| !trigger.fires_at_start),
                triggered_at: f64::NEG_INFINITY,
                pause: f64::INFINITY,
            });
            let signs = vec![Sign::UNKNOWN; system.gaps.len()];
            Box::new(Agenda {
                signs,
                histories: histories.collect(),
                waiting: VecDeque::new(),
                instant: None,
            })
        })
    }

    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    pub fn add(&mut self, action: Action) {
        self.waiting
            .insert(self.waiting.partition_point(|other| other.time <= action.time), action);
    }

    pub fn cancel(&mut self, event: usize) {
        self.waiting.retain(|action| action.event != event);
    }

    /// The events of the actions that are due by a time, each with its place for [`Self::take`].
    pub fn due(&self, time: f64) -> impl Iterator<Item = (usize, usize)> {
        self.waiting
            .iter()
            .take_while(move |action| action.time <= time)
            .map(|action| action.event)
            .zip(0..)
    }

    pub fn take(&mut self, place: usize) -> Option<Action> {
        self.waiting.remove(place)
    }

    /// The time of the first action beyond this one.
    pub fn next_after(&self, time: f64) -> Option<f64> {
        self.waiting.iter().map(|action| action.time).find(|&due| due > time)
    }
}
