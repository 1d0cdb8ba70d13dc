//! [`SolverBuilder`]: the options of a solver, and their checks.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use super::solver::Core;
use super::{Floors, Solver};
use crate::engine::{Engine, WIDTHS};
use crate::error::{Error, ErrorKind};
use crate::kernel::{Compiled, SMALLEST_ATOL, Settings, tuning};
use crate::lanes::maths;
use crate::large::{Coupling, Krylov, Large, Options, Preconditioner};
use crate::method::{self, Method, Norm};
use crate::model::{Analysis, Kind, Model, System};

/// A tighter relative tolerance is lost in the rounding of a step.
const SMALLEST_RTOL: f64 = 1e-15;

/// The options of a [`Solver`], from [`Solver::builder`]. [`SolverBuilder::build`] checks them.
#[derive(Clone, Debug)]
#[must_use]
pub struct SolverBuilder {
    model: Model,
    rtol: f64,
    atol: f64,
    atol_by_state: Vec<(String, f64)>,
    method: Method,
    norm: Norm,
    engine: Engine,
    lanes: Option<usize>,
    max_steps: usize,
    max_events: usize,
    first_step: Option<f64>,
    largest_step: Option<f64>,
    non_negative: Vec<String>,
    steady_for: Option<f64>,
    subdomains: Option<usize>,
    band: Options,
    gradients: Vec<String>,
    /// The model with those gradients, once it is needed. Copies of these options share it.
    differentiated: Arc<OnceLock<Result<Model, Error>>>,
}

impl SolverBuilder {
    pub(super) fn new(model: &Model) -> Self {
        SolverBuilder {
            model: model.clone(),
            rtol: 1e-6,
            atol: 1e-10,
            atol_by_state: Vec::new(),
            method: Method::Auto,
            norm: Norm::Rms,
            engine: Engine::Auto,
            lanes: None,
            max_steps: 1_000_000,
            max_events: 10_000,
            first_step: None,
            largest_step: None,
            non_negative: Vec::new(),
            steady_for: None,
            subdomains: None,
            band: Options::default(),
            gradients: Vec::new(),
            differentiated: Arc::default(),
        }
    }

    /// The relative tolerance: 0, or from 1e-15 to below 1. The default is 1e-6.
    ///
    /// A step is accepted when its errors, each divided by `atol + rtol * |state|`, have a
    /// [norm](Self::norm) of at most 1.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// The absolute tolerance of every state: the size below which it no longer matters.
    /// The default is 1e-10. A member in which a state multiplies at that size is solved again with a lower one.
    /// For a state with a [typical size](crate::ModelBuilder::typical_size), it counts in that unit.
    pub fn atol(self, atol: f64) -> Self {
        Self { atol, ..self }
    }

    /// The absolute tolerance of one state, in its own units and in place of [`atol`](Self::atol).
    pub fn atol_for(mut self, state: &str, atol: f64) -> Self {
        self.atol_by_state.push((state.to_owned(), atol));
        self
    }

    /// How the errors of all states are made into one. The default is [`Norm::Rms`].
    pub fn norm(self, norm: Norm) -> Self {
        Self { norm, ..self }
    }

    /// The integration method. The default is [`Method::Auto`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The engine. The default is [`Engine::Auto`].
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// How many members each thread steps together: 1, 2, 4, 8, 16 or 32, on every machine.
    /// The default is chosen for the model and the CPU. The width never changes a result.
    pub fn lanes(self, lanes: usize) -> Self {
        Self { lanes: Some(lanes), ..self }
    }

    /// How many steps a member may attempt before it fails. The default is 1,000,000.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// How many events a member may have before it fails, including those that wait for a delay. The default is 10,000.
    pub fn max_events(self, max_events: usize) -> Self {
        Self { max_events, ..self }
    }

    /// The size of the first attempt, which is positive in either direction of time.
    /// By default it is estimated for each member. BDF and implicit Euler start with at most a thousandth
    /// of the time to the first stop.
    pub fn first_step(self, size: f64) -> Self {
        Self { first_step: Some(size), ..self }
    }

