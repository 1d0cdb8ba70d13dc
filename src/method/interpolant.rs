//! The solution within a step, as a polynomial in the share `s` of the step that has passed:
//!
//! ```text
//! y(s) = y0 + s (y1 - y0) + s (1 - s) (q_0 + s q_1 + s^2 q_2 + ...)
//! ```

use crate::lanes::{Block, Lanes, Layout, Role, Slot};

const MAX_TERMS: usize = 5;

/// The factors of `y1 - y0`, `q_0`, `q_1`, ... in a value or a slope.
pub(crate) type Weights<L> = [L; MAX_TERMS];

#[derive(Debug)]
pub(crate) struct Interpolant {
    pub start: Block,
    /// `y1 - y0`, then the `q_k`.
    terms: Vec<Block>,
}

impl Interpolant {
    pub fn new(q_count: usize, states: usize, layout: &mut Layout) -> Self {
        assert!(q_count < MAX_TERMS);
        let start = layout.block(Role::Port, states);
        Interpolant { start, terms: layout.blocks(Role::Port, 1 + q_count, states) }
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.terms.iter().chain([&self.start]).flat_map(|block| block.slots())
    }

    pub(super) fn q(&self) -> &[Block] {
        &self.terms[1..]
    }

    pub(super) fn set_ends<L: Lanes>(&self, frame: &mut [L], y0: Block, y1: Block) {
        y0.copy_to(self.start, frame);
        for k in 0..y0.len() {
            frame[self.terms[0].at(k)] = frame[y1.at(k)] - frame[y0.at(k)];
        }
    }

    /// The weights of `y(s) - y0`.
    #[inline(always)]
    pub fn value_weights<L: Lanes>(s: L) -> Weights<L> {
        let mut weights = [s; MAX_TERMS];
        weights[1] = s * (L::splat(1.0) - s);
        (2..MAX_TERMS).for_each(|k| weights[k] = weights[k - 1] * s);
        weights
    }

    /// The weights of `dy/ds`.
    #[inline(always)]
    pub fn slope_weights<L: Lanes>(s: L) -> Weights<L> {
        let (mut weights, mut power) = ([L::splat(1.0); MAX_TERMS], L::splat(1.0));
        for (k, weight) in weights.iter_mut().enumerate().skip(1) {
            *weight = power * (L::splat(k as f64) - L::splat(k as f64 + 1.0) * s);
            power = power * s;
        }
        weights
    }

    /// Writes the states to `target`, for some [`Self::value_weights`].
    pub fn values<L: Lanes>(&self, frame: &mut [L], weights: &Weights<L>, target: Block) {
        for k in 0..target.len() {
            frame[target.at(k)] = frame[self.start.at(k)] + self.sum(frame, weights, k);
        }
    }

    /// Writes the slopes to `target`, for any multiple of some [`Self::slope_weights`].
    pub fn slopes<L: Lanes>(&self, frame: &mut [L], weights: &Weights<L>, target: Block) {
        for k in 0..target.len() {
            frame[target.at(k)] = self.sum(frame, weights, k);
        }
    }

    #[inline(always)]
    fn sum<L: Lanes>(&self, frame: &[L], weights: &Weights<L>, k: usize) -> L {
        let mut sum = weights[0] * frame[self.terms[0].at(k)];
        for (term, weight) in self.terms.iter().zip(weights).skip(1) {
            sum = weight.mul_add(frame[term.at(k)], sum);
        }
        sum
    }
}
