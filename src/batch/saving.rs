//! Reads the states and outputs at a time within the last step, for save points and the like.

use super::bank::Bank;
use super::program::{Program, Task};
use crate::engine::{Frame, LaneSet};
use crate::lanes::{Block, Lanes, Layout, Role, Slot};

use crate::linalg::Peers;
use crate::model::{Kind, TIME_ROUNDING};

/// A time, both as it is and as the time that has elapsed in the piece.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    pub elapsed: Slot,
    pub time: Slot,
}

#[derive(Debug)]
pub(super) struct Sampler {
    /// The member's next save point. Its elapsed time is infinite if there is none.
    pub next_save: Moment,
    /// Set for a lane that has passed that point.
    pub due: Slot,
    /// Where the last attempt began, and its size.
    pub begin: Slot,
    pub size: Slot,
    /// Set where its interpolant is too inaccurate for saving.
    pub rough: Slot,
    /// Any other time that is to be sampled.
    pub query: Moment,
    pub states: Block,
}

impl Sampler {
    pub fn new(states: usize, layout: &mut Layout) -> Self {
        let mut moment = |role| Moment { elapsed: layout.slot(role), time: layout.slot(role) };
        let (next_save, query) = (moment(Role::Member), moment(Role::Port));
        let [due, begin, size, rough] = [(); 4].map(|()| layout.slot(Role::Port));
        Sampler {
            next_save,
            due,
            begin,
            size,
            rough,
            query,
            states: layout.block(Role::Port, states),
        }
    }
}

impl Program {
    /// Makes the sampled time the model's point, and returns its share of the step. A lane's present
    /// time gives exactly its present state, whether or not there is an interpolant.
    pub(super) fn move_to_sample<L: Lanes>(&self, frame: &mut [L], at: Moment) -> L {
        let (sampler, point) = (&self.sampler, self.model.inputs);
        let share = (frame[at.elapsed] - frame[sampler.begin]) / frame[sampler.size];
        let is_past = frame[at.elapsed].lt(frame[self.clock.elapsed]);
        self.interpolant.values(frame, share, point.state);
        for (slot, present) in point.state.slots().zip(self.model.y.slots()) {
            frame[slot] = L::select(is_past, frame[slot], frame[present]);
        }
        frame[point.time] = frame[at.time];
        share
    }

    pub(super) fn sample<L: Lanes>(&self, frame: &mut [L], peers: &mut impl Peers<L>, at: Moment) {
        self.move_to_sample(frame, at);
        self.model.inputs.state.copy_to(self.sampler.states, frame);
        self.model.observe(&self.model.report, frame, peers);
    }

    /// The values in a row of results: the states, then the outputs.
    pub fn row_len(&self) -> usize {
        self.sampler.states.len() + self.model.outputs.len()
    }

    #[inline]
    fn read_sample(&self, frame: &Frame, lane: usize, row: &mut [f64]) {
        let (states, outputs) = row.split_at_mut(self.sampler.states.len());
        frame.read(self.sampler.states, lane, states);
        frame.read(self.model.outputs, lane, outputs);
    }
}

impl Bank<'_, '_> {
    /// Looks up the member's next save point.
    #[inline]
    pub(super) fn aim_at_next_save(&mut self, lane: usize) {
        let (program, life) = (self.program, self.lives.get(lane));
        let saves = life.job.outcome.saves;
        let mut elapsed = f64::INFINITY;
        if let Some(&time) = self.schedule.saves.get(saves.position(saves.reached)) {
            let time = match time {
                _ if life.direction * (time - life.start) <= 0.0 => life.start,
                _ if (time - life.end).abs() <= life.slack => life.end,
                _ if (time - life.piece_end).abs() <= TIME_ROUNDING * time.abs() => life.piece_end,
                _ => time,
            };
            elapsed = life.direction * (time - self.frame[(program.clock.origin, lane)]);
            self.frame[(program.sampler.next_save.time, lane)] = time;
        }
        self.frame[(program.sampler.next_save.elapsed, lane)] = elapsed;
    }

