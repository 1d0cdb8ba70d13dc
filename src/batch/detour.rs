//! Reaches save points by steps of their own, where the interpolant cannot be trusted.
//!
//! A very stiff state follows its forcing exactly at the ends of a step however long that is, while
//! the interpolant between them can be far off. Shortening the step would make an ODE's solution
//! depend on what is saved. So the lane puts its state aside, goes back to the start of the step,
//! steps from one save point to the next, and then carries on as if nothing had happened.

use super::bank::Bank;
use super::consistent::Unknown;
use crate::engine::{Frame, LaneSet};
use crate::lanes::Slot;

impl Bank<'_, '_> {
    /// For a lane whose last step holds a save point that has not been recorded.
    pub(super) fn begin_detour(&mut self, lane: usize) {
        let program = self.program;
        let aside =
            self.aside.get_or_insert_with(|| Frame::new(&program.layout, self.frame.width()));
        aside.copy_lane(lane, &self.frame, lane, &program.member_slots);
        self.detouring.insert(lane);
        self.frame.copy_within(lane, program.interpolant.start, program.model.y);
        self.frame[(program.clock.elapsed, lane)] = self.frame[(program.sampler.begin, lane)];
        self.frame[(program.step.size, lane)] = self.frame[(program.sampler.size, lane)];
        if program.method.has_past() {
            self.iterate(LaneSet::only(lane), Unknown::Slopes);
            program.fresh.iter().for_each(|&(slot, value)| self.frame[(slot, lane)] = value);
        }
        self.begin_leg(lane);
    }

    /// Attends to lanes that are on a detour, and returns those that are back from it.
    pub(super) fn continue_detours(&mut self, lanes: LaneSet) -> LaneSet {
        let program = self.program;
        let arrived = lanes.filter(|lane| self.has_arrived(lane));
        self.save(arrived);
        let back = arrived.filter(|lane| {
            let resumes_at = self.aside.as_ref().map(|aside| aside[(program.clock.elapsed, lane)]);
            Some(self.frame[(program.sampler.next_save.elapsed, lane)]) >= resumes_at
        });
        for lane in back.iter() {
            self.restore(lane, &program.member_slots);
            self.aim_at_next_save(lane);
        }
        arrived.without(back).iter().for_each(|lane| self.begin_leg(lane));
        for lane in lanes.without(arrived).iter() {
            if let Some(verdict) = self.exhaustion(lane) {
                let counters = program
                    .step
                    .orders
                    .slots()
                    .chain([program.step.attempts, program.step.accepted]);
                self.restore(lane, &Vec::from_iter(counters));
                self.fail(lane, verdict);
            }
        }
        back
    }

    /// Each leg ends at the next save point, and has the whole step limit to get there.
    fn begin_leg(&mut self, lane: usize) {
        let program = self.program;
        self.frame[(program.clock.limit, lane)] =
            self.frame[(program.sampler.next_save.elapsed, lane)];
        self.frame[(program.step.attempts, lane)] = 0.0;
    }

    fn restore(&mut self, lane: usize, slots: &[Slot]) {
        self.detouring.remove(lane);
        self.factored = false;
        if let Some(aside) = &self.aside {
            self.frame.copy_lane(lane, aside, lane, slots);
        }
    }
}
