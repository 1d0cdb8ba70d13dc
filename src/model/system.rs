//! The analysed model: every expression that a solver needs, with equation i paired to state i.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::event_function::EventFunction;
use super::hazards::{self, Hazards, Remedies, Rule};
use super::mass::Form;
use super::part::Part;
use super::row::{Row, add_slopes};
use super::sample::Sample;
use super::tangents::TangentFormulas;
use super::{Definition, Traits, loops, mass, structure};
use crate::error::Error;
use crate::graph::{Gradient, Graph, Id, Node, Op, Uncertainty, Var, uses};
use crate::linalg::Pattern;

/// The default is the analysis for members in general. The others are for second tries.
#[derive(Clone, Copy, Default)]
pub(crate) struct Analysis<'a> {
    /// Those of the one member that it is for.
    pub parameters: Option<&'a [f64]>,
    pub remedies: Remedies,
}

#[derive(Debug)]
pub(crate) struct System {
    pub definition: Arc<Definition>,
    pub graph: Arc<Graph>,
    pub rows: Vec<Row>,
    pub traits: Traits,
    /// The first equation that needs the form.
    pub witness: usize,
    /// The entries of M and of J together. J is the derivative of `f - M y'` by the states.
    pub pattern: Pattern,
    /// `shift * M - J`
    pub step_matrix: Vec<Id>,
    /// M, with `-J` in its zero rows.
    pub start_matrix: Vec<Id>,

    /// 1 for members whose mass matrix has the structure that was found, and 0 for others.
    pub analysis_holds: Id,
    pub hazards: Hazards,
    /// Those of the definition, then the margins of the conditions, then those of the triggers' gaps.
    pub events: Vec<EventFunction>,
    /// The gaps themselves. One has a tolerance only if making the states consistent can move it.
    pub gaps: Vec<EventFunction>,
    /// `None` without gradients.
    pub tangents: Option<TangentFormulas>,
    /// `None` for a whole system.
    pub part: Option<Part>,
}

