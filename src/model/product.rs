//! Products with the mass matrix M, in a frame.

use super::{Form, ModelTapes, System};
use crate::graph::{Id, TapeCompiler};
use crate::lanes::{Block, Lanes, Slot};
use crate::linalg::Peers;

/// An entry of M.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mass {
    column: usize,
    /// Its number in the pattern of the step's matrix.
    entry: usize,
    value: Coefficient,
}

#[derive(Clone, Copy, Debug)]
enum Coefficient {
    One,
    Constant(Slot),
    /// A position in [`ModelTapes::varying`], or in a copy of that.
    Varying(usize),
}

impl Mass {
    pub(super) fn rows(system: &System, compiler: &mut TapeCompiler) -> Vec<Vec<Mass>> {
        let mut positions = 0..;
        let mut rows = vec![Vec::new(); system.rows.len()];
        for (i, row) in rows.iter_mut().enumerate() {
            for (entry, j) in system.pattern.row(i) {
                let value = match system.rows[i].mass.get(&j) {
                    None => continue,
                    Some(&Id::ONE) => Coefficient::One,
                    Some(&m) if system.graph.is_invariant(m) => {
                        Coefficient::Constant(compiler.invariant(m))
                    }
                    Some(_) => Coefficient::Varying(positions.next().unwrap_or_default()),
                };
                row.push(Mass { column: system.local(j), entry, value });
            }
        }
        rows
    }

    /// `None` for a 1.
    #[inline(always)]
    fn slot(self, varying: Block) -> Option<Slot> {
        match self.value {
            Coefficient::One => None,
            Coefficient::Constant(slot) => Some(slot),
            Coefficient::Varying(position) => Some(varying.at(position)),
        }
    }
}

impl ModelTapes {
    /// Readies a vector for the products below, which may reach into other parts.
    #[inline(always)]
    pub fn share_factor<L: Lanes>(
        &self,
        frame: &mut [L],
        peers: &mut impl Peers<L>,
        v: impl Fn(&[L], usize) -> L,
    ) {
        if self.traits.couples_slopes {
            peers.share(frame, self.inputs.halo_rate, v);
        }
    }

    #[inline(always)]
    fn factor<L: Lanes>(&self, frame: &[L], m: &Mass, v: impl Fn(&[L], usize) -> L) -> L {
        match m.column.checked_sub(self.y.len()) {
            None => v(frame, m.column),
            Some(k) => frame[self.inputs.halo_rate.at(k)],
        }
    }

    /// `start` plus row i of M times `v`.
    #[inline(always)]
    pub fn add_mass_times<L: Lanes>(
        &self,
        frame: &[L],
        i: usize,
        start: L,
        v: impl Fn(&[L], usize) -> L,
    ) -> L {
        self.mass[i].iter().fold(start, |sum, m| {
            let value = self.factor(frame, m, &v);
            match m.slot(self.varying) {
                Some(slot) => frame[slot].mul_add(value, sum),
                None => value + sum,
            }
        })
    }

    /// Row i of the difference between two values of M, times `v`.
    #[inline(always)]
    pub fn mass_gap_times<L: Lanes>(
        &self,
        frame: &[L],
        i: usize,
        [a, b]: [Block; 2],
        v: impl Fn(&[L], usize) -> L,
    ) -> L {
        self.mass[i].iter().fold(L::splat(0.0), |sum, m| match m.value {
            Coefficient::Varying(k) => {
                (frame[a.at(k)] - frame[b.at(k)]).mul_add(self.factor(frame, m, &v), sum)
            }
            _ => sum,
        })
    }

    /// Makes `f - M y'` at the point the linear system's right-hand side, once `f` has been evaluated.
    #[inline(always)]
    pub fn load_residual<L: Lanes>(&self, frame: &mut [L], peers: &mut impl Peers<L>) {
        if self.traits.form == Form::Implicit {
            return self.f.copy_to(self.linear.x, frame);
        }
        let rate = |frame: &[L], j| frame[self.inputs.rate.at(j)];
        self.share_factor(frame, peers, rate);
        for (i, row) in self.mass.iter().enumerate() {
            frame[self.linear.x.at(i)] = row.iter().fold(frame[self.f.at(i)], |rest, m| {
                let rate = self.factor(frame, m, rate);
                match m.slot(self.varying) {
                    Some(slot) => frame[slot].neg_mul_add(rate, rest),
                    None => rest - rate,
                }
            });
        }
    }

    /// A differential equation whose varying row of M is zero, once that has been evaluated.
    pub fn massless_row(&self, frame: &[f64]) -> Option<usize> {
        let vanishes = |m: &Mass| matches!(m.value, Coefficient::Varying(k) if frame[self.varying.at(k)] == 0.0);
        (0..self.y.len()).find(|&i| !self.algebraic[i] && self.mass[i].iter().all(vanishes))
    }

    /// Adds `shift * M` to the step's matrix, with the varying entries that are given.
    pub fn add_mass_to_matrix<L: Lanes>(&self, frame: &mut [L], shift: L, varying: Block) {
        for m in self.mass.iter().flatten() {
            let entry = self.linear.matrix.at(m.entry);
            frame[entry] = match m.slot(varying) {
                Some(slot) => frame[slot].mul_add(shift, frame[entry]),
                None => shift + frame[entry],
            };
        }
    }
}