    /// The largest size of a step. By default there is no limit.
    pub fn largest_step(self, size: f64) -> Self {
        Self { largest_step: Some(size), ..self }
    }

    /// Declares states that cannot be negative. A step that would make one so is rejected and tried
    /// again shorter; nothing is clipped, so conserved totals stay conserved.
    ///
    /// This holds at every step and every save point, and to within rounding where an event happens as
    /// the state reaches zero.
    pub fn non_negative(mut self, states: &[&str]) -> Self {
        self.non_negative.extend(states.iter().map(|&name| name.to_owned()));
        self
    }

    /// Ends a member, with [`Status::Steady`](crate::Status::Steady), once no state has moved by more
    /// than its tolerance for this long. Choose a duration beyond the model's slowest time scale.
    ///
    /// A member does not end while a stop, a knot of a table or a scheduled jump lies ahead of it,
    /// while a function of the time would move it again, or while a small state multiplies. A model with
    /// jumps or events at times that are not known beforehand is refused.
    pub fn stop_when_steady(self, duration: f64) -> Self {
        Self { steady_for: Some(duration), ..self }
    }

    /// Adds the derivatives of every state and output by these inputs to the results, under names such as `d(y)/d(k)`.
    ///
    /// An input is whatever a column of [`Members`](crate::Members) can set: a parameter, or a state for its start value.
    /// `d(time)/d(k)` says how the time of an [event](crate::Occurrence) or of the member's end moves, and the other derivatives
    /// there include that. Save points stay where they are.
    ///
    /// The derivatives take part in the error control. A member for which one does not exist fails with
    /// [`Reason::NoDerivative`](crate::Reason::NoDerivative). Only the Rosenbrock and the explicit methods give gradients.
    ///
    /// ```
    /// # use lockstep_ode::{Members, Model, Solver, Span};
    /// let model = Model::build(|m| {
    ///     let (k, y) = (m.parameter("k", 2.0), m.state("y", 1.0));
    ///     m.equation(y.der(), -k * y);
    ///     m.event("half", y - 0.5).stop();
    /// })?;
    /// let solver = Solver::builder(&model).gradients(&["k", "y"]).build()?;
    /// let results = solver.solve(&Members::nominal(), &Span::new(0.0, 9.0))?;
    /// assert!((results.member(0).get("d(time)/d(k)")? + 2f64.ln() / 4.0).abs() < 1e-5);
    /// # Ok::<(), lockstep_ode::Error>(())
    /// ```
    pub fn gradients(mut self, inputs: &[&str]) -> Self {
        self.gradients.extend(inputs.iter().map(|&name| name.to_owned()));
        Self { differentiated: Arc::default(), ..self }
    }

    /// Solves one member at a time, with all threads working inside it. This is for a large model whose
    /// equations each involve only nearby states, such as a reactor that is discretised in space.
    ///
    /// The states are put in order along a band, which is cut into this many subdomains. Use as many as
    /// you have threads or ranks; 1 gives a plain band solver. The results depend on this number, but
    /// not on the threads or ranks. Each subdomain needs at least a half-bandwidth of states.
    pub fn subdomains(self, count: usize) -> Self {
        Self { subdomains: Some(count), ..self }
    }

