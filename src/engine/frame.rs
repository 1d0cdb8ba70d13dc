//! The memory of a batch, and access to single lanes of it.

use std::ops::{Index, IndexMut};

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use wide::f64x8;

use super::{Code, Spills};
use crate::lanes::{Block, Layout, Role, Slot};

/// A value for each slot of a layout in each lane, indexed by `(slot, lane)`.
///
/// The lanes are stored in equal *chunks*, one after another. A chunk has one vector for each slot.
pub(crate) struct Frame {
    /// Held as the widest vectors for the sake of their alignment.
    storage: Vec<f64x8>,
    width: usize,
    /// The lanes in a chunk, and the values.
    chunk_width: usize,
    chunk_len: usize,
    /// Where each lane has its value for slot 0.
    starts: [usize; 32],
    spills: Spills,
}

impl Frame {
    /// A frame of one chunk.
    pub fn new(layout: &Layout, width: usize) -> Frame {
        Frame::in_chunks(layout, width, width)
    }

    /// All but the constants start as NaN, which is harmless and never slow in an idle lane.
    pub(super) fn in_chunks(layout: &Layout, width: usize, chunk_width: usize) -> Frame {
        let chunk_len = layout.roles().len() * chunk_width;
        let mut frame = Frame {
            storage: vec![f64x8::zeroed(); (layout.roles().len() * width).div_ceil(8)],
            width,
            chunk_width,
            chunk_len,
            starts: std::array::from_fn(|lane| lane / chunk_width * chunk_len + lane % chunk_width),
            spills: Spills::new(),
        };
        for (vector, role) in
            frame.values_mut().chunks_mut(chunk_width).zip(layout.roles().iter().cycle())
        {
            vector.fill(if let Role::Constant(value) = role { *value } else { f64::NAN });
        }
        frame
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    pub(super) fn chunk_width(&self) -> usize {
        self.chunk_width
    }

    pub(super) fn chunks_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let (len, count) = (self.chunk_len, self.width / self.chunk_width);
        self.values_mut().chunks_mut(len).take(count)
    }

    #[inline]
    pub fn values_mut(&mut self) -> &mut [f64] {
        cast_slice_mut(&mut self.storage)
    }

    #[inline]
    pub fn run(&mut self, code: &Code) {
        code.run_on(cast_slice_mut(&mut self.storage), &mut self.spills);
    }

    #[inline]
    fn position(&self, slot: Slot, lane: usize) -> usize {
        slot * self.chunk_width + self.starts[lane % self.starts.len()]
    }

    /// The lanes in which a slot holds a flag of 1 rather than 0.
    #[inline]
    pub fn lanes_set(&self, slot: Slot) -> LaneSet {
        if self.chunk_width < self.width {
            return LaneSet::first(self.width).filter(|lane| self[(slot, lane)] != 0.0);
        }
        let vector: &[u64] = &cast_slice(&self.storage)[slot * self.width..][..self.width];
        if vector.iter().fold(0, |any, bits| any | bits) == 0 {
            return LaneSet::default();
        }
        LaneSet(vector.iter().rev().fold(0, |set, &bits| set << 1 | u64::from(bits != 0)))
    }

    /// Makes a slot 1 in the given lanes and 0 in the others.
    #[inline(never)]
    pub fn flag_lanes(&mut self, slot: Slot, lanes: LaneSet) {
        (0..self.width).for_each(|lane| self[(slot, lane)] = f64::from(lanes.contains(lane)));
    }

    #[inline]
    pub fn read(&self, block: Block, lane: usize, values: &mut [f64]) {
        let (stored, first): (&[f64], _) =
            (cast_slice(&self.storage), self.position(block.slots().start, lane));
        let stride = self.chunk_width;
        values
            .iter_mut()
            .zip(0..block.len())
            .for_each(|(value, k)| *value = stored[first + k * stride]);
    }

