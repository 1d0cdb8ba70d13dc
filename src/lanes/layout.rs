//! The plan of a frame: the array of vectors that holds everything a batch works on.

use rustc_hash::FxHashMap;

use super::{Lanes, set_where};

/// The position of one vector in a frame.
pub(crate) type Slot = usize;

/// Consecutive slots, such as one for each state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    start: Slot,
    len: usize,
}

impl Block {
    #[inline(always)]
    pub fn at(self, index: usize) -> Slot {
        debug_assert!(index < self.len);
        self.start + index
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn slots(self) -> std::ops::Range<Slot> {
        self.start..self.start + self.len
    }

    /// The block of one slot.
    pub fn of(slot: Slot) -> Block {
        Block { start: slot, len: 1 }
    }

    /// The block of `len` slots that starts where this one does.
    pub fn extended(self, len: usize) -> Block {
        Block { len, ..self }
    }

    /// The first `count` slots, and the rest.
    pub fn split_at(self, count: usize) -> (Block, Block) {
        (Block { len: count, ..self }, Block { start: self.start + count, len: self.len - count })
    }

    /// `len` of its slots, from `index` on.
    #[inline(always)]
    pub fn part(self, index: usize, len: usize) -> Block {
        debug_assert!(index + len <= self.len);
        Block { start: self.start + index, len }
    }

    /// Copies this block's vectors to `target`. For a few wide ones, a loop is faster than a call of `memmove`.
    #[inline(never)]
    pub fn copy_to<T: Copy>(self, target: Block, frame: &mut [T]) {
        if size_of::<T>() >= 128 {
            self.slots().zip(target.start..).for_each(|(from, to)| frame[to] = frame[from]);
        } else {
            frame.copy_within(self.slots(), target.start);
        }
    }

    /// Copies the lanes that `mask` picks to `target`, as far as both blocks go.
    #[inline(never)]
    pub fn copy_where<L: Lanes>(self, mask: L::Mask, target: Block, frame: &mut [L]) {
        self.slots()
            .zip(target.slots())
            .for_each(|(from, to)| set_where(mask, frame, to, frame[from]));
    }
}

/// How long the value in a slot matters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// Part of a member's state: it moves with the member from one frame to another.
    Member,
    /// Passed between kernels and their caller, and written before it is read for each member.
    Port,
    /// Meaningless once a kernel has returned. The native engine may keep it in a register.
    Scratch,
    /// Never written.
    Constant(f64),
}

/// Hands out slots and remembers their roles.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    roles: Vec<Role>,
    constants: FxHashMap<u64, Slot>,
}

impl Layout {
    pub fn slot(&mut self, role: Role) -> Slot {
        self.block(role, 1).start
    }

    #[inline(never)]
    pub fn block(&mut self, role: Role, len: usize) -> Block {
        let start = self.roles.len();
        self.roles.resize(start + len, role);
        Block { start, len }
    }

    /// `count` blocks of the same length.
    #[inline(never)]
    pub fn blocks(&mut self, role: Role, count: usize, len: usize) -> Vec<Block> {
        (0..count).map(|_| self.block(role, len)).collect()
    }

    /// What `make` returns, and the slots that it has taken.
    pub fn noting<T>(&mut self, make: impl FnOnce(&mut Layout) -> T) -> (T, Block) {
        let start = self.roles.len();
        (make(self), Block { start, len: self.roles.len() - start })
    }

    pub fn constant(&mut self, value: f64) -> Slot {
        *self.constants.entry(value.to_bits()).or_insert_with(|| {
            self.roles.push(Role::Constant(value));
            self.roles.len() - 1
        })
    }

    /// Makes the scratch slots among these outlast a kernel.
    pub fn make_ports(&mut self, slots: impl Iterator<Item = Slot>) {
        for slot in slots {
            if self.roles[slot] == Role::Scratch {
                self.roles[slot] = Role::Port;
            }
        }
    }

    /// The same slots, of which some scratch ones are to outlast a kernel.
    pub fn with_ports(&self, slots: impl Iterator<Item = Slot>) -> Layout {
        let mut layout = self.clone();
        layout.make_ports(slots);
        layout
    }

    pub fn roles(&self) -> &[Role] {
        &self.roles
    }
}
