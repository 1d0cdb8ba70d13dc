//! [`ModelBuilder`]: records declarations and equations, and keeps the first mistake in them.

use std::cell::RefCell;
use std::fmt;
use std::panic::Location;

use super::definition::{Definition, Equation, EventRule};
use super::event::Event;
use super::expr::{Condition, Expr, Repr};
use super::names::Kind;
use super::table::Table;
use crate::error::{Error, ErrorKind};
use crate::graph::{Id, MAX_NODES, Node, Op, Var, uses};

/// What [`Model::build`](crate::Model::build) hands to the code that writes a model.
///
/// Parameters, states and outputs share one set of names. No method here returns an error: the
/// first mistake is kept, and `Model::build` returns it.
pub struct ModelBuilder {
    pub(super) definition: RefCell<Definition>,
    mistake: RefCell<Option<Error>>,
}

impl ModelBuilder {
    /// The independent variable. It need not be a time: in a plug-flow reactor it is a distance.
    pub fn time(&self) -> Expr<'_> {
        self.input(Var::Time)
    }

    /// Declares a number that is fixed for each member, and its value in members that do not set it.
    ///
    /// Whatever depends on parameters alone is computed once per member, not in every step.
    pub fn parameter(&self, name: &str, default: f64) -> Expr<'_> {
        let index = self.declare(Kind::Parameter, name);
        self.definition.borrow_mut().defaults.push(default);
        self.input(Var::Parameter(index))
    }

    /// Declares an unknown and its value at the start: a number or an expression of parameters.
    ///
    /// For a state that an algebraic equation determines, the start value is a first guess.
    pub fn state<'m>(&'m self, name: &str, initial: impl Into<Expr<'m>>) -> Expr<'m> {
        let (index, initial) = (self.declare(Kind::State, name), self.node(initial.into()));
        if !self.definition.borrow().graph.is_invariant(initial) {
            self.refuse(Error::model(format!(
                "the start value of `{name}` depends on a state or on the time; it must be a \
                 number or an expression of parameters"
            )));
        }
        self.definition.borrow_mut().initial.push(initial);
        self.input(Var::State(index))
    }

    /// States that `left` equals `right`. A model has as many equations as states, in any order.
    ///
    /// [`Expr::der`] may appear anywhere on either side. An equation without it is algebraic. The
    /// fastest [methods](crate::Method) need every derivative to be multiplied by numbers and
    /// parameters alone.
    #[track_caller]
    pub fn equation<'m>(&'m self, left: impl Into<Expr<'m>>, right: impl Into<Expr<'m>>) {
        let residual = self.node(self.apply(Op::Sub, [right.into(), left.into()]));
        let equation = Equation { residual, written_at: Location::caller() };
        self.definition.borrow_mut().equations.push(equation);
    }

    /// Gives a first guess for the derivative of a state at the start: a number or an expression of
    /// parameters. The default is 0.
    ///
    /// It matters only where the equations are not linear in the derivatives, and picks among their
    /// solutions.
    ///
    /// ```
    /// # lockstep_ode::Model::build(|m| {
    /// let y = m.state("y", 0.0);
    /// m.equation(y.der() * y.der(), 1.0 + y * y);
    /// m.guess_der(y, -1.0); // y = -sinh t, not sinh t
    /// # }).unwrap();
    /// ```
    #[track_caller]
    pub fn guess_der<'m>(&'m self, state: Expr<'m>, guess: impl Into<Expr<'m>>) {
        let (state, guess) = (self.node(state), self.node(guess.into()));
        let is_invariant = self.definition.borrow().graph.is_invariant(guess);
        match self.as_state(state).filter(|_| is_invariant) {
            Some(k) => _ = self.definition.borrow_mut().guesses.insert(k as usize, guess),
            None => _ = self.refuse(Error::model(format!(
                "guess_der at {} was given {} and {}; it takes a state, and then a number or an \
                 expression of parameters",
                Location::caller(),
                self.describe(state),
                self.describe(guess)
            ))),
        }
    }

    /// Declares a value to be reported beside the states, at the end and at every save point.
    ///
    /// A member whose output is NaN or infinite at the end has failed.
    pub fn output<'m>(&'m self, name: &str, value: impl Into<Expr<'m>>) {
        self.declare(Kind::Output, name);
        let value = self.without_derivatives(value.into(), "output", name);
        self.definition.borrow_mut().outputs.push(value);
    }

    /// Fails every member whose parameters do not meet the condition, with `rule` as the explanation.
    ///
    /// Use it where a value that makes no physical sense would still give numbers.
    ///
    /// ```
    /// # lockstep_ode::Model::build(|m| {
    /// let volume = m.parameter("volume", 1.0);
    /// m.require(volume.gt(0.0), "the volume must be positive");
    /// # m.equation(m.state("y", 0.0).der(), volume);
    /// # }).unwrap();
    /// ```
    pub fn require<'m>(&'m self, condition: Condition<'m>, rule: &str) {
        let met = self.node(condition.select(1.0, 0.0));
        if !self.definition.borrow().graph.is_invariant(met) {
            self.refuse(Error::model(format!(
                "the requirement `{rule}` must depend on parameters alone; use an event to watch a \
                 state or the time"
            )));
        }
        self.definition.borrow_mut().requirements.push((met, rule.to_owned()));
    }

    /// A function of time that joins the `(time, value)` knots by straight lines, for measured data.
    ///
    /// The times must not decrease; giving one twice makes a jump. Before the first knot and after
    /// the last, the value stays at that knot's. The solver stops at every knot.
    ///
    /// ```
    /// # lockstep_ode::Model::build(|m| {
    /// let outside = m.table([(0.0, 4.0), (6.0, 2.0), (14.0, 11.0), (24.0, 5.0)]);
    /// let room = m.state("room", 20.0);
    /// m.equation(room.der(), 0.1 * (outside - room));
    /// # }).unwrap();
    /// ```
    #[track_caller]
    pub fn table(&self, knots: impl IntoIterator<Item = (f64, f64)>) -> Expr<'_> {
        match Table::new(knots) {
            Ok(table) => {
                let definition = &mut *self.definition.borrow_mut();
                let value = Table::expression(&mut definition.graph, definition.tables.len());
                definition.tables.push(table);
                Expr(Repr::Node(self, value))
            }
            Err(problem) => {
                self.refuse(Error::model(format!("the table at {} {problem}", Location::caller())))
            }
        }
    }

    /// Declares an event that happens whenever `function` crosses zero. The solver records its
    /// time and state; the returned [`Event`] can give it a direction and an action.
    pub fn event<'m>(&'m self, name: &str, function: impl Into<Expr<'m>>) -> Event<'m> {
        let function = self.without_derivatives(function.into(), "event", name);
        let events = &mut self.definition.borrow_mut().events;
        if name.trim().is_empty() || events.iter().any(|event| event.name == name) {
            let message = format!("the event name `{name}` is empty or used twice; choose another");
            self.refuse(Error::new(ErrorKind::InvalidName, message));
        }
        let (name, assignments) = (name.to_owned(), Vec::new());
        events.push(EventRule { name, function, only: None, stops: false, assignments });
        Event { builder: self, index: events.len() - 1 }
    }

    pub(super) fn new() -> Self {
        ModelBuilder { definition: RefCell::default(), mistake: RefCell::default() }
    }

    pub(super) fn finish(self) -> Result<Definition, Error> {
        self.mistake.into_inner().map_or(Ok(self.definition.into_inner()), Err)
    }

    /// Keeps the first mistake, and returns a stand-in so that the caller's code can go on.
    pub(super) fn refuse(&self, mistake: Error) -> Expr<'_> {
        self.mistake.borrow_mut().get_or_insert(mistake);
        Expr::from(0.0)
    }

    fn declare(&self, kind: Kind, name: &str) -> u32 {
        let names = &mut self.definition.borrow_mut().names;
        if let Err(mistake) = names.declare(kind, name) {
            self.refuse(mistake);
        }
        names.count(kind) as u32 - 1
    }

    fn input(&self, var: Var) -> Expr<'_> {
        Expr(Repr::Node(self, self.definition.borrow_mut().graph.input(var)))
    }

    /// The node of an expression in this model's graph.
    pub(super) fn node(&self, expr: Expr<'_>) -> Id {
        match expr.0 {
            Repr::Number(value) => return self.definition.borrow_mut().graph.constant(value),
            Repr::Node(owner, id) if std::ptr::eq(owner, self) => return id,
            Repr::Node(owner, id) => {
                let mistake = Error::model(format!(
                    "{} belongs to another model; an `Expr` works only in the model that made it, \
                     so declare it again here",
                    owner.describe(id)
                ));
                owner.refuse(mistake.clone());
                self.refuse(mistake);
            }
            Repr::Invalid(mistake) => _ = self.refuse(Error::model(*mistake)),
        }
        Id::ZERO
    }

    pub(super) fn without_derivatives(&self, expr: Expr<'_>, kind: &str, name: &str) -> Id {
        let id = self.node(expr);
        if self.definition.borrow().graph.uses(id, uses::RATE) {
            self.refuse(Error::model(format!(
                "the {kind} `{name}` uses der(), which belongs in equations alone; use the \
                 expression that the derivative equals"
            )));
        }
        id
    }

    pub(super) fn apply<const N: usize>(&self, op: Op, operands: [Expr<'_>; N]) -> Expr<'_> {
        let operands = operands.map(|operand| self.node(operand));
        let graph = &mut self.definition.borrow_mut().graph;
        if graph.len() > MAX_NODES {
            return self.refuse(Error::model_too_large());
        }
        Expr(Repr::Node(self, graph.apply(op, &operands)))
    }

    /// The number of the state that a node is, if it is one.
    pub(super) fn as_state(&self, id: Id) -> Option<u32> {
        match self.definition.borrow().graph.node(id) {
            Node::Input(Var::State(index)) => Some(index),
            _ => None,
        }
    }

    #[track_caller]
    pub(super) fn derivative(&self, id: Id) -> Expr<'_> {
        match self.as_state(id) {
            Some(index) => self.input(Var::Rate(index)),
            None => self.refuse(Error::model(format!(
                "der() at {} was taken of {}, which is not a state; take it of states alone, \
                 and declare one if need be",
                Location::caller(),
                self.describe(id)
            ))),
        }
    }

    pub(super) fn describe(&self, id: Id) -> String {
        self.definition.borrow().describe(id)
    }
}

impl fmt::Debug for ModelBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ModelBuilder").finish_non_exhaustive()
    }
}