    #[inline]
    pub fn write(&mut self, block: Block, lane: usize, values: &[f64]) {
        block.slots().zip(values).for_each(|(slot, value)| self[(slot, lane)] = *value);
    }

    /// Copies one block to another, in one lane and as far as both go.
    #[inline(never)]
    pub fn copy_within(&mut self, lane: usize, from: Block, to: Block) {
        from.slots().zip(to.slots()).for_each(|(from, to)| self[(to, lane)] = self[(from, lane)]);
    }

    /// Copies one block to another, in all lanes.
    #[inline]
    pub fn copy_block(&mut self, from: Block, to: Block) {
        let (width, from, to) = (self.chunk_width, from.slots(), to.slots().start);
        self.each_chunk(|chunk| {
            chunk.copy_within(from.start * width..from.end * width, to * width)
        });
    }

    /// Gives a block one value, in all lanes.
    pub fn fill(&mut self, block: Block, value: f64) {
        let (width, slots) = (self.chunk_width, block.slots());
        self.each_chunk(|chunk| chunk[slots.start * width..slots.end * width].fill(value));
    }

    /// Unlike [`Self::chunks_mut`], this takes no division.
    #[inline(always)]
    fn each_chunk(&mut self, mut work: impl FnMut(&mut [f64])) {
        let mut lane = 0;
        while lane < self.width {
            let start = self.position(0, lane);
            work(&mut self.values_mut()[start..]);
            lane += self.chunk_width;
        }
    }

    /// Copies some slots of another frame's lane into one of this frame's.
    #[inline]
    pub fn copy_lane(&mut self, lane: usize, source: &Frame, source_lane: usize, slots: &[Slot]) {
        let (first, stride, source_stride) =
            (self.position(0, lane), self.chunk_width, source.chunk_width);
        let from: &[f64] = &cast_slice(&source.storage)[source.position(0, source_lane)..];
        let to = &mut self.values_mut()[first..];
        slots.iter().for_each(|&slot| to[slot * stride] = from[slot * source_stride]);
    }
}

impl Index<(Slot, usize)> for Frame {
    type Output = f64;

    #[inline]
    fn index(&self, (slot, lane): (Slot, usize)) -> &f64 {
        &cast_slice(&self.storage)[self.position(slot, lane)]
    }
}

impl IndexMut<(Slot, usize)> for Frame {
    #[inline]
    fn index_mut(&mut self, (slot, lane): (Slot, usize)) -> &mut f64 {
        let index = self.position(slot, lane);
        &mut self.values_mut()[index]
    }
}

/// Some of a frame's lanes. Iterating yields them from the lowest up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LaneSet(u64);

impl LaneSet {
    /// Lanes 0 to `count - 1`.
    pub fn first(count: usize) -> LaneSet {
        LaneSet((1 << count) - 1)
    }

    pub fn only(lane: usize) -> LaneSet {
        LaneSet(1 << lane)
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn contains(self, lane: usize) -> bool {
        self.0 >> lane & 1 == 1
    }

    pub fn insert(&mut self, lane: usize) {
        self.0 |= 1 << lane;
    }

    pub fn remove(&mut self, lane: usize) {
        self.0 &= !(1 << lane);
    }

    pub fn and(self, other: LaneSet) -> LaneSet {
        LaneSet(self.0 & other.0)
    }

    pub fn or(self, other: LaneSet) -> LaneSet {
        LaneSet(self.0 | other.0)
    }

    pub fn without(self, other: LaneSet) -> LaneSet {
        LaneSet(self.0 & !other.0)
    }

    pub fn lowest(self) -> Option<usize> {
        (!self.is_empty()).then(|| self.0.trailing_zeros() as usize)
    }

    pub fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || self.lowest().inspect(|&lane| self.remove(lane)))
    }

    /// Those of these lanes that pass a test.
    pub fn filter(self, mut test: impl FnMut(usize) -> bool) -> LaneSet {
        LaneSet(self.iter().fold(0, |set, lane| set | u64::from(test(lane)) << lane))
    }
}
