//! The times of a solve, checked and in the form that lanes use.

use super::job::Saves;
use crate::kernel::{Mode, Program};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Endpoint {
    Fixed(f64),
    Parameter(usize),
}

impl Endpoint {
    pub fn time(self, parameters: &[f64]) -> f64 {
        match self {
            Endpoint::Fixed(time) => time,
            Endpoint::Parameter(k) => parameters[k],
        }
    }

    /// For each input of the gradients, whether it is this time.
    fn inputs(self, program: &Program) -> impl Iterator<Item = bool> {
        let inputs = program.basis.system.definition.gradients.iter();
        inputs.map(move |input| matches!(self, Endpoint::Parameter(k) if k == input.position))
    }

    pub(super) fn moves(self, program: &Program) -> bool {
        self.inputs(program).any(|is_there| is_there)
    }

    /// Its derivative by each input.
    pub(super) fn shift(self, program: &Program) -> Vec<f64> {
        self.inputs(program).map(f64::from).collect()
    }
}

/// What all members of a solve have in common.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub schedule: &'a Schedule,
    /// The places in a row of results whose start values the members set: states, and their derivatives.
    pub given: &'a [usize],
}

#[derive(Debug)]
pub(crate) struct Schedule {
    pub start: Endpoint,
    pub end: Endpoint,
    /// Both lists ascend, whichever way a member runs.
    pub saves: Vec<f64>,
    pub stops: Vec<f64>,
    /// Whether the save points were given in descending order.
    pub listed_backwards: bool,
    /// Whether a save point at an event shows the state after it.
    pub saves_after_events: bool,
    /// Whether to keep every step.
    pub trace: bool,
}

impl Task<'_> {
    /// The mode that a batch starts in.
    pub(super) fn mode(&self, program: &Program) -> Mode {
        let needs_pace =
            program.basis.system.events.is_empty() && self.schedule.times_move(program);
        Mode { needs_pace, ..program.usual_mode(needs_pace || !self.schedule.saves.is_empty()) }
    }
}

impl Schedule {
    /// Whether an input of the gradients may move the time of anything after the start.
    pub(super) fn times_move(&self, program: &Program) -> bool {
        let system = &program.basis.system;
        system.tangents.as_ref().is_some_and(|formulas| {
            !system.events.is_empty() || formulas.switches_move() || self.end.moves(program)
        })
    }

    /// How far from the end a save point may lie and still be the end: about what a running sum over
    /// all of them can drift.
    pub fn slack(&self, start: f64, end: f64) -> f64 {
        let ulp = f64::EPSILON * start.abs().max(end.abs());
        (ulp * (self.saves.len() + 4) as f64).min(1e-9 * (end - start).abs()).max(2.0 * ulp)
    }

    /// A member's save points before it has reached any.
    pub(super) fn saves_from(&self, start: f64, end: f64) -> Saves {
        let (backwards, slack) = (end < start, self.slack(start, end));
        let below =
            |&time: &f64| if backwards { time <= start + slack } else { time < start - slack };
        Saves { boundary: self.saves.partition_point(below) as u32, reached: 0, backwards }
    }

    /// The first stop beyond `time` in the given direction.
    pub(super) fn stop_after(&self, time: f64, direction: f64) -> Option<f64> {
        if direction > 0.0 {
            self.stops[self.stops.partition_point(|&stop| stop <= time)..].first().copied()
        } else {
            self.stops[..self.stops.partition_point(|&stop| stop < time)].last().copied()
        }
    }
}