impl System {
    pub fn new(
        definition: Arc<Definition>,
        Analysis { parameters, remedies }: Analysis,
    ) -> Result<System, Error> {
        structure::check_counts(&definition)?;
        let n = definition.equations.len();
        let mut graph = definition.graph.clone();
        let sample = |seed| Sample::new(&definition, parameters, seed);
        let (mut roots, hazards) = hazards::analyse(&mut graph, &definition, remedies);
        let mut functions = roots.split_off(n);
        functions.extend(hazards.margins.iter().map(|margin| margin.value));
        functions.extend(&hazards.triggers.gaps);

        let mut reduced = mass::reduce(&mut graph, &roots, &sample(0))?;
        let (form, witness) = (reduced.form, reduced.witness);
        let written: Vec<Id> = reduced.rows.iter().map(|row| row.rhs).collect();
        let shared = reduced.rows.iter_mut().zip(graph.cheapen(&written));
        shared.for_each(|(row, rhs)| row.rhs = rhs);
        let residuals = reduced.rows.iter().map(|row| match form {
            Form::Implicit => row.rhs,
            _ => add_slopes(&mut graph, row.rhs, Op::Sub, &row.mass),
        });
        functions.splice(..0, residuals);

        // Time is variable n.
        let mut gradients = graph.gradients(&functions, |var| match var {
            Var::State(k) => Some(k as usize),
            Var::Time => Some(n),
            _ => None,
        })?;
        let derivatives = gradients.iter_mut().flat_map(Gradient::values_mut);
        derivatives.for_each(|entry| *entry = graph.finite_or_zero(*entry));
        let mut uncertainty = Uncertainty::new(1.0);
        let mut events: Vec<_> = (functions[n..].iter().zip(gradients.split_off(n)))
            .map(|(&value, gradient)| {
                EventFunction::new(&mut graph, value, &gradient, n, &mut uncertainty)
            })
            .collect();
        let mut gaps = events.split_off(events.len() - hazards.triggers.gaps.len());
        events.extend(gaps.iter().zip(0..).filter_map(|(gap, k)| gap.margin_of_gap(&mut graph, k)));
        let by_time: Vec<_> = gradients.iter_mut().map(|gradient| gradient.remove(&n)).collect();

        let order =
            structure::pair_equations(&definition, &graph, &reduced.rows, &gradients, sample)?;

        let shift = graph.input(Var::Shift);
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        let (mut step_matrix, mut start_matrix) = (Vec::new(), Vec::new());
        for equation in order {
            let (row, gradient) = (&reduced.rows[equation], &gradients[equation]);
            let union: BTreeSet<usize> = row.mass.keys().chain(gradient.keys()).copied().collect();
            for j in &union {
                let [m, jacobian] = [&row.mass, gradient].map(|of| *of.get(j).unwrap_or(&Id::ZERO));
                let m = if form == Form::Implicit { graph.finite_or_zero(m) } else { m };
                let (shifted, negative) = (graph.mul(shift, m), graph.neg(jacobian));
                step_matrix.push(if m == Id::ZERO {
                    graph.neg_for_free(jacobian)
                } else {
                    graph.add(shifted, negative)
                });
                let stand_in = row.usual_mass.filter(|_| row.mass.contains_key(j));
                let m = stand_in.map_or(m, |usual| graph.if_zero(m, usual, m));
                start_matrix.push(graph.if_zero(row.inertia, negative, m));
            }
            columns.push(union);
            rows.push(Row::new(
                &mut graph,
                equation,
                row,
                functions[equation],
                gradient,
                by_time[equation],
            ));
        }
        if form == Form::Implicit {
            // Such an M is a derivative, and serves only in matrices.
            let entries = rows.iter_mut().flat_map(|row| row.mass.values_mut());
            entries.for_each(|m| *m = graph.finite_or_zero(*m));
        }
        forget_tolerances_of_exact(&graph, &rows, &mut gaps);
        let own_events = &functions[n..n + definition.events.len()];
        let tangents =
            TangentFormulas::new(&mut graph, &definition, &rows, &gradients, &hazards, own_events)?;
        let (graph, pattern) = (Arc::new(graph), Pattern::new(columns));
        let is_algebraic = Vec::from_iter(rows.iter().map(|row| row.algebraic));
        let gains = loops::find(&definition, &graph, &pattern, &step_matrix, &is_algebraic);
        let mut is_read = vec![false; n];
        gradients.iter().flat_map(Gradient::keys).for_each(|&j| is_read[j] = true);
        for (k, row) in rows.iter_mut().enumerate() {
            row.closes_loop = gains[k].closes_loop && !row.algebraic;
            row.is_known_to_multiply = row.closes_loop || gains[k].by_itself;
            row.may_multiply = gains[k].closes_loop || (row.may_multiply && is_read[k]);
        }
        let (traits, analysis_holds, part) = (Traits::default(), reduced.analysis_holds, None);
        #[rustfmt::skip]
        let system = System {
            definition, graph, rows, traits, witness, pattern, step_matrix, start_matrix, analysis_holds,
            hazards, events, gaps, tangents, part,
        };
        Ok(System { traits: system.find_traits(form, reduced.diagonal), ..system })
    }

    /// The same equations with only the diagonal of each matrix, for a method that needs none. Each row must have a mass.
    pub fn cut_to_diagonal(&self) -> System {
        let entries = || (0..self.rows.len()).filter_map(|i| self.diagonal_entry(i));
        let diagonal = |matrix: &[Id]| entries().map(|entry| matrix[entry]).collect();
        System {
            definition: self.definition.clone(),
            graph: self.graph.clone(),
            rows: self
                .rows
                .iter()
                .map(|row| Row { time_derivative: None, ..row.clone() })
                .collect(),
            pattern: Pattern::new((0..self.rows.len()).map(|i| [i])),
            step_matrix: diagonal(&self.step_matrix),
            start_matrix: diagonal(&self.start_matrix),
            hazards: self.hazards.clone(),
            events: self.events.clone(),
            gaps: self.gaps.clone(),
            tangents: self.tangents.as_ref().map(TangentFormulas::without_jacobian),
            part: None,
            ..*self
        }
    }

