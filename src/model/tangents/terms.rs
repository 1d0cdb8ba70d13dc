//! Writes the right-hand side as fixed multiples of some *terms*, such as the rates of reactions.
//!
//! A stage's tangent needs that of the Jacobian times a vector. Where a term appears in several equations, it is cheaper to
//! find that for each term, and to let it share the way from the term to the equations with the term's own tangent.

use crate::error::Error;
use crate::graph::{Gradient, Graph, Id, Node, Op, Var, uses};

pub(super) struct Terms {
    /// For each term, its derivatives by the states.
    pub gradients: Vec<Gradient>,
    /// The right-hand side with `Var::Extra(k)` added to term k.
    pub rhs: Vec<Id>,
}

impl Terms {
    /// The terms are the equations themselves, with the `jacobian` as their gradients, unless others have fewer entries.
    pub fn find(graph: &mut Graph, rhs: &[Id], jacobian: Vec<Gradient>) -> Result<Terms, Error> {
        let (nodes, mut is_on_top) = (graph.reachable(rhs), vec![false; graph.len()]);
        rhs.iter().for_each(|root| is_on_top[root.index()] = true);
        let mut terms = Vec::new();
        for &id in nodes.iter().rev().filter(|&&id| graph.uses(id, uses::STATE)) {
            match graph.node(id) {
                _ if !is_on_top[id.index()] => {}
                node @ Node::Apply(op, args) if graph.is_linear(op, args) => {
                    node.operands().iter().for_each(|operand| is_on_top[operand.index()] = true)
                }
                _ => terms.push(id),
            }
        }
        let mut gradients = graph.gradients(&terms, |var| Node::Input(var).state())?;
        let entries = |gradients: &[Gradient]| {
            gradients
                .iter()
                .flat_map(Gradient::values)
                .filter(|&&entry| graph.as_constant(entry).is_none())
                .count()
        };
        let extra = |graph: &mut Graph, id: Id, k: usize| {
            let extra = graph.input(Var::Extra(k as u32));
            graph.apply(Op::Add, &[id, extra])
        };
        if entries(&gradients) >= entries(&jacobian) {
            return Ok(Terms {
                gradients: jacobian,
                rhs: rhs.iter().zip(0..).map(|(&id, k)| extra(graph, id, k)).collect(),
            });
        }
        gradients
            .iter_mut()
            .flat_map(Gradient::values_mut)
            .for_each(|entry| *entry = graph.finite_or_zero(*entry));
        let mut new = vec![None; is_on_top.len()];
        terms.iter().zip(0..).for_each(|(&id, k)| new[id.index()] = Some(extra(graph, id, k)));
        for id in nodes {
            if let (node @ Node::Apply(op, _), true, None) =
                (graph.node(id), is_on_top[id.index()], new[id.index()])
            {
                let operands = Vec::from_iter(
                    node.operands().iter().map(|&operand| new[operand.index()].unwrap_or(operand)),
                );
                new[id.index()] = Some(graph.apply(op, &operands));
            }
        }
        Ok(Terms {
            gradients,
            rhs: rhs.iter().map(|&root| new[root.index()].unwrap_or(root)).collect(),
        })
    }
}
