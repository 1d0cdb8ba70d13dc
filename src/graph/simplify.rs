//! Making nodes, with the simplifications that leave finite values as they are.
//!
//! Sums and products keep the order in which they were written: some models depend on it. Signs
//! move outwards, where they cancel or turn an addition into a subtraction, so that a term and
//! its negative share their work.

use super::{Graph, Id, Node, Op};

impl Graph {
    pub fn apply(&mut self, op: Op, operands: &[Id]) -> Id {
        let mut args = [Id::ZERO; 4];
        args[..op.arity()].copy_from_slice(operands);
        let constants = args.map(|id| self.as_constant(id));
        if let [Some(a), Some(b), Some(c), Some(d)] = constants {
            return self.constant(self.compute(op, |i| [a, b, c, d][i]));
        }
        if let Some(simpler) = self.simplify(op, args) {
            return simpler;
        }
        match op {
            Op::Add | Op::Mul if args[1] < args[0] => args.swap(0, 1),
            // On a tie the derivative is the first operand's, and that of `y.max(0)` should be y's.
            Op::Min | Op::Max if constants[0].is_some() => args.swap(0, 1),
            _ => {}
        }
        self.intern(Node::Apply(op, args))
    }

    fn simplify(&mut self, op: Op, [a, b, c, d]: [Id; 4]) -> Option<Id> {
        if op.is_select() {
            return match (self.as_constant(a), self.as_constant(b)) {
                (Some(a), Some(b)) if op.apply(|i| [a, b, 1.0, 0.0][i]) == 1.0 => Some(c),
                (Some(_), Some(_)) => Some(d),
                _ => (c == d).then_some(c),
            };
        }
        if let Some(meant) = self.recognise(op, a, b) {
            return Some(meant);
        }
        Some(match (op, a, b) {
            (Op::Add | Op::Sub, x, Id::ZERO) | (Op::Add, Id::ZERO, x) => x,
            (Op::Mul | Op::Div, x, Id::ONE) | (Op::Mul, Id::ONE, x) => x,
            (Op::Mul, Id::ZERO, _) | (Op::Mul, _, Id::ZERO) => Id::ZERO,
            (Op::Sub, Id::ZERO, x) => self.neg(x),
            (Op::Pow, ..) => return self.constant_power(a, self.as_constant(b)?),
            (Op::Neg, ..) => return self.negated(a),
            (Op::Add | Op::Sub | Op::Mul | Op::Div, ..) => return self.move_signs_out(op, a, b),
            _ => return None,
        })
    }

    /// x, if the node is -x or a negative number.
    pub(super) fn negated(&mut self, id: Id) -> Option<Id> {
        match (self.node(id), self.as_constant(id)) {
            (Node::Apply(Op::Neg, [x, ..]), _) => Some(x),
            (_, Some(value)) if value < 0.0 => Some(self.constant(-value)),
            _ => None,
        }
    }

    fn move_signs_out(&mut self, op: Op, a: Id, b: Id) -> Option<Id> {
        let positive = match (op, self.negated(a), self.negated(b)) {
            (_, None, None) => return None,
            (Op::Add, _, Some(b)) => return Some(self.sub(a, b)),
            (Op::Sub, _, Some(b)) => return Some(self.add(a, b)),
            (Op::Add, Some(a), None) => return Some(self.sub(b, a)),
            (Op::Sub, Some(a), None) => self.add(a, b),
            (_, _, Some(b)) => self.apply(op, &[a, b]),
            (_, Some(a), None) => self.apply(op, &[a, b]),
        };
        Some(self.neg(positive))
    }

    fn constant_power(&mut self, base: Id, exponent: f64) -> Option<Id> {
        if exponent.fract() == 0.0 && exponent.abs() <= 16.0 {
            return Some(self.powi(base, exponent as i32));
        }
        if [0.5, 1.5, -1.5, 2.5, -2.5].contains(&exponent) {
            let (whole, root) =
                (self.powi(base, exponent.abs() as i32), self.apply(Op::Sqrt, &[base]));
            let power = self.mul(whole, root);
            return Some(if exponent < 0.0 { self.div(Id::ONE, power) } else { power });
        }
        None
    }

    /// By repeated squaring.
    fn powi(&mut self, base: Id, exponent: i32) -> Id {
        let mut power = Id::ONE;
        for bit in (0..32).rev() {
            power = self.mul(power, power);
            if exponent.unsigned_abs() >> bit & 1 == 1 {
                power = self.mul(power, base);
            }
        }
        if exponent < 0 { self.div(Id::ONE, power) } else { power }
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.apply(Op::Neg, &[a])
    }

    pub fn abs(&mut self, a: Id) -> Id {
        self.apply(Op::Abs, &[a])
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Add, &[a, b])
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Sub, &[a, b])
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Mul, &[a, b])
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Div, &[a, b])
    }

    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    /// `if a < b { yes } else { no }`
    pub fn if_less(&mut self, a: Id, b: Id, yes: Id, no: Id) -> Id {
        self.apply(Op::IfLess, &[a, b, yes, no])
    }

    /// `if a == 0 { yes } else { no }`
    pub fn if_zero(&mut self, a: Id, yes: Id, no: Id) -> Id {
        self.apply(Op::IfEqual, &[a, Id::ZERO, yes, no])
    }

    /// `value` where that is finite, and `other` elsewhere.
    pub fn finite_or(&mut self, value: Id, other: Id) -> Id {
        // Only a finite number less itself is zero.
        let nothing = self.sub(value, value);
        self.if_zero(nothing, value, other)
    }

    /// The largest absolute value, or 0 of none.
    pub fn largest(&mut self, values: impl IntoIterator<Item = Id>) -> Id {
        let sizes: Vec<Id> = values.into_iter().map(|value| self.abs(value)).collect();
        sizes.into_iter().reduce(|a, b| self.apply(Op::Max, &[a, b])).unwrap_or(Id::ZERO)
    }
}
