//! Exact sparse derivatives, by forward differentiation of the graph.
//!
//! Forward mode differentiates each shared term once for all equations, and the branch of a
//! select that is not taken never reaches the result.

use std::collections::BTreeMap;
use std::f64::consts::{LN_2, LOG10_E};

use rustc_hash::FxHashMap;

use super::{Graph, Id, MAX_NODES, Node, Op, Var, uses};
use crate::error::Error;

/// The derivatives of one node that are not identically zero, by variable number.
pub(crate) type Gradient = BTreeMap<usize, Id>;

/// A weighted sum of at least this many variables counts as a variable of its own.
const SHORTEST_SUM: usize = 3;

/// Weighted sums that stand in for their variables, such as the total of a mixture. A formula of such a sum is then
/// differentiated once rather than for each variable. In a gradient, sum `k` is the variable `usize::MAX - k`.
#[derive(Default)]
struct Sums {
    numbers: FxHashMap<Id, usize>,
    weights: Vec<Gradient>,
}

impl Sums {
    fn abbreviate(&mut self, graph: &Graph, id: Id, gradient: &mut Gradient) {
        // A weight that is not finite would reach equations whose branch does not read it.
        let is_weight = |(&variable, &entry): (&usize, &Id)| {
            variable <= MAX_NODES && graph.as_constant(entry).is_some_and(f64::is_finite)
        };
        if gradient.len() >= SHORTEST_SUM && gradient.iter().all(is_weight) {
            let number = *self.numbers.entry(id).or_insert_with(|| {
                self.weights.push(std::mem::take(gradient));
                self.weights.len() - 1
            });
            *gradient = Gradient::from([(usize::MAX - number, Id::ONE)]);
        }
    }

    fn expand(&self, graph: &mut Graph, mut gradient: Gradient) -> Gradient {
        for (sum, by_sum) in gradient.split_off(&(MAX_NODES + 1)) {
            let terms = graph.times(self.weights[usize::MAX - sum].clone(), by_sum);
            gradient = graph.merge(gradient, terms, Op::Add);
        }
        gradient
    }
}

impl Graph {
    /// The gradient of each root with respect to the inputs that `number` gives a number.
    pub fn gradients(
        &mut self,
        roots: &[Id],
        number: impl Fn(Var) -> Option<usize>,
    ) -> Result<Vec<Gradient>, Error> {
        let mut remaining = self.use_counts(roots);
        let mut known = vec![Gradient::new(); self.len()];
        // The last user takes a gradient over, which keeps a long sum linear in its length.
        let mut take = |known: &mut [Gradient], id: Id| {
            remaining[id.index()] -= 1;
            match remaining[id.index()] {
                0 => std::mem::take(&mut known[id.index()]),
                _ => known[id.index()].clone(),
            }
        };
        let (mut entries, mut sums) = (0, Sums::default());
        for id in self.reachable(roots) {
            let node = self.node(id);
            known[id.index()] = match node {
                Node::Constant(_) => Gradient::new(),
                Node::Input(var) => number(var).map(|k| (k, Id::ONE)).into_iter().collect(),
                Node::Apply(op, args) => {
                    let mut inner: [Gradient; 4] = Default::default();
                    for (gradient, &arg) in inner.iter_mut().zip(node.operands()) {
                        *gradient = take(&mut known, arg);
                        if !self.is_linear(op, args) {
                            sums.abbreviate(self, arg, gradient);
                        }
                    }
                    self.chain_rule(id, op, args, inner)
                }
            };
            if self.len() > MAX_NODES {
                return Err(Error::model_too_large());
            }
        }
        let mut gradients = Vec::with_capacity(roots.len());
        for &root in roots {
            let mut gradient = sums.expand(self, take(&mut known, root));
            gradient.retain(|_, entry| *entry != Id::ZERO);
            entries += gradient.len();
            if entries > MAX_NODES {
                return Err(Error::model_too_large());
            }
            gradients.push(gradient);
        }
        Ok(gradients)
    }

    /// A derivative that counts as 0 where it is not finite, as for `sqrt(y)` at 0. The step is
    /// then taken with an inexact Jacobian, which the error control makes up for.
    pub fn finite_or_zero(&mut self, derivative: Id) -> Id {
        match self.node(derivative) {
            Node::Apply(Op::FiniteOrZero, _) => derivative,
            Node::Apply(Op::Neg, [inner, ..]) => {
                let inner = self.finite_or_zero(inner);
                self.neg(inner)
            }
            _ if self.uses(derivative, uses::SINGULARITY) => {
                self.apply(Op::FiniteOrZero, &[derivative])
            }
            _ => derivative,
        }
    }

    pub fn is_linear(&self, op: Op, [a, b, ..]: [Id; 4]) -> bool {
        let is_constant = |id| self.as_constant(id).is_some();
        matches!(op, Op::Add | Op::Sub | Op::Neg)
            || (op == Op::Mul && (is_constant(a) || is_constant(b)))
    }

