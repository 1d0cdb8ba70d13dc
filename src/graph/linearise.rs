//! The first-order change of some expressions, as a chain of weighted sums.
//!
//! A Jacobian has an entry for each pair of an expression and a variable. This form keeps the graph's sharing instead: the
//! change of a reaction's rate is summed once, and then added to each species. The weights do not depend on the change
//! itself, so they are computed once however many changes are asked about.

use rustc_hash::FxHashMap;

use super::{Gradient, Graph, Id, MAX_NODES, Node, Op, Var};
use crate::error::Error;

/// A factor is multiplied into a sum of up to this many terms. A longer one is added up first.
const LONGEST_SCALED: usize = 4;

/// What to make of a point at which an expression has no derivative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Corners {
    /// It takes that of one side, or else 0. That suits the equations, which only pass through such a point.
    #[default]
    Passed,
    /// The weight is NaN or infinite.
    Reported,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Weight {
    One,
    /// A node that depends on parameters alone.
    Invariant(Id),
    /// A position among the [varying](Linearised::varying) weights.
    Varying(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    /// The number of a variable. After those come the numbers of the shared sums.
    pub source: usize,
    pub weight: Weight,
    pub is_negated: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Linearised {
    pub variables: usize,
    /// Each reads only variables and earlier ones.
    pub shared: Vec<Vec<Term>>,
    /// The change of each expression.
    pub results: Vec<Vec<Term>>,
    pub varying: Vec<Id>,
    pub corners: Corners,
}

impl Graph {
    /// The changes of the roots, given those of the inputs to which `number` gives a number below `variables`.
    pub fn linearise(
        &mut self,
        roots: &[Id],
        variables: usize,
        number: &dyn Fn(Var) -> Option<usize>,
        corners: Corners,
    ) -> Result<Linearised, Error> {
        let (mut remaining, nodes) = (self.use_counts(roots), self.reachable(roots));
        let (mut known, mut shared) = (vec![Gradient::new(); self.len()], Vec::new());
        let mut share = |sum: &mut Gradient| {
            shared
                .push(std::mem::replace(sum, Gradient::from([(variables + shared.len(), Id::ONE)])))
        };
        for &id in &nodes {
            let node = self.node(id);
            let mut change = match node {
                Node::Constant(_) => Gradient::new(),
                Node::Input(var) => number(var).map(|k| (k, Id::ONE)).into_iter().collect(),
                Node::Apply(op, args) => {
                    let mut inner: [Gradient; 4] = Default::default();
                    for (sum, arg) in inner.iter_mut().zip(node.operands()) {
                        remaining[arg.index()] -= 1;
                        *sum = match remaining[arg.index()] {
                            0 => std::mem::take(&mut known[arg.index()]),
                            _ => known[arg.index()].clone(),
                        };
                        if sum.len() > LONGEST_SCALED && !matches!(op, Op::Add | Op::Sub | Op::Neg)
                        {
                            share(sum);
                        }
                    }
                    match corners {
                        Corners::Passed => self.chain_rule(id, op, args, inner),
                        Corners::Reported => self.chain_rule_with_corners(id, op, args, inner),
                    }
                }
            };
            change.retain(|_, weight| *weight != Id::ZERO);
            if change.len() > 1 && remaining[id.index()] > 1 {
                share(&mut change);
            }
            known[id.index()] = change;
            if self.len() > MAX_NODES {
                return Err(Error::model_too_large());
            }
        }
        let results = roots.iter().map(|root| known[root.index()].clone()).collect();
        let has_branch =
            nodes.iter().any(|&id| matches!(self.node(id), Node::Apply(op, _) if op.is_select()));
        let writer = Writer {
            graph: self,
            corners,
            has_branch,
            positions: FxHashMap::default(),
            varying: Vec::new(),
        };
        Ok(writer.write(variables, shared, results))
    }
}

/// Turns sums whose weights are nodes into terms.
struct Writer<'a> {
    graph: &'a mut Graph,
    corners: Corners,
    /// Whether a shared sum may belong to a branch that is not taken, and so must be finite whatever that holds.
    has_branch: bool,
    positions: FxHashMap<Id, usize>,
    varying: Vec<Id>,
}

impl Writer<'_> {
    /// Leaves out the shared sums that only a comparison reads.
    fn write(
        mut self,
        variables: usize,
        shared: Vec<Gradient>,
        results: Vec<Gradient>,
    ) -> Linearised {
        let mut is_read = vec![false; variables + shared.len()];
        results.iter().flat_map(Gradient::keys).for_each(|&source| is_read[source] = true);
        for (k, sum) in shared.iter().enumerate().rev() {
            if is_read[variables + k] {
                sum.keys().for_each(|&source| is_read[source] = true);
            }
        }
        let mut terms = |sum: &Gradient| {
            sum.iter().map(|(&source, &weight)| self.term(source, weight)).collect()
        };
        let shared = shared.iter().zip(&is_read[variables..]);
        let shared =
            shared.map(|(sum, &is_read)| if is_read { terms(sum) } else { Vec::new() }).collect();
        let results = results.iter().map(terms).collect();
        Linearised { variables, shared, results, varying: self.varying, corners: self.corners }
    }

    fn term(&mut self, source: usize, signed: Id) -> Term {
        let graph = &mut *self.graph;
        let positive = graph.negated(signed);
        let mut id = positive.unwrap_or(signed);
        if self.corners == Corners::Passed {
            id = graph.finite_or_zero(id);
            if self.has_branch
                && matches!(graph.node(id), Node::Apply(op, _) if op != Op::FiniteOrZero)
            {
                id = graph.apply(Op::FiniteOrZero, &[id]);
            }
        }
        let weight = match id {
            Id::ONE => Weight::One,
            _ if graph.is_invariant(id) => Weight::Invariant(id),
            _ => Weight::Varying(*self.positions.entry(id).or_insert_with(|| {
                self.varying.push(id);
                self.varying.len() - 1
            })),
        };
        Term { source, weight, is_negated: positive.is_some() }
    }
}
