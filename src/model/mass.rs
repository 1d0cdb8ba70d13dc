//! Splits the equations into `M y' = f`, with every constraint in a row where M is zero.
//!
//! M can be singular without having a zero row, as in a circuit with a floating capacitor. Each
//! row that depends on others is then replaced by the combination in which the derivatives cancel.
//! Rosenbrock methods do not notice such a change, and everything downstream can tell algebraic
//! equations from differential ones by looking at one row.

use std::collections::BTreeMap;

use super::Definition;
use super::sample::Sample;
use crate::error::Error;
use crate::graph::{Gradient, Graph, Id, MAX_NODES, Node, Op, Var, uses};
use crate::linalg::{Pattern, PivotingLu};

/// What is left of a cancellation in M counts as zero below this share of its terms.
const NOISE: f64 = 32.0 * f64::EPSILON;
/// The pivots suit a member as long as each is above this share of its row.
const WEAKEST_PIVOT: f64 = 1e-8;

/// One equation: `sum of mass[j] * y[j]' = rhs`.
pub(super) struct Row {
    pub mass: Gradient,
    pub rhs: Id,
    /// A function of the parameters that is zero exactly when the row is algebraic.
    pub inertia: Id,
}

pub(super) struct Reduced {
    pub rows: Vec<Row>,
    /// 1 for members whose M has the rank and the pivots of the sample's, and 0 for the others.
    pub suits: Id,
    /// Whether each derivative has an equation to itself.
    pub diagonal: bool,
}

pub(super) fn reduce(
    definition: &Definition,
    graph: &mut Graph,
    sample: &Sample,
) -> Result<Reduced, Error> {
    let mut rows = split(definition, graph)?;
    let mut users = vec![0; rows.len()];
    rows.iter().flat_map(|row| row.mass.keys()).for_each(|&j| users[j] += 1);
    let is_coupled = |row: &Row| row.mass.len() > 1 || row.mass.keys().any(|&j| users[j] > 1);
    let mut coupled: Vec<usize> = (0..rows.len()).filter(|&i| is_coupled(&rows[i])).collect();
    coupled.sort_by_key(|&i| rows[i].mass.len());

    let entries: Vec<Id> = rows.iter().flat_map(|row| row.mass.values().copied()).collect();
    let pattern = Pattern::new(rows.iter().map(|row| row.mass.keys().copied()));
    let mut values = sample.evaluate(graph, &entries);
    values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 1.0);
    let mut lu = PivotingLu::default();
    lu.factor(&pattern, &values, &coupled, NOISE);

    let varies = |row: &Row| row.mass.values().any(|&entry| graph.as_constant(entry).is_none());
    let varies = coupled.iter().any(|&i| varies(&rows[i]));
    let mut suits = Id::ONE;
    if varies || lu.dependent_row().is_some() {
        let holds = eliminate(graph, &mut rows, &lu)?;
        suits = if varies { holds } else { Id::ONE };
    }
    for &i in &coupled {
        rows[i].inertia = if rows[i].mass.is_empty() { Id::ZERO } else { Id::ONE };
    }
    Ok(Reduced { rows, suits, diagonal: coupled.is_empty() })
}

/// Separates each equation's derivatives from the rest.
fn split(definition: &Definition, graph: &mut Graph) -> Result<Vec<Row>, Error> {
    let residuals: Vec<Id> = definition.equations.iter().map(|e| e.residual).collect();
    let rate = |var| if let Var::Rate(k) = var { Some(k as usize) } else { None };
    let gradients = graph.gradients(&residuals, rate)?;
    let without_rates =
        |_: &mut Graph, _, node| matches!(node, Node::Input(Var::Rate(_))).then_some(Id::ZERO);
    let rests = graph.rewrite(&residuals, without_rates);
    let jumps = jumps_with_a_rate(graph, &residuals);

    let mut rows = Vec::new();
    for (i, (mut mass, mut rhs)) in gradients.into_iter().zip(rests).enumerate() {
        if jumps[residuals[i].index()] || mass.values().any(|&entry| !graph.is_invariant(entry)) {
            return Err(Error::model(format!(
                "in {}, der() is not simply multiplied by numbers or parameters; the mass matrix \
                 must be constant, so solve the equation for the derivative, or equate the \
                 derivative to a new state and use that",
                definition.describe_equation(i)
            )));
        }
        // Of the equation's two signs, take the one that makes `rate = y'` read `y' = rate`.
        if mass.values().eq([&Id::ONE]) {
            rhs = graph.neg(rhs);
        } else {
            mass.values_mut().for_each(|entry| *entry = graph.neg(*entry));
        }
        let inertia = mass.values().next().copied().unwrap_or(Id::ZERO);
        rows.push(Row { mass, rhs, inertia });
    }
    Ok(rows)
}

/// Marks the nodes that depend on a derivative in a way that differentiation does not see.
fn jumps_with_a_rate(graph: &Graph, roots: &[Id]) -> Vec<bool> {
    let mut jumps = vec![false; graph.len()];
    for id in graph.reachable(roots) {
        let node = graph.node(id);
        let deciding = match node {
            Node::Apply(Op::Floor, _) => &node.operands()[..1],
            Node::Apply(op, _) if op.is_select() => &node.operands()[..2],
            _ => &[],
        };
        jumps[id.index()] = deciding.iter().any(|&operand| graph.uses(operand, uses::RATE))
            || node.operands().iter().any(|operand| jumps[operand.index()]);
    }
    jumps
}

/// Repeats the sample's elimination on expressions, so that it holds for any parameters, and
/// replaces the dependent rows. Returns the flag for [`Reduced::suits`].
fn eliminate(graph: &mut Graph, rows: &mut [Row], lu: &PivotingLu) -> Result<Id, Error> {
    let mut done: Vec<(usize, Id, Gradient, Id)> = Vec::new();
    let mut step_of_column = BTreeMap::new();
    let mut suits = Id::ONE;
    for (i, pivot_column) in lu.pivots() {
        let (mut mass, mut rhs) = (rows[i].mass.clone(), rows[i].rhs);
        let size = graph.largest(mass.values().copied());
        while let Some(&step) = mass.keys().filter_map(|j| step_of_column.get(j)).min() {
            let (column, pivot, ref above, above_rhs): (usize, Id, Gradient, Id) = done[step];
            let multiplier = graph.div(mass.remove(&column).unwrap_or(Id::ZERO), pivot);
            let mut subtract = |from: &mut Id, term: Id| {
                let product = graph.mul(multiplier, term);
                *from = graph.sub(*from, product);
            };
            above.iter().for_each(|(&j, &term)| subtract(mass.entry(j).or_insert(Id::ZERO), term));
            subtract(&mut rhs, above_rhs);
            if graph.len() > MAX_NODES {
                return Err(Error::model_too_large());
            }
        }
        if let Some(column) = pivot_column {
            let pivot = mass.remove(&column).unwrap_or(Id::ZERO);
            let (least, strength) = (graph.scale(WEAKEST_PIVOT, size), graph.abs(pivot));
            suits = graph.if_less(least, strength, suits, Id::ZERO);
            step_of_column.insert(column, done.len());
            done.push((column, pivot, mass, rhs));
        } else {
            let (most, left) = (graph.scale(NOISE, size), graph.largest(mass.into_values()));
            suits = graph.apply(Op::IfLessOrEqual, &[left, most, suits, Id::ZERO]);
            rows[i].mass.clear();
            rows[i].rhs = rhs;
        }
    }
    Ok(suits)
}
