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

use crate::linalg::Peers;
use crate::status::{Reason, Status};

/// Where a step is sampled. They are uneven, so that no period fits them all.
const SHARES: [f64; 5] = [0.0, 0.2153, 0.4691, 0.7319, 1.0];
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

/// What the samples say of an attempted step.
pub(super) struct Screen<L: Lanes> {
    /// The lanes in which it may hold a crossing, and those in which it surely does.
    pub near: L::Mask,
    pub crosses: L::Mask,
    /// How many times as long it could be for the samples to resolve every function. `None` if the
    /// functions are linear, and so as smooth as the states.
    pub resolution: Option<L>,
}

/// The difference of some order that evenly spaced samples would have, from those at [`SHARES`].
fn difference<L: Lanes>(samples: &[L; 5], first: usize, order: usize) -> L {
    let points = first..=first + order;
    let scale: f64 = (1..=order).map(|k| 0.25 * k as f64).product();
    points.clone().fold(L::splat(0.0), |sum, i| {
        let spans: f64 =
            points.clone().filter(|&j| j != i).map(|j| SHARES[i] - SHARES[j]).product();
        (samples[i] - samples[first + 1]).mul_add(L::splat(scale / spans), sum)
    })
}

impl Program {
    pub(super) fn screen_events<L: Lanes>(
        &self,
        frame: &mut [L],
        peers: &mut impl Peers<L>,
        begin: L,
        size: L,
    ) -> Screen<L> {
        let (tapes, point, piece) = (&self.model.events, self.model.inputs, self.piece(frame));
        let h = piece.direction * size;
        // Only the last sample's slopes and sizes are used.
        self.interpolant.slopes_at(frame, 1.0, |weight| weight / h, point.rate);
        let [values, slopes, sizes] = tapes.probed;
        for (share, &samples) in SHARES.into_iter().zip(&self.events.samples) {
            self.interpolant.values_at(frame, share, point.state);
            frame[point.time] = piece.time(L::splat(share).mul_add(size, begin));
            self.model.observe(&tapes.probe, frame, peers);
            values.copy_to(samples, frame);
        }
        let (mut clear, mut resolution) = (L::splat(1.0).is_set(), None::<L>);
        let mut crosses = !clear;
        for (k, event) in self.system.events.iter().enumerate() {
            let (side, terms) = (frame[self.events.sides.at(k)], frame[sizes.at(k)]);
            let g: [L; 5] = std::array::from_fn(|j| frame[self.events.samples[j].at(k)]);
            // Between samples, a resolved function sags by well under its second differences.
            let bends = [0, 1, 2].map(|first| difference(&g, first, 2).abs());
            let sag = bends[0].max(bends[1]).max(bends[2]);
            let margin = terms.mul_add(L::splat(NOISE), sag);
            clear = g.iter().fold(clear, |clear, &g| clear & margin.lt(side * g));
            crosses = crosses | (side * g[4]).lt(L::splat(0.0));
            if event.nonlinear {
                let largest = g.iter().fold(L::splat(0.0), |largest, g| g.abs().max(largest));
                // Samples of a fast oscillation can look smooth by chance, but not beside its slope.
                let steepness = (frame[slopes.at(k)] * h).abs().mul_sub(L::splat(0.1), largest);
                let wiggle =
                    difference(&g, 0, 4).abs().max(difference(&g, 0, 3).abs() * L::splat(0.25));
                let roughness = steepness.max(wiggle);
                let allowed = largest.mul_add(L::splat(0.02), terms * L::splat(1e-10));
                resolution = Some((allowed / roughness).min(resolution.unwrap_or(L::splat(81.0))));
            }
        }
        Screen { near: !clear, crosses, resolution: resolution.map(|ratio| ratio.sqrt().sqrt()) }
    }

    /// Each function's value, slope in time and size, at the sampled time.
    pub(super) fn probe_events<L: Lanes>(&self, frame: &mut [L], peers: &mut impl Peers<L>) {
        let share = self.move_to_sample(frame, self.sampler.query);
        let per_time = frame[self.model.inputs.direction] / frame[self.sampler.size];
        self.interpolant.slopes(frame, share, |weight| weight * per_time, self.model.inputs.rate);
        self.model.observe(&self.model.events.probe, frame, peers);
    }

