//! What an attempt leaves behind, so that the same code can go over it again for each tangent.
//!
//! A method is linear in all but its evaluations of the model and its matrix. So the derivative of an attempt is that same
//! attempt, with each evaluation replaced by its linearisation, and with the factors that are there already.

use crate::lanes::{Block, Lanes, Layout, Role};
use crate::model::TangentMaps;

/// An interpolant is checked at no more points than this.
const MOST_CHECKS: usize = 3;

/// What a method's code is run for.
#[derive(Clone, Copy)]
pub(crate) enum Pass<'a> {
    Plain,
    /// For the states, with tangents to follow.
    Leading(&'a Trail, &'a TangentMaps),
    Tangent(&'a Trail, &'a TangentMaps),
}

/// One of the places in an attempt at which the model is evaluated.
#[derive(Clone, Copy)]
pub(crate) enum Site {
    Stage(usize),
    /// A stage that solves with the Jacobian, and where its solution goes.
    Solve(usize, Block),
    Check(usize),
}

#[derive(Debug)]
pub(crate) struct Trail {
    /// The tangent at the start of the step.
    pub y0: Block,
    /// For each site: the weights of the tangent of `f`, and what M multiplies there. That is empty unless an input is in M.
    weights: Vec<Block>,
    rates: Vec<Block>,
    /// Scratch blocks that later kernels read, each with its lasting copy.
    shelf: Vec<(Block, Block)>,
}

impl Trail {
    pub fn new(
        y0: Block,
        maps: &TangentMaps,
        stages: usize,
        kept: &[Block],
        layout: &mut Layout,
    ) -> Trail {
        let lengths = [maps.rhs_weights.len(), if maps.moves_mass() { y0.len() } else { 0 }];
        let [weights, rates] =
            lengths.map(|len| layout.blocks(Role::Port, MOST_CHECKS + stages, len));
        let shelf =
            kept.iter().map(|&block| (block, layout.block(Role::Port, block.len()))).collect();
        Trail { y0, weights, rates, shelf }
    }

    /// The weights and the rate of a site.
    pub fn at(&self, site: Site) -> (Block, Block) {
        let number = match site {
            Site::Check(k) => k,
            Site::Stage(i) | Site::Solve(i, _) => MOST_CHECKS + i,
        };
        (self.weights[number], self.rates[number])
    }

    pub fn shelve<L: Lanes>(&self, frame: &mut [L]) {
        self.shelf.iter().for_each(|&(block, copy)| block.copy_to(copy, frame));
    }

    pub fn take_back<L: Lanes>(&self, frame: &mut [L]) {
        self.shelf.iter().for_each(|&(block, copy)| copy.copy_to(block, frame));
    }

    /// Where the leading pass has left the solution of a site, if it has one.
    pub fn solution_at(&self, site: Site) -> Option<Block> {
        let Site::Solve(_, block) = site else { return None };
        let start = block.slots().start;
        let (whole, copy) = self.shelf.iter().find(|kept| kept.0.slots().contains(&start))?;
        Some(copy.part(start - whole.slots().start, block.len()))
    }
}
