//! Reads the states and outputs at a time within the last step, for save points and the like.

use super::basis::Basis;
use super::handle::Kernel;
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::linalg::Linear;

/// A time, both as it is and as the time that has elapsed in the interval.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub elapsed: Slot,
    pub time: Slot,
}

#[derive(Clone, Copy)]
pub(crate) struct Sampler {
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
    /// Where the kernel leaves the states. The outputs go to the model's own block.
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

    pub fn moment(&self, at: SampleAt) -> Moment {
        if at == SampleAt::Query { self.query } else { self.next_save }
    }

    /// Makes the sampled time the model's point, and returns its share of the step. A lane's present
    /// time gives exactly its present state, whether or not there is an interpolant.
    pub fn move_to<L: Lanes>(&self, basis: &Basis, frame: &mut [L], at: Moment) -> L {
        let point = basis.model.inputs;
        let share = (frame[at.elapsed] - frame[self.begin]) / frame[self.size];
        let is_past = frame[at.elapsed].lt(frame[basis.clock.elapsed]);
        basis.interpolant.values(frame, share, point.state);
        for (slot, present) in point.state.slots().zip(basis.model.y.slots()) {
            frame[slot] = L::select(is_past, frame[slot], frame[present]);
        }
        frame[point.time] = frame[at.time];
        share
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum SampleAt {
    NextSave,
    Query,
}

impl Kernel for Sampler {
    type Variant = SampleAt;

    fn run<L: Lanes>(&self, at: SampleAt, basis: &Basis, frame: &mut [L], linear: Linear<L>) {
        self.move_to(basis, frame, self.moment(at));
        basis.model.inputs.state.copy_to(self.states, frame);
        basis.model.observe(&basis.model.report, frame, linear);
    }
}
