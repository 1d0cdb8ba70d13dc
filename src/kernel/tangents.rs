//! [`Tangents`]: where a frame keeps the tangents of its members.
//!
//! A kernel works on one tangent, in the *working* slots. Ordinary Rust copies the tangents there one after another, so the code
//! is the same for any number of inputs.

use crate::engine::Frame;
use crate::lanes::{Block, Lanes, Layout, Role, Slot};
use crate::method::{Interpolant, Outline, Trail};
use crate::model::{ModelTapes, System};

/// Some working slots, and a copy of them for each tangent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rack {
    working: Block,
    pub all: Block,
}

impl Rack {
    fn new(working: Block, count: usize, role: Role, layout: &mut Layout) -> Rack {
        Rack { working, all: layout.block(role, count * working.len()) }
    }

    /// A tangent's own copy of some of the working slots.
    #[inline]
    pub fn own(&self, tangent: usize, part: Block) -> Block {
        let offset = part.slots().start - self.working.slots().start;
        self.all.part(tangent * self.working.len() + offset, part.len())
    }

    /// Room for another copy of each tangent's slots.
    pub fn spare(&self, layout: &mut Layout) -> Rack {
        Rack { all: layout.block(Role::Port, self.all.len()), ..*self }
    }

    pub fn own_slot(&self, tangent: usize, slot: Slot) -> Slot {
        self.own(tangent, Block::of(slot)).at(0)
    }

    #[inline]
    pub fn load(&self, frame: &mut Frame, tangent: usize) {
        frame.copy_block(self.own(tangent, self.working), self.working);
    }

    #[inline]
    pub fn store(&self, frame: &mut Frame, tangent: usize) {
        frame.copy_block(self.working, self.own(tangent, self.working));
    }
}

#[derive(Debug)]
pub(crate) struct Tangents {
    /// Holds the next six, which move with a member.
    pub members: Rack,
    /// The tangent of the states at a fixed time.
    pub y: Block,
    /// The same when it last moved by more than its tolerance. It is empty unless members end once they are steady.
    pub anchor: Block,
    /// The number of the input.
    pub number: Slot,
    /// The factor from the states' `atol` to the tangent's: the least, and that of the last step.
    pub least_scale: Slot,
    pub scale: Slot,
    /// The timer on whose zero the member has [rested](super::resting) while this tangent moved it, or NaN.
    pub corner: Slot,
    /// That of the last attempt.
    pub interpolant: Interpolant,
    pub interpolants: Rack,
    /// The derivatives of the states, the outputs and the time, as they were last sampled.
    pub row: Block,
    pub rows: Rack,
    pub trail: Trail,
    /// The inputs' own tangents.
    inputs: Block,
}

impl Tangents {
    /// `None` without gradients. `kept` is the scratch of an attempt that the kernels after it read.
    pub fn new(
        system: &System,
        model: &ModelTapes,
        method: &Outline,
        has_anchor: bool,
        kept: &[Block],
        layout: &mut Layout,
    ) -> Option<Tangents> {
        let (maps, n) = (model.tangents.as_ref()?, model.y.len());
        let ((y, anchor, [number, least_scale, scale, corner]), working) =
            layout.noting(|layout| {
                let [y, anchor] =
                    [n, if has_anchor { n } else { 0 }].map(|len| layout.block(Role::Port, len));
                (y, anchor, [(); 4].map(|()| layout.slot(Role::Port)))
            });
        let interpolant = Interpolant::new(method.interpolant, n, Role::Port, layout);
        let (row, count) =
            (layout.block(Role::Port, system.definition.tangent_len()), maps.inputs.len());
        Some(Tangents {
            trail: Trail::new(y, maps, method.sites, kept, layout),
            members: Rack::new(working, count, Role::Member, layout),
            interpolants: Rack::new(interpolant.block(), count, Role::Port, layout),
            rows: Rack::new(row, count, Role::Port, layout),
            inputs: maps.inputs,
            y,
            anchor,
            number,
            least_scale,
            scale,
            corner,
            interpolant,
            row,
        })
    }

    pub fn count(&self) -> usize {
        self.inputs.len()
    }

    /// Gives the inputs their own tangents, for the working one. Each kernel begins with this.
    #[inline(never)]
    pub(super) fn choose_input<L: Lanes>(&self, frame: &mut [L]) {
        for (number, input) in self.inputs.slots().enumerate() {
            frame[input] = L::flag(frame[self.number].eq(L::splat(number as f64)));
        }
    }
}
