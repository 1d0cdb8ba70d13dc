//! What code on one part of a large system needs from the other parts.

use crate::lanes::{Block, Lanes};

/// A frame usually holds whole systems, and then there is nothing to ask: that is what the provided
/// methods do. Where it holds one part of a system, all parts make the same calls in the same order.
pub(crate) trait Peers<L: Lanes> {
    /// The sum over all states of the system, where `add(sum, k)` adds the term of one of the frame's
    /// `count`. It does not depend on how the states are spread.
    #[inline(always)]
    fn sum(&mut self, count: usize, add: impl Fn(L, usize) -> L) -> L {
        (0..count).fold(L::splat(0.0), add)
    }

    /// The largest of the parts' values, or NaN.
    #[inline(always)]
    fn largest(&mut self, own: L) -> L {
        own
    }

    #[inline(always)]
    fn anywhere(&mut self, own: L::Mask) -> L::Mask {
        own
    }

    /// Fills `halo` with the neighbouring parts' `value` for their states next to this part's.
    #[inline(always)]
    fn share(&mut self, _frame: &mut [L], _halo: Block, _value: impl Fn(&[L], usize) -> L) {}

    /// Fills `watched` from every part's `own`, for the states that are read from afar, as by outputs
    /// and events.
    #[inline(always)]
    fn watch(&mut self, _frame: &mut [L], _own: Block, _watched: Block) {}
}