    /// Records the save points that are due, one point of all lanes at a time. A lane may set out on
    /// a detour instead.
    pub(super) fn save(&mut self, lanes: LaneSet) {
        self.save_due(lanes.filter(|lane| self.is_save_due(lane)));
    }

    /// [`Self::save`], for lanes that are known to have a point due.
    pub(super) fn save_due(&mut self, mut lanes: LaneSet) {
        let program = self.program;
        let (first_row, row_len) = (program.names().total(), program.row_len());
        while !lanes.is_empty() {
            self.run(Task::SampleSaves);
            lanes = lanes.filter(|lane| {
                if !self.is_sample_sound(lane) {
                    self.begin_detour(lane);
                    return false;
                }
                let job = &mut self.lives.get(lane).job;
                let start = first_row + job.outcome.saves.reached as usize * row_len;
                program.read_sample(&self.frame, lane, &mut job.record[start..start + row_len]);
                job.outcome.saves.reached += 1;
                self.aim_at_next_save(lane);
                self.is_save_due(lane)
            });
        }
    }

    #[inline]
    fn is_save_due(&self, lane: usize) -> bool {
        self.frame[(self.program.sampler.next_save.elapsed, lane)] <= self.elapsed(lane)
    }

    #[inline]
    fn is_sample_sound(&mut self, lane: usize) -> bool {
        let (program, value) = (self.program, |slot| self.frame[(slot, lane)]);
        let negative = program
            .settings
            .non_negative
            .iter()
            .any(|&k| value(program.sampler.states.at(k)) < 0.0);
        value(program.sampler.next_save.elapsed) == self.elapsed(lane)
            || (value(program.sampler.rough) == 0.0 && !self.anywhere(negative))
    }

    /// Samples one lane, and returns the time.
    pub(super) fn sample_lane(&mut self, lane: usize, elapsed: f64) -> f64 {
        let (sampler, time) = (&self.program.sampler, self.time_at(lane, elapsed));
        self.frame[(sampler.query.elapsed, lane)] = elapsed;
        self.frame[(sampler.query.time, lane)] = time;
        self.run(Task::Sample);
        time
    }

    /// Appends the present state to the member's events, or else to its traced steps.
    pub(super) fn note_row(&mut self, lane: usize, event: Option<usize>) {
        let time = self.sample_lane(lane, self.elapsed(lane));
        let notes = self.lives.get(lane).job.outcome.notes_mut();
        notes.events.extend(event);
        let rows = if event.is_some() { &mut notes.event_rows } else { &mut notes.step_rows };
        rows.push(time);
        let start = rows.len();
        rows.resize(start + self.program.row_len(), 0.0);
        self.program.read_sample(&self.frame, lane, &mut rows[start..]);
    }

    /// Keeps the present state of traced members, unless it is the one that was kept last.
    pub(super) fn trace(&mut self, lanes: LaneSet) {
        if !self.schedule.trace {
            return;
        }
        for lane in lanes.and(self.lives.occupied).iter() {
            self.note_row(lane, None);
            let (len, states) = (1 + self.program.row_len(), self.program.model.y.len());
            let mut rows = self
                .lives
                .get(lane)
                .job
                .outcome
                .notes_mut()
                .step_rows
                .rchunks(len)
                .map(|row| &row[..=states]);
            let is_new = rows.next() != rows.next();
            if !self.anywhere(is_new) {
                let rows = &mut self.lives.get(lane).job.outcome.notes_mut().step_rows;
                rows.truncate(rows.len() - len);
            }
        }
    }

    /// Writes the present states and outputs to the member's record.
    pub(super) fn write_final_row(&mut self, lane: usize) {
        let (program, start) = (self.program, self.program.names().offset(Kind::State));
        let has_outputs = program.model.outputs.len() > 0;
        if has_outputs {
            self.sample_lane(lane, self.elapsed(lane));
        }
        let row = &mut self.lives.get(lane).job.record[start..];
        if has_outputs {
            program.read_sample(&self.frame, lane, row);
        } else {
            self.frame.read(program.model.y, lane, row);
        }
    }
}
