//! The solution within a step, as a polynomial in the share `s` of the step that has passed:
//!
//! ```text
//! y(s) = y0 + s (y1 - y0 + (1 - s) (q_0 + s q_1 + s^2 q_2 + ...))
//! ```

use crate::lanes::{Block, Lanes, Layout, Role, Slot};

#[derive(Debug)]
pub(crate) struct Interpolant {
    start: Block,
    change: Block,
    pub(super) q: Vec<Block>,
}

impl Interpolant {
    pub fn new(terms: usize, states: usize, layout: &mut Layout) -> Self {
        let [start, change] = [(); 2].map(|()| layout.block(Role::Port, states));
        Interpolant { start, change, q: layout.blocks(Role::Port, terms, states) }
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        [&self.start, &self.change].into_iter().chain(&self.q).flat_map(|block| block.slots())
    }

    pub(super) fn set_ends<L: Lanes>(&self, frame: &mut [L], y0: Block, y1: Block) {
        y0.copy_to(self.start, frame);
        for k in 0..y0.len() {
            frame[self.change.at(k)] = frame[y1.at(k)] - frame[y0.at(k)];
        }
    }

    /// Writes `y(s)` to `target`.
    pub fn values<L: Lanes>(&self, frame: &mut [L], s: L, target: Block) {
        let rest = L::splat(1.0) - s;
        for k in 0..target.len() {
            let mut q = self.q.iter().rev().map(|q| frame[q.at(k)]);
            let highest = q.next().unwrap_or(L::splat(0.0));
            let bulge = q.fold(highest, |sum, q| sum.mul_add(s, q));
            let secant = rest.mul_add(bulge, frame[self.change.at(k)]);
            frame[target.at(k)] = s.mul_add(secant, frame[self.start.at(k)]);
        }
    }

    /// Writes `scale * dy/ds` to `target`.
    pub fn slopes<L: Lanes>(&self, frame: &mut [L], s: L, scale: L, target: Block) {
        let rest = L::splat(1.0) - s;
        for k in 0..target.len() {
            let (mut bulge, mut slope) = (L::splat(0.0), L::splat(0.0));
            for q in self.q.iter().rev() {
                slope = slope.mul_add(s, bulge);
                bulge = bulge.mul_add(s, frame[q.at(k)]);
            }
            let sum = (rest - s).mul_add(bulge, frame[self.change.at(k)]);
            frame[target.at(k)] = scale * (s * rest).mul_add(slope, sum);
        }
    }
}
