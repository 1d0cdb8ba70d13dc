//! The equations with their conditions held, and where each of their nodes matters.

use rustc_hash::FxHashMap;

use crate::graph::{Graph, Id, Node, Op, uses};

/// From here on a float has few digits after the point, and a `floor` is left as it was written.
const LARGEST_HELD_FLOOR: f64 = 1e12;

/// What has become of each node as it was written.
pub(super) struct Rewritten {
    new: Vec<Id>,
    /// For a `select` or `floor` that is held for a step: the input that has its outcome.
    outcomes: FxHashMap<Id, Id>,
    /// 1 where the node's value reaches an equation or an event, and 0 where it is in a branch not taken or is multiplied by zero.
    live: Vec<Id>,
}

impl Rewritten {
    pub fn new(graph: &Graph) -> Self {
        let none = vec![Id::ZERO; graph.len()];
        Rewritten { new: none.clone(), outcomes: FxHashMap::default(), live: none }
    }

    pub fn new_id(&self, written: Id) -> Id {
        self.new[written.index()]
    }

    pub fn is_held(&self, written: Id) -> bool {
        self.outcomes.contains_key(&written)
    }

    pub fn live(&self, written: Id) -> Id {
        self.live[written.index()]
    }

    /// What takes the place of a `select` or `floor` with these new operands, given its `outcome`.
    pub fn hold(
        &mut self,
        graph: &mut Graph,
        written: Id,
        op: Op,
        operands: [Id; 4],
        outcome: Id,
    ) -> Id {
        self.outcomes.insert(written, outcome);
        let [a, _, yes, no] = operands;
        if op == Op::Floor {
            if !graph.uses(written, uses::STATE) {
                return outcome;
            }
            let plain = graph.apply(op, &[a]);
            return Self::if_floor_is_held(graph, outcome, outcome, plain);
        }
        let held = graph.if_zero(outcome, no, yes);
        // A test of something that holds `der()` would make the equations implicit.
        if !graph.uses(held, uses::SINGULARITY) || graph.uses(held, uses::RATE) {
            return held;
        }
        // A guarded branch may be NaN at its edge or beyond, which is what the guard was written for.
        let plain = graph.apply(op, &operands);
        graph.finite_or(held, plain)
    }

    pub fn if_floor_is_held(graph: &mut Graph, outcome: Id, yes: Id, no: Id) -> Id {
        let (size, largest) = (graph.abs(outcome), graph.constant(LARGEST_HELD_FLOOR));
        graph.if_less(size, largest, yes, no)
    }

    /// `nodes` are all that the `roots` depend on, and `new` what has become of each.
    pub fn complete(
        &mut self,
        graph: &mut Graph,
        nodes: &[Id],
        new: &[Id],
        roots: &[Id],
        has_gradients: bool,
    ) {
        nodes.iter().zip(new).for_each(|(id, &new)| self.new[id.index()] = new);
        roots.iter().for_each(|root| self.live[root.index()] = Id::ONE);
        for &id in nodes.iter().rev() {
            let (node, live) = (graph.node(id), self.live(id));
            for (place, &operand) in node.operands().iter().enumerate() {
                if self.live(operand) == Id::ONE || node_is_plain(graph, operand) {
                    continue;
                }
                let here = match node {
                    Node::Apply(op, [a, b, ..]) if place >= 2 => {
                        let [yes, no] =
                            if place == 2 { [live, Id::ZERO] } else { [Id::ZERO, live] };
                        match self.outcomes.get(&id) {
                            Some(&outcome) => graph.if_zero(outcome, no, yes),
                            None if graph.uses(a, uses::RATE) || graph.uses(b, uses::RATE) => {
                                Id::ZERO
                            }
                            None => graph.apply(op, &[self.new_id(a), self.new_id(b), yes, no]),
                        }
                    }
                    // A function of the time is often switched off by a factor of zero. The derivative by that factor still sees it.
                    Node::Apply(Op::Mul, factors)
                        if !graph.uses(operand, uses::STATE | uses::RATE) =>
                    {
                        let gate = self.new_id(factors[1 - place]);
                        let varies = graph.uses(gate, uses::TIME | uses::STATE | uses::RATE);
                        if varies || has_gradients {
                            live
                        } else {
                            graph.if_zero(gate, Id::ZERO, live)
                        }
                    }
                    _ => live,
                };
                self.live[operand.index()] = match self.live(operand) {
                    before if before == Id::ZERO || before == here || here == Id::ONE => here,
                    before => graph.if_zero(before, here, Id::ONE),
                };
            }
        }
    }
}

/// Whether a node holds nothing that would be watched.
fn node_is_plain(graph: &Graph, id: Id) -> bool {
    graph.node(id).operands().is_empty() || !graph.uses(id, uses::TIME | uses::STATE | uses::RATE)
}
