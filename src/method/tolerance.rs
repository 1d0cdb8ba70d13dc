//! The norm in which errors are measured.

use crate::lanes::{Block, Lanes, Layout, Role};

#[derive(Debug)]
pub(crate) struct Tolerance {
    rtol: f64,
    atol: Vec<f64>,
    /// The error allowed in each state, as last set by [`Tolerance::weigh`].
    pub allowed: Block,
}

impl Tolerance {
    pub fn new(rtol: f64, atol: &[f64], layout: &mut Layout) -> Self {
        // A state that stays at zero under pure relative control must not give 0 / 0.
        let atol: Vec<f64> = atol.iter().map(|atol| atol.max(1e-300)).collect();
        Tolerance { rtol, allowed: layout.block(Role::Scratch, atol.len()), atol }
    }

    /// Allows each state the error `atol + rtol max(|a|, |b|)`.
    pub fn weigh<L: Lanes>(&self, frame: &mut [L], a: Block, b: Block) {
        for (k, &atol) in self.atol.iter().enumerate() {
            let size = frame[a.at(k)].abs().max(frame[b.at(k)].abs());
            frame[self.allowed.at(k)] = L::splat(self.rtol).mul_add(size, L::splat(atol));
        }
    }

    /// The square of the root-mean-square norm of `error`, relative to what is allowed.
    pub fn norm_squared<L: Lanes>(&self, frame: &[L], error: Block) -> L {
        let mut sum = L::splat(0.0);
        for k in 0..error.len() {
            let ratio = frame[error.at(k)] / frame[self.allowed.at(k)];
            sum = ratio.mul_add(ratio, sum);
        }
        sum * L::splat(1.0 / error.len() as f64)
    }

    /// The lanes in which every `error(k)` is within `share` of what is allowed.
    pub fn within<L: Lanes>(&self, frame: &[L], share: f64, error: impl Fn(usize) -> L) -> L::Mask {
        let test = |k| (error(k).abs() * L::splat(1.0 / share)).le(frame[self.allowed.at(k)]);
        (1..self.allowed.len()).fold(test(0), |all, k| all & test(k))
    }
}
