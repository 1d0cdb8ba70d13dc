//! A model as its author wrote it, before any analysis.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::Location;

use super::names::{Kind, Names};
use super::table::Table;
use crate::error::list;
use crate::graph::{Graph, Id, Node, Var};

#[derive(Clone, Debug)]
pub(crate) struct Equation {
    /// The right side minus the left.
    pub residual: Id,
    pub written_at: &'static Location<'static>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct EventRule {
    pub name: String,
    /// What crosses zero. An event with a trigger has 1 here.
    pub function: Id,
    pub trigger: Option<Trigger>,
    /// The one way across zero that counts: 1 for upwards, -1 for downwards.
    pub only: Option<f64>,
    pub stops: bool,
    /// States and their new values.
    pub assignments: Vec<(usize, Id)>,
    pub delay: Option<Id>,
    pub priority: Option<Id>,
    /// Whether the new values are computed when it is triggered, rather than when it acts.
    pub takes_values_early: bool,
}

/// A condition that sets an event off by turning true.
#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct Trigger {
    /// The condition as nested selects that end in 1 or 0.
    pub flag: Id,
    pub fires_at_start: bool,
    /// Whether the condition's turning false cancels the actions that are waiting.
    pub cancels: bool,
}

impl EventRule {
    pub fn acts(&self) -> bool {
        self.stops || !self.assignments.is_empty()
    }

    /// Whether it needs more than to act at once, in the order of declaration.
    pub fn needs_agenda(&self) -> bool {
        self.trigger.is_some()
            || self.delay.is_some()
            || self.priority.is_some()
            || self.takes_values_early
    }

    pub fn accepts(&self, heading: f64) -> bool {
        self.only.is_none_or(|only| only == heading)
    }
}

/// A parameter that is raised for a member that cannot be solved otherwise.
#[derive(Clone, Debug)]
pub(crate) struct Regulariser {
    pub parameter: usize,
    pub largest: f64,
}

/// A parameter or a start value that results are differentiated by.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Input {
    pub name: String,
    /// Its place among a member's values: that of a parameter, or of a state.
    pub position: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Definition {
    pub graph: Graph,
    pub names: Names,
    pub defaults: Vec<f64>,
    pub initial: Vec<Id>,
    /// First guesses for the derivatives of some states.
    pub guesses: BTreeMap<usize, Id>,
    /// The typical sizes of some states, by their numbers in the whole system.
    pub sizes: BTreeMap<usize, Id>,
    pub equations: Vec<Equation>,
    pub outputs: Vec<Id>,
    /// The numbers of the outputs that need not be finite.
    pub optional_outputs: BTreeSet<usize>,
    pub events: Vec<EventRule>,
    pub tables: Vec<Table>,
    /// Whether its author has promised that nothing needs watching between the stages of a step.
    pub smooth: bool,
    pub regularisers: Vec<Regulariser>,
    /// Flags that must be 1 for a member to be started, with what they stand for.
    pub requirements: Vec<(Id, String)>,
    /// What a solver differentiates by. The names of the derivatives follow those of the `outputs`.
    pub gradients: Vec<Input>,
}

impl Definition {
    /// The typical size of every state, which is 1 where the model gives none.
    pub fn sizes_for(&self, parameters: &[f64]) -> Vec<f64> {
        let roots = Vec::from_iter(
            (0..self.initial.len()).map(|k| *self.sizes.get(&k).unwrap_or(&Id::ONE)),
        );
        self.graph.evaluate(&roots, |var| {
            if let Var::Parameter(k) = var { parameters[k as usize] } else { f64::NAN }
        })
    }

    /// The outputs at a time and some states. Those that read a table of the time or a derivative are NaN.
    pub fn outputs_at(&self, parameters: &[f64], time: f64, states: &[f64]) -> Vec<f64> {
        self.graph.evaluate(&self.outputs, |var| match var {
            Var::Parameter(k) => parameters[k as usize],
            Var::State(k) => states[k as usize],
            Var::Time => time,
            _ => f64::NAN,
        })
    }

    /// Equations have no names, so messages give their number and their place in the source.
    pub fn describe_equation(&self, index: usize) -> String {
        let at = self.equations[index].written_at;
        format!("equation {} ({}:{})", index + 1, at.file(), at.line())
    }

    /// Names a node of a `graph` that has grown from this one's, by the `arguments` that it reads and the first
    /// equation that has it.
    pub fn describe_function(&self, graph: &Graph, what: &str, id: Id, arguments: &[Id]) -> String {
        let inputs = graph.reachable(arguments).into_iter();
        let inputs =
            inputs.filter(|&id| matches!(graph.node(id), Node::Input(Var::Time | Var::State(_))));
        let inputs = list(inputs.map(|id| self.describe(id)));
        let mut depends = vec![false; graph.len()];
        for user in graph.reachable(&Vec::from_iter(self.equations.iter().map(|e| e.residual))) {
            depends[user.index()] =
                user == id || graph.node(user).operands().iter().any(|o| depends[o.index()]);
        }
        let equation = self.equations.iter().position(|e| depends[e.residual.index()]);
        let place = equation.map(|k| format!(", in {}", self.describe_equation(k)));
        format!("the {what} on {inputs}{}", place.unwrap_or_default())
    }

    pub fn describe(&self, id: Id) -> String {
        let name = |kind, index: u32| &self.names.of(kind)[index as usize];
        match self.graph.node(id) {
            Node::Constant(bits) => format!("the number {}", f64::from_bits(bits)),
            Node::Input(Var::Time) => "the time".to_owned(),
            Node::Input(Var::Parameter(k)) => {
                format!("the parameter `{}`", name(Kind::Parameter, k))
            }
            Node::Input(Var::State(k)) => format!("the state `{}`", name(Kind::State, k)),
            Node::Input(Var::Rate(k)) => format!("the derivative of `{}`", name(Kind::State, k)),
            _ => "a compound expression".to_owned(),
        }
    }
}
