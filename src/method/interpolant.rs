//! The solution within a step, as a polynomial in the share `s` of the step that has passed:
//!
//! ```text
//! y(s) = y0 + s (y1 - y0) + s (1 - s) (q_0 + u q_1 + u^2 q_2 + ...)
//! ```
//!
//! Here `u` is `s`, or `s - 1` for a method that knows most about the end of its step.

use crate::lanes::{Block, Lanes, Layout, Role, Slot};

/// Where `u` is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Centre {
    Start,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(super) q_count: usize,
    pub(super) centre: Centre,
}

#[derive(Debug)]
pub(crate) struct Interpolant {
    pub start: Block,
    /// `y1 - y0`, then the `q_k`.
    terms: Vec<Block>,
    /// The factor of each term in a value or a slope.
    weights: Block,
    centre: Centre,
}

impl Interpolant {
    pub fn new(
        Shape { q_count, centre }: Shape,
        states: usize,
        role: Role,
        layout: &mut Layout,
    ) -> Self {
        Interpolant {
            start: layout.block(role, states),
            terms: layout.blocks(role, 1 + q_count, states),
            weights: layout.block(Role::Scratch, 1 + q_count),
            centre,
        }
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.terms.iter().chain([&self.start]).flat_map(|block| block.slots())
    }

    /// The same slots, which are in one piece.
    pub fn block(&self) -> Block {
        self.start.extended(self.start.len() * (1 + self.terms.len()))
    }

    pub(super) fn q(&self) -> &[Block] {
        &self.terms[1..]
    }

    #[inline(never)]
    pub(super) fn set_ends<L: Lanes>(&self, frame: &mut [L], y0: Block, y1: Block) {
        y0.copy_to(self.start, frame);
        for k in 0..y0.len() {
            frame[self.terms[0].at(k)] = frame[y1.at(k)] - frame[y0.at(k)];
        }
    }

    /// Writes the states at `s` to `target`.
    pub fn values<L: Lanes>(&self, frame: &mut [L], s: L, target: Block) {
        self.value_weights(s, |slot, weight| frame[slot] = weight);
        self.combine(frame, Some(self.start), target);
    }

    /// The same, where `s` is one number for all lanes.
    pub fn values_at<L: Lanes>(&self, frame: &mut [L], s: f64, target: Block) {
        self.value_weights(s, |slot, weight| frame[slot] = L::splat(weight));
        self.combine(frame, Some(self.start), target);
    }

    /// Writes `dy/ds` to `target`, with each weight scaled by `scale`.
    pub fn slopes<L: Lanes>(&self, frame: &mut [L], s: L, scale: impl Fn(L) -> L, target: Block) {
        self.slope_weights(s, |slot, weight| frame[slot] = scale(weight));
        self.combine(frame, None, target);
    }

    pub fn slopes_at<L: Lanes>(
        &self,
        frame: &mut [L],
        s: f64,
        scale: impl Fn(L) -> L,
        target: Block,
    ) {
        self.slope_weights(s, |slot, weight| frame[slot] = scale(L::splat(weight)));
        self.combine(frame, None, target);
    }

    #[inline(always)]
    fn u<L: Lanes>(&self, s: L) -> L {
        if self.centre == Centre::End { s - L::splat(1.0) } else { s }
    }

    #[inline(always)]
    fn value_weights<L: Lanes>(&self, s: L, mut write: impl FnMut(Slot, L)) {
        let (u, mut weight) = (self.u(s), s * (L::splat(1.0) - s));
        write(self.weights.at(0), s);
        for slot in self.weights.slots().skip(1) {
            write(slot, weight);
            weight = weight * u;
        }
    }

    #[inline(always)]
    fn slope_weights<L: Lanes>(&self, s: L, mut write: impl FnMut(Slot, L)) {
        let (u, rest) = (self.u(s), L::splat(1.0) - s);
        let (mut value, mut slope) = (s * rest, rest - s);
        write(self.weights.at(0), L::splat(1.0));
        for slot in self.weights.slots().skip(1) {
            write(slot, slope);
            (value, slope) = (value * u, slope * u + value);
        }
    }

    #[inline(never)]
    fn combine<L: Lanes>(&self, frame: &mut [L], base: Option<Block>, target: Block) {
        for k in 0..target.len() {
            let mut sum = frame[self.weights.at(0)] * frame[self.terms[0].at(k)];
            for (term, weight) in self.terms.iter().zip(self.weights.slots()).skip(1) {
                sum = frame[weight].mul_add(frame[term.at(k)], sum);
            }
            frame[target.at(k)] = base.map_or(sum, |base| frame[base.at(k)] + sum);
        }
    }
}