    /// How the [subdomains](Self::subdomains) are coupled. The default is [`Coupling::Direct`].
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { band: Options { coupling, ..self.band }, ..self }
    }

    /// The iteration of a [coupling](Self::coupling) that has one. The default is [`Krylov::Gmres`].
    pub fn krylov(self, krylov: Krylov) -> Self {
        Self { band: Options { krylov, ..self.band }, ..self }
    }

    /// The preconditioner of that iteration. The default is [`Preconditioner::Neumann`].
    pub fn preconditioner(self, preconditioner: Preconditioner) -> Self {
        Self { band: Options { preconditioner, ..self.band }, ..self }
    }

    /// By how many states each [subdomain](Self::subdomains) reaches past its cuts. More overlap means
    /// fewer iterations, and does nothing for the direct coupling. The default is 0.
    pub fn overlap(self, states: usize) -> Self {
        Self { band: Options { overlap: states, ..self.band }, ..self }
    }

    /// Checks the options and compiles the model. The solver can be used for any number of solves.
    ///
    /// # Errors
    ///
    /// An option out of range, an unknown name, a method that cannot take the model's form or give gradients, a model
    /// that is too densely coupled, [`Engine::Native`] where it cannot run, or subdomains for a model
    /// that is not banded or is too small for them.
    pub fn build(self) -> Result<Solver, Error> {
        let (settings, system) = (self.settings()?, self.system()?.clone());
        let lanes = self.lanes.or((settings.method == Method::ExtrapolatedEuler).then_some(1));
        let core = match self.subdomains {
            Some(count) => {
                let isa = tuning::for_subdomains(&system, self.engine)?;
                Core::Large(Large::new(system, settings, count, self.band, isa)?)
            }
            None => Core::Lanes(Compiled::new(system, settings)?.on_engine(self.engine, lanes)?),
        };
        Ok(Solver::new(core, self))
    }

    fn settings(&self) -> Result<Settings, Error> {
        self.check()?;
        let names = &self.model.system.definition.names;
        let state = |name: &String| names.find(name, &[Kind::State]).map(|found| found.1);
        let mut atol = vec![self.atol; names.count(Kind::State)];
        let mut sized =
            BTreeMap::from_iter(self.model.system.definition.sizes.keys().copied().zip(0..));
        for (name, value) in &self.atol_by_state {
            atol[state(name)?] = *value;
            sized.remove(&state(name)?);
        }
        require(self.rtol > 0.0 || !atol.contains(&0.0), "rtol", 0, "positive where atol is 0")?;

        let system = self.system()?;
        let has_unscheduled =
            system.hazards.has_unscheduled || system.events.iter().any(|event| event.unscheduled);
        if self.steady_for.is_some() && has_unscheduled {
            let message = "stop_when_steady cannot tell whether an event or a jump of this model still \
                           lies ahead; compare the time only with numbers and parameters, or drop \
                           the option";
            return Err(Error::new(ErrorKind::InvalidSetting, message));
        }

        let method = method::resolve(self.method, system)?;
        Ok(Settings {
            method,
            norm: self.norm,
            rtol: self.rtol,
            states: atol.len(),
            digits: -maths::log10(self.rtol + atol.iter().copied().fold(f64::INFINITY, f64::min)),
            atol: atol.into_iter().map(|atol| atol.max(SMALLEST_ATOL)).collect(),
            sized: sized.into_iter().collect(),
            has_own_atol: false,
            is_tightened: false,
            max_steps: self.max_steps,
            max_events: self.max_events,
            first_step: self.first_step,
            largest_step: self.largest_step,
            non_negative: self.non_negative.iter().map(state).collect::<Result<_, _>>()?,
            has_non_negative: !self.non_negative.is_empty(),
            steady_for: self.steady_for,
        })
    }

    pub(crate) fn floors(&self) -> Result<Floors, Error> {
        Ok(Floors { settings: self.settings()?, atol: self.atol })
    }

    pub(crate) fn system(&self) -> Result<&Arc<System>, Error> {
        if self.gradients.is_empty() {
            return Ok(&self.model.system);
        }
        let model = self.differentiated.get_or_init(|| {
            let definition = self.model.system.definition.with_gradients(&self.gradients)?;
            Ok(Model { system: Arc::new(System::new(Arc::new(definition), Analysis::default())?) })
        });
        model.as_ref().map(|model| &model.system).map_err(Error::clone)
    }

    pub(crate) fn has_subdomains(&self) -> bool {
        self.subdomains.is_some()
    }

    /// The same options with this `rtol`, and every `atol` in the same ratio to it as before, to three digits.
    pub(crate) fn with_tolerances_at(mut self, rtol: f64) -> Self {
        let factor = rtol / std::mem::replace(&mut self.rtol, rtol);
        for atol in self.atol_by_state.iter_mut().map(|state| &mut state.1).chain([&mut self.atol])
        {
            *atol = format!("{:.2e}", *atol * factor).parse().expect("it is a number");
        }
        self
    }

    /// The options for checking the results of `method`, at these shares of `rtol` and `atol`.
    pub(crate) fn for_reference(&self, method: Method, shares: [f64; 2]) -> Self {
        let method = self.system().map_or(method, |system| method::for_reference(method, system));
        Self {
            method,
            max_steps: self.max_steps.saturating_mul(10),
            ..self.clone().tightened(shares)
        }
    }

    /// For a solver that is used once, on a sample. One vector of lanes is the quickest to compile, and changes no result.
    pub(crate) fn for_few_members(self) -> Self {
        Self { lanes: Some(8), ..self }
    }

    /// The same options with `rtol` and every `atol` multiplied by a factor each, as far as rounding allows.
    pub(super) fn tightened(mut self, [relative, absolute]: [f64; 2]) -> Self {
        self.rtol = (self.rtol * relative).max(self.rtol.min(100.0 * SMALLEST_RTOL));
        self.atol *= absolute;
        self.atol_by_state.iter_mut().for_each(|state| state.1 *= absolute);
        self
    }

    fn check(&self) -> Result<(), Error> {
        let rtol_fits = self.rtol == 0.0 || (SMALLEST_RTOL..1.0).contains(&self.rtol);
        require(rtol_fits, "rtol", self.rtol, "at least 1e-15 and below 1, or 0; try 1e-6")?;
        let named =
            self.atol_by_state.iter().map(|(name, atol)| (format!("atol for `{name}`"), *atol));
        for (option, atol) in named.chain([("atol".to_owned(), self.atol)]) {
            require(
                atol.is_finite() && atol >= 0.0,
                &option,
                atol,
                "finite and not negative; try 1e-10",
            )?;
        }
        let durations = [
            ("first_step", self.first_step),
            ("largest_step", self.largest_step),
            ("the duration of stop_when_steady", self.steady_for),
        ];
        for (option, value) in durations {
            let value = value.unwrap_or(1.0);
            require(value.is_finite() && value > 0.0, option, value, "finite and positive")?;
        }
        require(self.max_steps > 0, "max_steps", 0, "at least 1")?;
        let lanes = self.lanes.unwrap_or(1);
        if self.subdomains.is_some() {
            require(lanes == 1, "lanes", lanes, "1 or left out where there are subdomains")?;
            let rule = "one with a matrix, such as Rodas4, where there are subdomains";
            require(
                self.gradients.is_empty(),
                "gradients",
                &self.gradients,
                "left out where there are subdomains",
            )?;
            require(!method::is_explicit(self.method), "the method", self.method, rule)?;
        } else {
            let rule = "set for coupling, krylov, preconditioner or overlap to have any effect";
            require(self.band == Options::default(), "subdomains", format_args!("not set"), rule)?;
        }
        require(WIDTHS.contains(&lanes), "lanes", lanes, "1, 2, 4, 8, 16 or 32")
    }
}

/// The calls that set the method and the tolerances, as they would stand in a program.
impl fmt::Display for SolverBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            ".method(Method::{:?}).rtol({:e}).atol({:e})",
            self.method, self.rtol, self.atol
        )?;
        self.atol_by_state
            .iter()
            .try_for_each(|(state, atol)| write!(f, ".atol_for({state:?}, {atol:e})"))
    }
}

fn require(
    holds: bool,
    option: &str,
    value: impl std::fmt::Debug,
    rule: &str,
) -> Result<(), Error> {
    let error = || {
        Error::new(
            ErrorKind::InvalidSetting,
            format!("{option} is {value:?}, but it must be {rule}"),
        )
    };
    holds.then_some(()).ok_or_else(error)
}
