//! Time in a lane. Stops cut a member's span into pieces, and no step crosses from one to the next.
//!
//! A lane counts the time that has elapsed in its piece, which is positive in either direction and
//! keeps its digits however late the piece begins.

use super::bank::Bank;
use super::program::{Program, Task};
use crate::engine::LaneSet;
use crate::lanes::{Lanes, Layout, Role, Slot};
use crate::method::Piece;
use crate::model::{TIME_ROUNDING, Table};

#[derive(Debug)]
pub(super) struct Clock {
    /// The time at which the piece begins.
    pub origin: Slot,
    pub elapsed: Slot,
    /// The length of the pieces before it.
    pub earlier: Slot,
    /// The length of the piece.
    pub limit: Slot,
    /// The range of times at which the equations may be evaluated.
    earliest: Slot,
    latest: Slot,
}

impl Clock {
    pub fn new(layout: &mut Layout) -> Self {
        let [origin, elapsed, earlier, limit, earliest, latest] =
            [(); 6].map(|()| layout.slot(Role::Member));
        Clock { origin, elapsed, earlier, limit, earliest, latest }
    }
}

impl Program {
    #[inline(always)]
    pub(super) fn piece<L: Lanes>(&self, frame: &[L]) -> Piece<L> {
        let Clock { origin, earliest, latest, .. } = self.clock;
        let direction = frame[self.model.inputs.direction];
        Piece { direction, origin: frame[origin], earliest: frame[earliest], latest: frame[latest] }
    }

    /// Depends on nothing that changes within a piece, so it can be run for all lanes at any time.
    pub(super) fn find_switches<L: Lanes>(&self, frame: &mut [L]) {
        frame[self.model.inputs.time] = frame[self.clock.origin];
        self.model.switches.run(frame);
    }
}

impl Bank<'_, '_> {
    /// Begins a piece where each lane's last one ended, and finds where it ends.
    pub(super) fn enter_piece(&mut self, lanes: LaneSet) {
        let program = self.program;
        for lane in lanes.iter() {
            self.look_ahead(lane);
        }
        let has_switches = program.system.switches.next.is_some();
        if has_switches {
            self.run(Task::Switches);
        }
        for lane in lanes.iter() {
            let (clock, frame) = (&program.clock, &mut self.frame);
            let (origin, life) = (frame[(clock.origin, lane)], self.lives.get(lane));
            let direction = life.direction;
            let mut stop = direction * life.piece_end;
            if has_switches {
                let switch = frame[(program.model.next_switch, lane)];
                stop = stop.min(switch.max((direction * origin).next_up()));
            }
            let at_end = direction * life.end - stop <= TIME_ROUNDING * life.end.abs();
            life.piece_end = if at_end { life.end } else { direction * stop };
            frame[(clock.limit, lane)] = (life.piece_end - origin).abs();

            // The time of a switch is rounded. Keeping a hair inside the piece saves a branch such as
            // `sqrt(k * t - 1)` from being evaluated just outside its domain.
            let (low, high) = (origin.min(life.piece_end), origin.max(life.piece_end));
            let hair = |time: f64| match has_switches {
                true => (TIME_ROUNDING * time.abs()).min(0.25 * (high - low)),
                false => 0.0,
            };
            frame[(clock.earliest, lane)] = low + hair(low);
            frame[(clock.latest, lane)] = high - hair(high);
            let patience = program.settings.steady_for.filter(|_| at_end);
            frame[(program.step.patience, lane)] = patience.unwrap_or(f64::INFINITY);
            self.aim_at_next_save(lane);
        }
    }

    /// Begins a piece at a lane's present time, so that a fast transient after an event can be
    /// followed. Where the elapsed time is already finer than the time, that would only lose digits.
    pub(super) fn restart_clock(&mut self, lane: usize) {
        let (elapsed, life) = (self.elapsed(lane), self.lives.peek(lane));
        let time = self.time_at(lane, elapsed);
        if time.abs() <= 16.0 * elapsed && time != life.piece_end {
            self.lives.get(lane).piece_end = time;
            self.enter_piece(LaneSet::only(lane));
        }
    }

    /// Moves the origin, looks up the tables, and ends the piece at the next knot or given stop.
    fn look_ahead(&mut self, lane: usize) {
        let (program, life) = (self.program, self.lives.get(lane));
        let (origin, direction) = (life.piece_end, life.direction);
        let passed = origin + direction * TIME_ROUNDING * origin.abs();
        let nearer =
            |a: f64, b: Option<f64>| b.filter(|b| direction * b < direction * a).unwrap_or(a);
        life.piece_end = nearer(life.end, self.schedule.stop_after(passed, direction));
        for (number, table) in program.system.definition.tables.iter().enumerate() {
            let (inputs, knot) = table.segment(passed, direction);
            life.piece_end = nearer(life.piece_end, knot);
            for (k, value) in inputs.into_iter().enumerate() {
                self.frame[(program.model.inputs.segments.at(Table::INPUTS * number + k), lane)] =
                    value;
            }
        }
        let elapsed = std::mem::replace(&mut self.frame[(program.clock.elapsed, lane)], 0.0);
        life.watches.iter_mut().for_each(|watch| watch.rewind(elapsed));
        self.frame[(program.clock.origin, lane)] = origin;
        self.frame[(program.clock.earlier, lane)] = (origin - life.start).abs();
    }

    /// The time in a lane once `elapsed` of its piece has passed. It is exact at both ends.
    pub(super) fn time_at(&self, lane: usize, elapsed: f64) -> f64 {
        let (clock, life) = (&self.program.clock, self.lives.peek(lane));
        if elapsed >= self.frame[(clock.limit, lane)] {
            return life.piece_end;
        }
        self.frame[(clock.origin, lane)] + life.direction * elapsed
    }

    /// Whether a lane is at the end of its piece.
    pub(super) fn has_arrived(&self, lane: usize) -> bool {
        self.elapsed(lane) >= self.frame[(self.program.clock.limit, lane)]
    }

    pub(super) fn elapsed(&self, lane: usize) -> f64 {
        self.frame[(self.program.clock.elapsed, lane)]
    }
}