    pub(super) fn assign<L: Lanes>(
        &self,
        frame: &mut [L],
        peers: &mut impl Peers<L>,
        event: usize,
    ) {
        let model = &self.model;
        model.y.copy_to(model.inputs.state, frame);
        frame[model.inputs.time] = frame[self.sampler.query.time];
        let (states, tape) = &model.events.assignments[event];
        model.observe(tape, frame, peers);
        for &state in states {
            frame[model.y.at(state)] = frame[model.f.at(state)];
        }
    }
}

/// The reason that a step ended at an event.
pub(super) enum Interruption {
    /// These events are to act. There may be none, if the lane only needs a fresh start.
    Actions(Vec<usize>),
    Fault(Verdict),
}

impl Bank<'_, '_> {
    /// Cuts a lane's last step short at its first crossing, and records the events there.
    pub(super) fn find_events(&mut self, lane: usize) {
        let (program, rules) = (self.program, &self.program.system.definition.events);
        let mut solo = self.copy_alone(lane);
        let Found { mut events, until, mut fault } = Scan::new(self, lane, &mut solo).run();
        self.solo = Some(solo);
        let is_cut = until < self.elapsed(lane);
        if is_cut {
            self.sample_lane(lane, until);
            self.frame.copy_within(lane, program.sampler.states, program.model.y);
            self.frame[(program.clock.elapsed, lane)] = until;
        }
        for &event in &events {
            if self.lives.get(lane).job.outcome.notes_mut().events.len()
                >= program.settings.max_events
            {
                fault = Some(program.blame_event(Reason::TooManyEvents, event));
                break;
            }
            self.note_row(lane, Some(event));
        }
        events.retain(|&k| rules[k].stops || !rules[k].assignments.is_empty());
        let needs_settling =
            is_cut && (program.system.traits.has_constraints || program.method.has_past());
        let actions =
            (needs_settling || !events.is_empty()).then_some(Interruption::Actions(events));
        self.lives.get(lane).interruption =
            fault.map(Interruption::Fault).or(actions).map(Box::new);
    }

    /// Follows [`Self::find_events`], once the save points before the event have been recorded.
    pub(super) fn handle_interruption(&mut self, lane: usize) {
        let events = match self.lives.get(lane).interruption.take().map(|boxed| *boxed) {
            None => return,
            Some(Interruption::Fault(verdict)) => return self.fail(lane, verdict),
            Some(Interruption::Actions(events)) => events,
        };
        if self.verify_branch(LaneSet::only(lane)).is_empty() {
            return;
        }
        self.settle_on_constraints(lane);
        if !self.lives.occupied.contains(lane) {
            return;
        }
        let mut solo = self.copy_alone(lane);
        let acted = events.iter().try_for_each(|&event| self.act(lane, event, &mut solo));
        match acted {
            Ok(()) => {
                self.program.model.y.slots().for_each(|y| self.frame[(y, lane)] = solo[(y, 0)]);
                if !events.is_empty() {
                    self.lives.get(lane).watches.iter_mut().for_each(|watch| watch.heading = None);
                }
                self.restart_clock(lane);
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

    /// The interpolant meets the constraints only to the tolerance. Correcting that can take a function
    /// back across zero, which must not count as another crossing.
    fn settle_on_constraints(&mut self, lane: usize) {
        if !self.program.system.traits.has_constraints {
            return;
        }
        self.make_consistent(LaneSet::only(lane));
        if self.lives.occupied.contains(lane) {
            let mut solo = self.copy_alone(lane);
            Scan::new(self, lane, &mut solo).excuse_correction();
            self.solo = Some(solo);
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
        solo[(program.sampler.query.time, 0)] = self.time_at(lane, now);
        self.runner.run(program, Task::Assign(event), solo);
        let finite = program.model.y.slots().all(|y| solo[(y, 0)].is_finite());
        if !self.anywhere(!finite) {
            Ok(())
        } else {
            Err(program.blame_event(Reason::NonFinite, event))
        }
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