    /// `diagonal` says that each derivative has an equation to itself.
    fn find_traits(&self, form: Form, diagonal: bool) -> Traits {
        let (graph, rows) = (&self.graph, || self.rows.iter().enumerate());
        let terms = || rows().flat_map(|(_, row)| row.mass.values().chain([&row.rhs]));
        let features = self.hazards.features.list.iter();
        let mut kinks = features.filter(|feature| {
            matches!(feature.rule, Rule::Kink | Rule::Base | Rule::Lookup { .. })
        });
        let has_kink = kinks.clone().next().is_some();
        let has_algebraic = rows().any(|(_, row)| row.algebraic);
        let is_curved =
            |i| self.pattern.row(i).any(|(k, _)| graph.uses(self.start_matrix[k], uses::STATE));
        Traits {
            form,
            explicit: form == Form::ConstantMass && diagonal && !has_algebraic,
            couples_slopes: rows().any(|(i, row)| row.mass.keys().any(|&j| j != i)),
            has_algebraic,
            has_constraints: rows()
                .any(|(_, row)| graph.as_constant(row.inertia).is_none_or(|m| m == 0.0)),
            has_branches: form != Form::ConstantMass
                || rows().any(|(i, row)| row.algebraic && is_curved(i)),
            uses_time: terms().any(|&id| graph.uses(id, uses::TIME)),
            stiffness_follows_time: self.step_matrix.iter().any(|&id| graph.uses(id, uses::TIME)),
            has_kink,
            has_switch: has_kink
                || terms().any(|&id| !self.definition.smooth && graph.uses(id, uses::SWITCH)),
            has_timed_switch: kinks.any(|kink| graph.uses(kink.argument, uses::TIME)),
            has_root: graph
                .reachable(&Vec::from_iter(terms().copied()))
                .into_iter()
                .any(|id| matches!(graph.node(id), Node::Apply(Op::Forgive, _))),
            can_lose_stiffness: self.collapsible().next().is_some(),
        }
    }

    /// The rows whose diagonal entry in the step's matrix can fall by orders of magnitude within a
    /// step, each with the number of that entry. A rational function of the states hardly can, since
    /// their errors are controlled.
    pub(super) fn collapsible(&self) -> impl Iterator<Item = (usize, usize)> {
        let diagonal = |i| Some((i, self.diagonal_entry(i)?));
        (0..self.rows.len()).filter_map(diagonal).filter(|&(_, entry)| {
            !self.definition.smooth
                && self.graph.uses(self.step_matrix[entry], uses::SWITCH | uses::STEEP | uses::TIME)
        })
    }

    fn diagonal_entry(&self, row: usize) -> Option<usize> {
        self.pattern.row(row).find(|&(_, j)| self.local(j) == row).map(|(entry, _)| entry)
    }

    /// Where a state is among the rows and then the halo, or `usize::MAX`.
    pub fn local(&self, state: usize) -> usize {
        self.part.as_ref().map_or(state, |part| *part.local.get(&state).unwrap_or(&usize::MAX))
    }

    /// For messages; see [`Definition::describe_function`].
    pub fn describe_function(&self, what: &str, written: Id, arguments: &[Id]) -> String {
        let whole = self.part.as_ref().map_or(&self.definition, |part| &part.whole);
        whole.describe_function(&self.graph, what, written, arguments)
    }

    /// The number of one of its own states in the whole system.
    pub fn number_in_whole(&self, own: usize) -> usize {
        self.part.as_ref().map_or(own, |part| part.own[own])
    }

    /// Whether the equations change from one interval of the span to the next.
    pub fn changes_at_stops(&self) -> bool {
        self.hazards.switches.next.is_some() || !self.definition.tables.is_empty()
    }
}

/// Leaves a tolerance only to the functions that read a state which making the states consistent can move.
fn forget_tolerances_of_exact(graph: &Graph, rows: &[Row], functions: &mut [EventFunction]) {
    let is_constraint =
        |row: &Row| graph.as_constant(row.inertia).is_none_or(|inertia| inertia == 0.0);
    if functions.is_empty() {
        return;
    }
    let mut may_move = Vec::from_iter(rows.iter().map(is_constraint));
    if may_move.contains(&true) {
        // Of states that share a derivative's equation, only a combination is kept.
        let sharing = rows.iter().filter(|row| row.mass.len() > 1).flat_map(|row| row.mass.keys());
        sharing.for_each(|&k| may_move[k] = true);
    }
    let mut moves = vec![false; graph.len()];
    for id in graph.reachable(&Vec::from_iter(functions.iter().map(|function| function.value))) {
        let node = graph.node(id);
        moves[id.index()] = node.state().is_some_and(|k| may_move[k])
            || node.operands().iter().any(|operand| moves[operand.index()]);
    }
    functions
        .iter_mut()
        .filter(|function| !moves[function.value.index()])
        .for_each(|function| function.tolerance = Id::ZERO);
}
