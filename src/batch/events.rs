//! Events: the screen in the step kernel, and what happens once a crossing has been located.
//!
//! The step kernel samples each event function at five points. Only where a zero may be near does
//! the lane leave the vector for the closer look in [`super::scan`].

use super::bank::Bank;
use super::diagnose::Verdict;
use super::program::{Program, Task};
use super::scan::{Found, NOISE, Scan};
use crate::engine::{Frame, LaneSet};
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::method::Interpolant;
use crate::status::{Reason, Status};

/// Events that act closer together than this share of the elapsed time have piled up at one instant.
const SHORTEST_INTERVAL: f64 = 1e3 * f64::EPSILON;

#[derive(Debug)]
pub(super) struct EventSlots {
    /// The side of zero that each function is on: 1, -1, or 0 while it is too near to tell.
    pub sides: Block,
    /// Set for a lane whose accepted step may hold a crossing.
    pub near: Slot,
    samples: Vec<Block>,
}

impl EventSlots {
    pub fn new(events: usize, layout: &mut Layout) -> Self {
        let (sides, near) = (layout.block(Role::Member, events), layout.slot(Role::Port));
        EventSlots { sides, near, samples: layout.blocks(Role::Scratch, 5, events) }
    }
}

impl Program {
    /// The lanes whose attempted step may hold a crossing, and the factor by which the step may grow
    /// if the samples are to go on resolving the functions.
    pub(super) fn screen_events<L: Lanes>(
        &self,
        frame: &mut [L],
        begin: L,
        size: L,
    ) -> (L::Mask, Option<L>) {
        let (tapes, point, piece) = (&self.model.events, self.model.inputs, self.piece(frame));
        for (j, &samples) in self.events.samples.iter().enumerate() {
            let share = 0.25 * j as f64;
            self.interpolant.values(
                frame,
                &Interpolant::value_weights(share).map(L::splat),
                point.state,
            );
            frame[point.time] = piece.time(L::splat(share).mul_add(size, begin));
            tapes.screen.run(frame);
            tapes.screened[0].copy_to(samples, frame);
        }
        let (mut clear, mut resolution) = (L::splat(1.0).is_set(), None::<L>);
        for (k, event) in self.system.events.iter().enumerate() {
            let (side, terms) = (frame[self.events.sides.at(k)], frame[tapes.screened[1].at(k)]);
            let g: [L; 5] = std::array::from_fn(|j| side * frame[self.events.samples[j].at(k)]);
            let bends: [L; 3] = std::array::from_fn(|j| (g[j + 2] - g[j + 1]) - (g[j + 1] - g[j]));
            // Between samples, a resolved function sags by well under its second differences.
            let sag = bends[0].abs().max(bends[1].abs()).max(bends[2].abs());
            let margin = terms.mul_add(L::splat(NOISE), sag);
            clear = g.iter().fold(clear, |clear, &g| clear & margin.lt(g));
            if event.nonlinear {
                let roughness = ((bends[2] - bends[1]) - (bends[1] - bends[0])).abs();
                let size = g.iter().fold(L::splat(0.0), |size, g| g.abs().max(size));
                let allowed = size.mul_add(L::splat(0.02), terms * L::splat(1e-10));
                resolution = Some((allowed / roughness).min(resolution.unwrap_or(L::splat(81.0))));
            }
        }
        (!clear, resolution.map(|ratio| ratio.sqrt().sqrt().max(L::splat(0.5))))
    }

    /// Each function's value, slope in time and size, at the sampled time.
    pub(super) fn probe_events<L: Lanes>(&self, frame: &mut [L]) {
        let share = self.move_to_sample(frame);
        let per_time = frame[self.model.inputs.direction] / frame[self.sampler.size];
        let weights = Interpolant::slope_weights(share).map(|weight| weight * per_time);
        self.interpolant.slopes(frame, &weights, self.model.inputs.rate);
        self.model.events.probe.run(frame);
    }

    pub(super) fn assign<L: Lanes>(&self, frame: &mut [L], event: usize) {
        let model = &self.model;
        model.y.copy_to(model.inputs.state, frame);
        frame[model.inputs.time] = frame[self.sampler.time];
        model.events.assignments[event].run(frame);
        for &(state, _) in &self.system.definition.events[event].assignments {
            frame[model.y.at(state)] = frame[model.f.at(state)];
        }
    }
}

