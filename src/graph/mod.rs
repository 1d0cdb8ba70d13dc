//! Expressions as a graph: simplification, differentiation and tapes.
//!
//! Equal expressions share one node, and a node's operands always come before it. Every pass is
//! therefore a loop over node numbers, and no depth of nesting can overflow the stack.

mod cheaper;
mod corners;
mod derivative;
mod idioms;
mod linear_map;
mod linearise;
mod lookups;
mod op;
mod passes;
mod simplify;
mod special;
mod tape;
mod tape_compiler;
mod uncertainty;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) use derivative::Gradient;
pub(crate) use linear_map::LinearMap;
pub(crate) use linearise::{Corners, Linearised};
pub(crate) use lookups::MAX_LOOKUPS;
pub(crate) use op::Op;
pub(crate) use tape::Tape;
pub(crate) use tape_compiler::TapeCompiler;
pub(crate) use uncertainty::Uncertainty;

use crate::lookup::Lookup;

/// The most nodes that a model may have, its derivatives included.
pub(crate) const MAX_NODES: usize = 10_000_000;

/// A node's number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(u32);

impl Id {
    pub const ZERO: Id = Id(0);
    pub const ONE: Id = Id(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A value that comes from outside the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Var {
    Parameter(u32),
    Time,
    State(u32),
    /// The time derivative of a state.
    Rate(u32),
    /// A value that is constant from one stop to the next.
    Frozen(u32),
    /// The outcome of a condition, as it is at the start of the step.
    Side(u32),
    /// The sign that a gap of a trigger had at the last instant, and how far it may stray from that unnoticed.
    Sign(u32),
    Slack(u32),
    /// The absolute tolerance of a state, and the relative one of all.
    Atol(u32),
    Rtol,
    /// One of the three numbers that describe the current segment of a table.
    Segment(u32),
    /// 1 where time runs forwards and -1 where it runs backwards.
    Direction,
    /// The factor of the mass matrix in a step's matrix.
    Shift,
    /// Stands for zero, and marks a place at which something is to be added to a linearised formula.
    Extra(u32),
}

/// The kinds of input that a node depends on, as a set of bits. Parameters do not count.
pub(crate) mod uses {
    pub const TIME: u8 = 1;
    pub const STATE: u8 = 2;
    pub const RATE: u8 = 4;
    pub const OTHER: u8 = 8;
    /// Not an input: some varying operand passes through an operation that can turn a moderate
    /// number into NaN or infinity.
    pub const SINGULARITY: u8 = 16;
    /// Not an input: there is a jump, a kink or a `tanh` where the states or their derivatives have
    /// certain values.
    pub const SWITCH: u8 = 32;
    /// Not an input: an exponential or a power can turn a small change in a varying operand into a huge one.
    pub const STEEP: u8 = 64;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Constant(u64),
    Input(Var),
    /// Operands past the operation's arity are [`Id::ZERO`].
    Apply(Op, [Id; 4]),
}

impl Node {
    /// The number of the state that it is, or is the derivative of.
    pub fn state(self) -> Option<usize> {
        match self {
            Node::Input(Var::State(k) | Var::Rate(k)) => Some(k as usize),
            _ => None,
        }
    }

    pub fn operands(&self) -> &[Id] {
        match self {
            Node::Apply(op, operands) => &operands[..op.arity()],
            _ => &[],
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    uses: Vec<u8>,
    known: FxHashMap<Node, Id>,
    lookups: Vec<Arc<Lookup>>,
}

/// The other fields follow from these.
impl Hash for Graph {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.nodes, &self.lookups).hash(state);
    }
}

impl Default for Graph {
    fn default() -> Self {
        let (nodes, uses, known, lookups) = Default::default();
        let mut graph = Graph { nodes, uses, known, lookups };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    /// Whether the node depends on any of the [`uses`] bits in `kinds`.
    pub fn uses(&self, id: Id, kinds: u8) -> bool {
        self.uses[id.index()] & kinds != 0
    }

    /// Whether the node depends on nothing but parameters.
    pub fn is_invariant(&self, id: Id) -> bool {
        self.uses[id.index()] == 0
    }

    pub fn as_constant(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0. CPUs differ in the NaN that they make.
        let value = if value.is_nan() { f64::NAN } else { value + 0.0 };
        self.intern(Node::Constant(value.to_bits()))
    }

    pub fn input(&mut self, var: Var) -> Id {
        self.intern(Node::Input(var))
    }

    #[inline(never)]
    fn intern(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            let mut kinds = node.operands().iter().fold(0, |all, id| all | self.uses[id.index()]);
            if let Node::Apply(Op::Forgive, [operand, ..]) = node {
                // Its margin reads the same states, and is too small to count as a switch.
                kinds = self.uses[operand.index()];
            }
            kinds |= match node {
                Node::Constant(_) | Node::Input(Var::Parameter(_) | Var::Atol(_) | Var::Rtol) => 0,
                Node::Input(Var::Time) => uses::TIME,
                Node::Input(Var::State(_)) => uses::STATE,
                Node::Input(Var::Rate(_)) => uses::RATE,
                Node::Input(_) => uses::OTHER,
                Node::Apply(Op::Exp | Op::Exp2 | Op::ExpM1 | Op::Pow, _) if kinds != 0 => {
                    uses::SINGULARITY | uses::STEEP
                }
                Node::Apply(Op::Div | Op::Sqrt | Op::Ln | Op::Ln1p | Op::Log10, _)
                    if kinds != 0 =>
                {
                    uses::SINGULARITY
                }
                Node::Apply(op, operands) => {
                    let moves = |id: &Id| self.uses[id.index()] & (uses::STATE | uses::RATE) != 0;
                    let own = match op {
                        Op::Special(function) if kinds != 0 => special::traits(function),
                        Op::Min | Op::Max | Op::Abs | Op::Floor | Op::Tanh | Op::Lookup(..) => {
                            uses::SWITCH
                        }
                        _ if op.is_select() => uses::SWITCH,
                        _ => 0,
                    };
                    if operands[..2].iter().any(moves) { own } else { own & !uses::SWITCH }
                }
            };
            self.nodes.push(node);
            self.uses.push(kinds);
            Id(self.nodes.len() as u32 - 1)
        })
    }
}

#[cfg(test)]
pub(crate) mod tests;
