//! [`LinearMap`]: a [`Linearised`] formula on the slots of a frame.

use super::TapeCompiler;
use super::linearise::{Corners, Linearised, Term, Weight};
use crate::lanes::{Block, Lanes, Role, Slot};

#[derive(Clone, Copy, Debug)]
enum Factor {
    One,
    Invariant(u32),
    /// A position in the block of weights.
    Varying(u32),
}

#[derive(Clone, Copy, Debug)]
struct Product {
    source: u32,
    factor: Factor,
    is_negated: bool,
}

#[derive(Debug, Default)]
pub(crate) struct LinearMap {
    /// The slot of each sum, and where its products end and those of the next begin.
    sums: Vec<(Slot, usize)>,
    products: Vec<Product>,
    corners: Corners,
}

impl LinearMap {
    /// `variable` has the slot of each variable's change, unless that is always zero. No target may be one of those. A result without a target is left out.
    pub fn new(
        formula: &Linearised,
        variable: &dyn Fn(usize) -> Option<Slot>,
        targets: &mut dyn Iterator<Item = Option<Slot>>,
        compiler: &mut TapeCompiler,
    ) -> LinearMap {
        let mut map = LinearMap { corners: formula.corners, ..LinearMap::default() };
        let mut places = vec![None; formula.shared.len()];
        for (result, target) in formula.results.iter().zip(targets) {
            // Each shared sum comes just before its first use, so that few are alive at a time.
            let mut stack = Vec::from_iter(target.map(|_| (None, 0)));
            while let Some((sum, next)) = stack.pop() {
                let terms: &Vec<Term> = sum.map_or(result, |k: usize| &formula.shared[k]);
                let shared = |term: &Term| term.source.checked_sub(formula.variables);
                let is_missing =
                    |&at: &usize| shared(&terms[at]).is_some_and(|k| places[k].is_none());
                if let Some(at) = (next..terms.len()).find(is_missing) {
                    stack.extend([(sum, at + 1), (shared(&terms[at]), 0)]);
                    continue;
                }
                for term in terms {
                    let source =
                        shared(term).and_then(|k| places[k]).or_else(|| variable(term.source));
                    source.inspect(|&source| map.push(term, source, compiler));
                }
                let slot = target
                    .filter(|_| sum.is_none())
                    .unwrap_or_else(|| compiler.layout.slot(Role::Scratch));
                sum.inspect(|&k| places[k] = Some(slot));
                map.finish_sum(slot);
            }
        }
        map
    }

    fn push(&mut self, term: &Term, source: Slot, compiler: &mut TapeCompiler) {
        let factor = match term.weight {
            Weight::One => Factor::One,
            Weight::Invariant(id) => Factor::Invariant(compiler.invariant(id) as u32),
            Weight::Varying(position) => Factor::Varying(position as u32),
        };
        self.products.push(Product { source: source as u32, factor, is_negated: term.is_negated });
    }

    /// A sum starts from a term that takes no operation, if it has one.
    fn finish_sum(&mut self, slot: Slot) {
        let own = &mut self.products[self.sums.last().map_or(0, |sum| sum.1)..];
        let is_plain =
            |product: &Product| !product.is_negated && matches!(product.factor, Factor::One);
        let first =
            own.iter().position(is_plain).or(own.iter().position(|product| !product.is_negated));
        first.inspect(|&first| own.swap(0, first));
        self.sums.push((slot, self.products.len()));
    }

    /// `weights` has the values of the formula's varying weights.
    #[inline(never)]
    pub fn run<L: Lanes>(&self, frame: &mut [L], weights: Block) {
        let (zero, mut next) = (L::splat(0.0), 0);
        for &(target, end) in &self.sums {
            let mut sum = None;
            for &Product { source, factor, is_negated } in &self.products[next..end] {
                let mut change = frame[source as usize];
                let mut factor = match factor {
                    Factor::One => None,
                    Factor::Invariant(slot) => Some(frame[slot as usize]),
                    Factor::Varying(position) => Some(frame[weights.at(position as usize)]),
                };
                if let Some(weight) = factor.take_if(|_| self.corners == Corners::Reported) {
                    // A corner matters only where its operand moves and its result is used.
                    change = L::select(weight.eq(zero) | change.eq(zero), zero, weight * change);
                }
                sum = Some(match (sum, factor, is_negated) {
                    (None, None, false) => change,
                    (None, Some(weight), false) => weight * change,
                    (Some(sum), None, false) => sum + change,
                    (Some(sum), Some(weight), false) => weight.mul_add(change, sum),
                    (sum, None, true) => sum.unwrap_or(zero) - change,
                    (sum, Some(weight), true) => weight.neg_mul_add(change, sum.unwrap_or(zero)),
                });
            }
            (frame[target], next) = (sum.unwrap_or(zero), end);
        }
    }

    /// Roughly how many machine instructions a run takes.
    pub fn cost(&self) -> usize {
        self.products.len()
    }
}