/// The reason that a step ended at an event.
pub(super) enum Interruption {
    /// These events are to act.
    Actions(Vec<usize>),
    Fault(Verdict),
}

impl Bank<'_, '_> {
    /// Records the events in a lane's last step, and cuts the step short at the first that acts.
    pub(super) fn find_events(&mut self, lane: usize) {
        let (program, rules) = (self.program, &self.program.system.definition.events);
        let mut solo = self.copy_alone(lane);
        let Found { crossings, mut until, mut fault } = Scan::new(self, lane, &mut solo).run();
        self.solo = Some(solo);
        for &(elapsed, event) in &crossings {
            if self.lives.get(lane).job.outcome.notes_mut().events.len()
                >= program.settings.max_events
            {
                (until, fault) = (elapsed, Some(program.blame_event(Reason::TooManyEvents, event)));
                break;
            }
            self.note_row(lane, elapsed, Some(event));
        }
        let acting: Vec<usize> =
            crossings.iter().map(|found| found.1).filter(|&k| rules[k].acts()).collect();
        let interruption = match fault {
            Some(verdict) => Interruption::Fault(verdict),
            None if acting.is_empty() => return,
            None => Interruption::Actions(acting),
        };
        self.sample_lane(lane, until);
        self.frame.copy_within(lane, program.sampler.states, program.model.y);
        self.frame[(program.clock.elapsed, lane)] = until;
        self.lives.get(lane).interruption = Some(Box::new(interruption));
    }

    /// Follows [`Self::find_events`], once the save points before the event have been recorded.
    pub(super) fn handle_interruption(&mut self, lane: usize) {
        let events = match self.lives.get(lane).interruption.take().map(|boxed| *boxed) {
            None => return,
            Some(Interruption::Fault(verdict)) => return self.fail(lane, verdict),
            Some(Interruption::Actions(events)) => events,
        };
        let mut solo = self.copy_alone(lane);
        let acted = events.iter().try_for_each(|&event| self.act(lane, event, &mut solo));
        match acted {
            Ok(()) => {
                self.program.model.y.slots().for_each(|y| self.frame[(y, lane)] = solo[(y, 0)]);
                self.lives.get(lane).watches.iter_mut().for_each(|watch| watch.heading = None);
                self.resume(LaneSet::only(lane), true);
            }
            Err(verdict) => self.fail(lane, verdict),
        }
        self.solo = Some(solo);
        let stops = events.iter().any(|&event| self.program.system.definition.events[event].stops);
        if stops && self.lives.occupied.contains(lane) {
            self.finish(lane, Status::Stopped);
        }
    }

    /// Lets an event assign its values to the copy of a lane.
    fn act(&mut self, lane: usize, event: usize, solo: &mut Frame) -> Result<(), Verdict> {
        let (program, now) = (self.program, self.elapsed(lane));
        let previous = self.lives.get(lane).watches[event].acted_at.replace(now);
        let interval = previous.map_or(f64::INFINITY, |previous| now - previous);
        if interval <= SHORTEST_INTERVAL * now {
            return Err(program.blame_event(Reason::TooManyEvents, event));
        }
        // Where events come ever faster, the steps must shrink with them to see each one.
        let size = &mut self.frame[(program.step.size, lane)];
        *size = size.min(interval);
        self.frame[(program.events.sides.at(event), lane)] = 0.0;
        solo[(program.sampler.time, 0)] = self.time_at(lane, now);
        self.runner.run(program, Task::Assign(event), solo);
        let finite = program.model.y.slots().all(|y| solo[(y, 0)].is_finite());
        if finite { Ok(()) } else { Err(program.blame_event(Reason::NonFinite, event)) }
    }

    /// A lane and its last step, in a frame of their own.
    fn copy_alone(&mut self, lane: usize) -> Frame {
        let program = self.program;
        let mut solo = self.solo.take().unwrap_or_else(|| Frame::new(&program.layout, 1));
        solo.copy_lane(0, &self.frame, lane, &program.member_slots);
        let step = program.interpolant.slots().chain([program.sampler.begin, program.sampler.size]);
        step.for_each(|slot| solo[(slot, 0)] = self.frame[(slot, lane)]);
        solo
    }
}
