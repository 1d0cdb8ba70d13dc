//! Events: the screen in the step kernel, and what happens once a crossing has been located.
//!
//! The step kernel samples each event function at five points. Only where a zero may be near does
//! the lane leave the vector for the closer look in [`super::scan`].

use super::bank::Bank;
use super::program::{Program, Task};
use super::scan::{NOISE, Scan};
use crate::engine::{Frame, LaneSet};
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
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
            let share = L::splat(0.25 * j as f64);
            self.interpolant.values(frame, share, point.state);
            frame[point.time] = piece.time(share.mul_add(size, begin));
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
        self.interpolant.slopes(frame, share, per_time, self.model.inputs.rate);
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

impl Bank<'_, '_> {
    /// Records the events in a lane's last step, and cuts the step short at the first that acts.
    pub(super) fn attend_to_events(&mut self, lane: usize) {
        let (program, rules) = (self.program, &self.program.system.definition.events);
        let mut solo = self.solo.take().unwrap_or_else(|| Frame::new(&program.layout, 1));
        solo.copy_lane(0, &self.frame, lane, &program.member_slots);
        let step = program.interpolant.slots().chain([program.sampler.begin, program.sampler.size]);
        step.for_each(|slot| solo[(slot, 0)] = self.frame[(slot, lane)]);

        let found = Scan::new(self, lane, &mut solo).run();
        let until = found.until;
        self.save(LaneSet::only(lane), |_, _| until);
        let mut fault = found.fault;
        for &(elapsed, event) in &found.crossings {
            if self.lives.get(lane).job.outcome.notes_mut().events.len()
                < program.settings.max_events
            {
                self.note_row(lane, elapsed, Some(event));
            } else {
                fault.get_or_insert_with(|| program.blame_event(Reason::TooManyEvents, event));
            }
        }

        let acting = || found.crossings.iter().map(|found| found.1).filter(|&k| rules[k].acts());
        if fault.is_some() || acting().next().is_some() {
            self.cut_step(lane, until, &mut solo);
        }
        if let Some(verdict) = fault {
            self.fail(lane, verdict);
        } else if acting().next().is_some() {
            self.act(lane, acting(), &mut solo);
        }
        self.solo = Some(solo);
    }

    /// Takes the lane, and its copy in `solo`, back to a time within its last step.
    fn cut_step(&mut self, lane: usize, elapsed: f64, solo: &mut Frame) {
        let program = self.program;
        solo[(program.sampler.time, 0)] = self.sample_lane(lane, elapsed);
        for (y, sampled) in program.model.y.slots().zip(program.sampler.states.slots()) {
            let value = self.frame[(sampled, lane)];
            (self.frame[(y, lane)], solo[(y, 0)]) = (value, value);
        }
        self.frame[(program.clock.elapsed, lane)] = elapsed;
        self.trace(LaneSet::only(lane));
    }

    fn act(&mut self, lane: usize, events: impl Iterator<Item = usize>, solo: &mut Frame) {
        let (program, now, mut stops) = (self.program, self.elapsed(lane), false);
        for event in events {
            let previous = self.lives.get(lane).watches[event].acted_at.replace(now);
            let interval = previous.map_or(f64::INFINITY, |previous| now - previous);
            if interval <= SHORTEST_INTERVAL * now {
                return self.fail(lane, program.blame_event(Reason::TooManyEvents, event));
            }
            // Where events come ever faster, the steps must shrink with them to see each one.
            let size = &mut self.frame[(program.step.size, lane)];
            *size = size.min(interval);
            self.frame[(program.events.sides.at(event), lane)] = 0.0;
            self.runner.run(program, Task::Assign(event), solo);
            if let Some(k) = program.model.y.slots().position(|y| !solo[(y, 0)].is_finite()) {
                let mut verdict = program.blame_event(Reason::NonFinite, event);
                verdict.culprit +=
                    &format!(", for `{}`", program.names().of(crate::model::Kind::State)[k]);
                return self.fail(lane, verdict);
            }
            stops |= program.system.definition.events[event].stops;
        }
        program.model.y.slots().for_each(|y| self.frame[(y, lane)] = solo[(y, 0)]);
        self.lives.get(lane).watches.iter_mut().for_each(|watch| watch.heading = None);
        self.resume(LaneSet::only(lane), true);
        if stops && self.lives.occupied.contains(lane) {
            self.finish(lane, Status::Stopped);
        }
    }
}