    pub(super) fn chain_rule(
        &mut self,
        value: Id,
        op: Op,
        args: [Id; 4],
        inner: [Gradient; 4],
    ) -> Gradient {
        if inner.iter().all(Gradient::is_empty) {
            return Gradient::new();
        }
        let ([a, b, ..], [da, db, dc, dd]) = (args, inner);
        match op {
            Op::Floor => Gradient::new(),
            Op::Forgive => da,
            Op::Add if da.len() < db.len() => self.merge(db, da, Op::Add),
            Op::Add | Op::Sub => self.merge(da, db, op),
            Op::Mul => {
                let (da, db) = (self.times(da, b), self.times(db, a));
                self.merge(da, db, Op::Add)
            }
            Op::Div => {
                let db = self.times(db, value);
                let (numerator, reciprocal) = (self.merge(da, db, Op::Sub), self.div(Id::ONE, b));
                self.times(numerator, reciprocal)
            }
            Op::Min => self.choose(Op::IfLess, b, a, &db, &da),
            Op::Max => self.choose(Op::IfLess, a, b, &db, &da),
            _ if op.is_select() => self.choose(op, a, b, &dc, &dd),
            _ => {
                let [by_a, by_b] = self.partials(value, op, a, b);
                let (da, db) = (self.times(da, by_a), self.times(db, by_b));
                self.merge(da, db, Op::Add)
            }
        }
    }

    /// The derivatives of `value = op(a, b)` by both operands, for a function rather than arithmetic.
    pub(super) fn partials(&mut self, value: Id, op: Op, a: Id, b: Id) -> [Id; 2] {
        match op {
            Op::Pow => self.power_partials(value, a, b),
            Op::Special(function) => self.special_partials(value, function, a, b),
            Op::Lookup(table, reading) => self.lookup_partials(table, reading, [a, b]),
            _ => [self.unary_partial(value, op, a), Id::ZERO],
        }
    }

    fn unary_partial(&mut self, value: Id, op: Op, a: Id) -> Id {
        let minus_one = self.constant(-1.0);
        match op {
            Op::Neg => minus_one,
            // It is in the derivatives by which dependent equations are reduced.
            Op::FiniteOrZero => Id::ONE,
            Op::Abs => self.if_less(a, Id::ZERO, minus_one, Id::ONE),
            Op::Sqrt => {
                let half = self.constant(0.5);
                let order = self.order_near_zero(a, half);
                let partial = self.div(order, value);
                self.finite_or_zero(partial)
            }
            Op::Exp => value,
            Op::Exp2 => self.scale(LN_2, value),
            // Adding 1 to the value would lose the digits of a small derivative.
            Op::ExpM1 => self.apply(Op::Exp, &[a]),
            Op::Ln1p => {
                let sum = self.add(Id::ONE, a);
                self.div(Id::ONE, sum)
            }
            Op::Ln => self.div(Id::ONE, a),
            Op::Log10 => {
                let reciprocal = self.div(Id::ONE, a);
                self.scale(LOG10_E, reciprocal)
            }
            Op::Sin => self.apply(Op::Cos, &[a]),
            Op::Cos => {
                let sine = self.apply(Op::Sin, &[a]);
                self.neg(sine)
            }
            Op::Tanh => {
                let square = self.mul(value, value);
                self.sub(Id::ONE, square)
            }
            _ => unreachable!("{op:?} does not occur in an equation"),
        }
    }

    /// The factor of `value / base` in the derivative of a power. That is the exponent, but for a root whose
    /// base is within its tolerance of zero it is 1. Along its tangent Newton's method would leap from `x` to
    /// `-x` and back for ever, while this secant leads to zero.
    pub(super) fn order_near_zero(&mut self, base: Id, exponent: Id) -> Id {
        let Node::Apply(Op::Forgive, [operand, margin, ..]) = self.node(base) else {
            return exponent;
        };
        let near = self.scale(0.1, margin);
        let at_least_one = self.apply(Op::Max, &[exponent, Id::ONE]);
        let secant = self.if_less(Id::ZERO, exponent, at_least_one, exponent);
        self.if_less(operand, near, secant, exponent)
    }

    /// Both derivatives of `value = base^exponent`, without a second power.
    fn power_partials(&mut self, value: Id, base: Id, exponent: Id) -> [Id; 2] {
        let lowered = self.div(value, base);
        let order = self.order_near_zero(base, exponent);
        let regular = self.mul(order, lowered);
        let at_zero = self.apply(Op::IfEqual, &[exponent, Id::ONE, Id::ONE, Id::ZERO]);
        let by_base = self.if_zero(base, at_zero, regular);
        let logarithm = self.apply(Op::Ln, &[base]);
        let by_exponent = self.mul(value, logarithm);
        let by_exponent = self.if_zero(base, Id::ZERO, by_exponent);
        [by_base, self.finite_or_zero(by_exponent)]
    }

    fn times(&mut self, mut gradient: Gradient, factor: Id) -> Gradient {
        gradient.values_mut().for_each(|entry| *entry = self.mul(*entry, factor));
        gradient
    }

    /// `left + right` or `left - right`, in time proportional to the size of `right`.
    fn merge(&mut self, mut left: Gradient, right: Gradient, op: Op) -> Gradient {
        for (variable, term) in right {
            let entry = left.entry(variable).or_insert(Id::ZERO);
            *entry = if op == Op::Sub && *entry == term {
                Id::ZERO
            } else {
                self.apply(op, &[*entry, term])
            };
        }
        left
    }

    fn choose(&mut self, op: Op, a: Id, b: Id, yes: &Gradient, no: &Gradient) -> Gradient {
        let entry = |gradient: &Gradient, k| gradient.get(k).copied().unwrap_or(Id::ZERO);
        (yes.keys().chain(no.keys()))
            .map(|k| (*k, self.apply(op, &[a, b, entry(yes, k), entry(no, k)])))
            .collect()
    }
}
