//! Has kinks located like jumps, for gradients, or for a member whose steps have stalled at one.
//!
//! Past a kink in an algebraic equation the step's matrix is the wrong one however short the step is.

use rustc_hash::FxHashSet;

use super::conditions::{Comparison, comparison};
use crate::graph::{Graph, Id, Node, Op, uses};
use crate::lookup::Reading;

#[derive(Default)]
pub(super) struct Exposed {
    /// All in the equations that may be at a kink.
    pub comparisons: Vec<Comparison>,
    /// The nodes that have taken the place of a kink.
    pub selects: FxHashSet<Id>,
}

/// Rewrites each kink in the `equations` that [`uses`] these `kinds` as a `select`. The `edges` of ramps are rewritten along with them.
pub(super) fn expose(
    graph: &mut Graph,
    equations: &mut [Id],
    kinds: u8,
    edges: &mut FxHashSet<Comparison>,
) -> Exposed {
    let (mut cells, mut selects) = (FxHashSet::default(), FxHashSet::default());
    let known = Vec::from_iter(edges.drain());
    let roots =
        Vec::from_iter(equations.iter().copied().chain(known.iter().flat_map(|&(_, a, b)| [a, b])));
    let exposed = graph.rewrite(&roots, &mut |graph, id, node| {
        let Node::Apply(op, [a, b, ..]) = node else { return None };
        (graph.uses(id, kinds) && !graph.uses(id, uses::RATE)).then_some(())?;
        let [below, above] = match op {
            Op::Abs => [graph.neg(a), a],
            Op::Min => [a, b],
            Op::Max => [b, a],
            Op::Lookup(table, Reading::Value) if !graph.lookup(table).is_smooth() => {
                return Some(cell_by_cell(graph, table, [a, b], &mut cells));
            }
            _ => return None,
        };
        // If either is NaN, so is their sum.
        let sum = graph.add(a, b);
        let chosen = graph.if_less(a, b, below, above);
        selects.insert(chosen);
        Some(graph.apply(Op::IfEqual, &[sum, sum, chosen, sum]))
    });
    let (exposed, compared) = exposed.split_at(equations.len());
    equations.copy_from_slice(exposed);
    edges.extend(
        known.iter().zip(compared.chunks(2)).map(|(edge, sides)| (edge.0, sides[0], sides[1])),
    );
    let all = graph.reachable(equations).into_iter().filter_map(|id| comparison(graph, id));
    Exposed {
        comparisons: all.filter(|&(op, a, _)| op != Op::Floor || cells.contains(&a)).collect(),
        selects,
    }
}

/// A table's value as the expansion about the middle of its cell, which is exact. The cell is a `floor`, whose operand goes
/// to `positions`.
fn cell_by_cell(graph: &mut Graph, table: u16, at: [Id; 2], positions: &mut FxHashSet<Id>) -> Id {
    let middle = [(at[0], Id::ZERO), (at[1], Id::ONE)].map(|(coordinate, axis)| {
        if !graph.uses(coordinate, uses::STATE | uses::TIME) {
            return coordinate;
        }
        let position = graph.apply(Op::Lookup(table, Reading::Position), &[coordinate, axis]);
        positions.insert(position);
        let cell = graph.apply(Op::Floor, &[position]);
        graph.apply(Op::Lookup(table, Reading::Middle), &[cell, axis])
    });
    let [dx, dy] =
        [0, 1].map(|k| if at[k] == middle[k] { Id::ZERO } else { graph.sub(at[k], middle[k]) });
    let terms = [
        (Reading::Value, Id::ONE),
        (Reading::ByX, dx),
        (Reading::ByY, dy),
        (Reading::ByXY, graph.mul(dx, dy)),
    ];
    terms.into_iter().fold(Id::ZERO, |sum, (reading, distance)| {
        let factor = graph.apply(Op::Lookup(table, reading), &middle);
        let term = graph.mul(factor, distance);
        graph.add(sum, term)
    })
}
