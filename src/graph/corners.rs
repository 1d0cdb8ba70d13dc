//! Marks the points at which an expression has no derivative, by weights that are NaN there.

use super::{Gradient, Graph, Id, Node, Op};
use crate::lanes::Special;
use crate::lookup::Reading;

/// A table has no kink at a knot where its slope changes by less than this share.
const STRAIGHT: f64 = 1e-9;

impl Graph {
    /// The chain rule, with a weight of NaN for each variable by which the operation has a jump, a kink or an infinite slope.
    pub(super) fn chain_rule_with_corners(
        &mut self,
        value: Id,
        op: Op,
        args: [Id; 4],
        inner: [Gradient; 4],
    ) -> Gradient {
        let ([a, b, yes, no], nan) = (args, self.constant(f64::NAN));
        let [da, db, d_yes, d_no] = inner.clone();
        let mut change = self.chain_rule(value, op, args, inner);
        let base =
            if let Node::Apply(Op::Forgive, [operand, ..]) = self.node(a) { operand } else { a };
        // The operation has its corner where these two are equal.
        let (left, right, d_right) = match op {
            Op::Min | Op::Max | Op::IfLess | Op::IfLessOrEqual | Op::IfEqual => (a, b, db),
            Op::Abs | Op::Sqrt | Op::Special(Special::Cbrt | Special::Signum) => {
                (base, Id::ZERO, Gradient::new())
            }
            Op::Pow => (base, self.if_less(b, Id::ONE, Id::ZERO, nan), Gradient::new()),
            Op::Floor => (a, value, db),
            Op::Special(Special::Hypot | Special::RemEuclid) => (value, Id::ZERO, db),
            Op::Lookup(table, Reading::Value) => {
                return self.with_knots(change, table, [(a, da), (b, db)]);
            }
            _ => return change,
        };
        let weight = |sum: &Gradient, source| sum.get(source).copied().unwrap_or(Id::ZERO);
        for source in da.keys().chain(d_right.keys().filter(|source| !da.contains_key(source))) {
            let regular = weight(&change, source);
            let mut at_corner = nan;
            if op.is_select() {
                at_corner = self.apply(
                    Op::IfEqual,
                    &[weight(&d_yes, source), weight(&d_no, source), regular, nan],
                );
                at_corner = self.apply(Op::IfEqual, &[yes, no, at_corner, nan]);
            }
            // Two sides that move together stay at the corner.
            let at_corner = self.apply(
                Op::IfEqual,
                &[weight(&da, source), weight(&d_right, source), regular, at_corner],
            );
            change.insert(*source, self.apply(Op::IfEqual, &[left, right, at_corner, regular]));
        }
        change
    }

    /// The `change` of a table's value, with NaN for the variables that move a coordinate off a kink.
    fn with_knots(
        &mut self,
        mut change: Gradient,
        table: u16,
        coordinates: [(Id, Gradient); 2],
    ) -> Gradient {
        let (at, nan) = ([coordinates[0].0, coordinates[1].0], self.constant(f64::NAN));
        for (axis, (x, moves)) in
            coordinates.into_iter().enumerate().filter(|own| !own.1.1.is_empty())
        {
            let (size, least) = (self.abs(x), self.constant(f64::MIN_POSITIVE));
            let hair = self.scale(2.0 * f64::EPSILON, size);
            let hair = self.add(hair, least);
            let [left, right] = [Op::Sub, Op::Add].map(|op| {
                let mut beside = at;
                beside[axis] = self.apply(op, &[x, hair]);
                self.lookup_partials(table, Reading::Value, beside)[axis]
            });
            let (bend, steepest) = (self.sub(left, right), self.largest([left, right]));
            let (bend, allowed) = (self.abs(bend), self.scale(STRAIGHT, steepest));
            let mut poison = self.if_less(allowed, bend, nan, Id::ZERO);
            if self.lookup(table).is_smooth() {
                let [low, high] = self.lookup(table).ends(axis).map(|end| self.constant(end));
                let at_high = self.apply(Op::IfEqual, &[x, high, poison, Id::ZERO]);
                poison = self.apply(Op::IfEqual, &[x, low, poison, at_high]);
            }
            for (source, by_source) in moves {
                let own = self.if_zero(by_source, Id::ZERO, poison);
                let weight = change.entry(source).or_insert(Id::ZERO);
                *weight = self.add(*weight, own);
            }
        }
        change
    }
}
