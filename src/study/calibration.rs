//! Finds the method and the tolerances that reach an accuracy with the least work.
//!
//! Each method is tried once. A trial predicts the tolerance that the method needs, and its work there. The most promising
//! prediction is then tried, until none promises to beat the best trial that has passed.

use super::auditing::References;
use crate::ensemble::{Audit, Floors, Members, SolverBuilder, Span};
use crate::error::{Error, ErrorKind};
use crate::lanes::maths;
use crate::method::{self, Method};

const SAMPLE: usize = 128;
/// The values of `rtol` in a decade. They are about evenly spaced, and short to write. Each is a *notch* from the next.
const MANTISSAS: [f64; 12] = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2];
const DECADE: i32 = MANTISSAS.len() as i32;
/// The notches of 1e-12 and of 1e-2.
const TIGHTEST: i32 = -12 * DECADE;
const LOOSEST: i32 = -2 * DECADE;
/// No reference is more accurate than this.
const LEAST_ERROR: f64 = 1e-13;
/// A prediction aims at this share of the accuracy, and is tried if it promises no more than this share of the best work.
const AIM: f64 = 0.8;
const WORTHWHILE: f64 = 0.93;
/// Once this share of the members has been handed over, no explicit method is tried again.
const MOSTLY_STIFF: f64 = 0.9;
const MOST_TRIALS_OF_A_METHOD: usize = 7;

fn rtol_at(notch: i32) -> f64 {
    let written =
        format!("{}e{}", MANTISSAS[notch.rem_euclid(DECADE) as usize], notch.div_euclid(DECADE));
    written.parse().expect("it is a number")
}

/// How many notches make this factor.
fn notches(factor: f64) -> f64 {
    f64::from(DECADE) * maths::log10(factor)
}

#[derive(Clone, Copy)]
struct Trial {
    method: Method,
    notch: i32,
    /// Infinite if a member has failed, or has had other events than its reference.
    error: f64,
    work: f64,
    mean_order: f64,
    /// The share of the members that an explicit method has handed over.
    handed_over: f64,
}

struct Calibration<'a> {
    given: &'a SolverBuilder,
    floors: Floors,
    members: &'a Members,
    span: &'a Span,
    accuracy: f64,
    /// With the notch that they are far tighter than.
    references: (References, i32),
    trials: Vec<Trial>,
}

impl SolverBuilder {
    /// Returns these options with the method and the tolerances that take the least work, among those whose error on a sample
    /// of the members is within `accuracy`.
    ///
    /// The error is that of an [`Audit`], with the `atol / rtol` of this builder; the new tolerances keep that ratio. Work is
    /// counted and never timed, so the choice is the same in every run. Print the builder to write it into your program.
    ///
    /// ```
    /// # use lockstep_ode::{Members, Model, Solver, Span};
    /// # let model = Model::build(|m| {
    /// #     let (k, y) = (m.parameter("k", 1.0), m.state("y", 1.0));
    /// #     m.equation(y.der(), -k * y);
    /// # })?;
    /// let (members, span) = (Members::linear("k", 1.0, 3.0, 100_000)?, Span::new(0.0, 1.0));
    /// let options = Solver::builder(&model).calibrate(&members, &span, 1e-8)?;
    /// println!("{options}"); // .method(Method::Dop853).rtol(...).atol(...)
    /// let results = options.build()?.solve(&members, &span)?;
    /// assert!((results.member(0).get("y")? * 1f64.exp() - 1.0).abs() < 1e-8);
    /// # Ok::<(), lockstep_ode::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// An accuracy that no method reaches; the message has the best that one does. A sample without a member that succeeds. An
    /// `rtol` of 0, subdomains, and those of [`build`](Self::build) and [`Solver::solve`](crate::Solver::solve).
    pub fn calibrate(
        self,
        members: &Members,
        span: &Span,
        accuracy: f64,
    ) -> Result<SolverBuilder, Error> {
        let given = self.method(Method::Auto);
        let floors = given.floors()?;
        let refusal = if !(accuracy > 0.0 && accuracy < 1.0) {
            format!("the accuracy is {accuracy:?}, but it must be above 0 and below 1; try 1e-6")
        } else if floors.settings.rtol == 0.0 {
            "an accuracy is relative to |value| + atol / rtol, so rtol must not be 0; set one"
                .to_owned()
        } else if given.has_subdomains() {
            "calibrating compares methods in lanes, so it cannot take subdomains; use `Solver::audit`".to_owned()
        } else {
            let calibration = Calibration::run(&given, members, span, accuracy)?;
            return match calibration.best() {
                Some(best) => Ok(calibration.options(best)),
                None => Err(calibration.unreachable()?),
            };
        };
        Err(Error::new(ErrorKind::InvalidSetting, refusal))
    }
}

fn references(
    given: &SolverBuilder,
    members: &Members,
    span: &Span,
    notch: i32,
) -> Result<References, Error> {
    let options = given.clone().with_tolerances_at(rtol_at(notch));
    let usual = given.floors()?.settings.method;
    let found = References::new(members, members.spread(SAMPLE), &|members, share| {
        options.for_reference(usual, share).for_few_members().build()?.solve(members, span)
    })?;
    if found.iter().any(|(_, member)| member.is_success()) {
        return Ok(found);
    }
    Err(match found.iter().find_map(|(index, member)| Some((index, member.failure()?))) {
        Some((index, failure)) => Error::new(
            ErrorKind::MemberFailed,
            format!(
                "no member of the sample succeeds at tight tolerances, so no error can be measured; member {index}: {failure}"
            ),
        ),
        None => Error::members("there are no members to calibrate on; pass some"),
    })
}

impl<'a> Calibration<'a> {
    fn run(
        given: &'a SolverBuilder,
        members: &'a Members,
        span: &'a Span,
        accuracy: f64,
    ) -> Result<Self, Error> {
        let first = (notches(accuracy).round() as i32).clamp(TIGHTEST, LOOSEST);
        let (references, floors) =
            ((references(given, members, span, first)?, first), given.floors()?);
        let mut calibration =
            Calibration { given, floors, members, span, accuracy, references, trials: Vec::new() };
        for methods in method::contenders(given.system()?, accuracy) {
            if calibration.best().is_none() {
                calibration.search(methods, first)?;
            }
        }
        Ok(calibration)
    }

    fn search(&mut self, mut methods: Vec<Method>, first: i32) -> Result<(), Error> {
        let is_futile = |trials: &[Trial], method| {
            method::is_explicit(method)
                && trials.iter().any(|trial| trial.handed_over > MOSTLY_STIFF)
        };
        for &method in &methods {
            if !is_futile(&self.trials, method) {
                self.try_out(method, first)?;
            }
        }
        methods.retain(|&method| !is_futile(&self.trials, method));
        loop {
            let goal = self.best().map_or(f64::INFINITY, |best| WORTHWHILE * best.work);
            let predictions = methods.iter().filter_map(|&method| self.predict(method));
            match predictions
                .filter(|next| next.work < goal)
                .min_by(|a, b| a.work.total_cmp(&b.work))
            {
                Some(next) => self.try_out(next.method, next.notch)?,
                None => return Ok(()),
            }
        }
    }

    fn options(&self, trial: &Trial) -> SolverBuilder {
        self.given.clone().method(trial.method).with_tolerances_at(rtol_at(trial.notch))
    }

    fn try_out(&mut self, method: Method, notch: i32) -> Result<(), Error> {
        // A reference stays at least a hundred times tighter than what it judges, as far as rounding allows.
        if notch < self.references.1 - 2 * DECADE && self.references.1 > TIGHTEST + 3 * DECADE {
            self.references = (references(self.given, self.members, self.span, notch)?, notch);
        }
        let mut trial =
            Trial { method, notch, error: 0.0, work: 0.0, mean_order: 0.0, handed_over: 0.0 };
        let (solver, references) =
            (self.options(&trial).for_few_members().build()?, &self.references.0);
        let results = solver.solve(&references.members, self.span)?;
        let audit = Audit::new(&results, references.iter(), &self.floors);
        trial.error = audit
            .worst_error()
            .filter(|_| !audit.has_gone_astray())
            .map_or(f64::INFINITY, |error| error.max(LEAST_ERROR));
        let mean = |of: &dyn Fn(crate::Counts) -> f64| {
            results.iter().map(|member| of(member.counts())).sum::<f64>() / results.len() as f64
        };
        trial.work = solver.work_in(&results);
        trial.mean_order = mean(&|counts| counts.mean_order()).max(1.0);
        trial.handed_over = mean(&|counts| f64::from(counts.handed_over()));
        self.trials.push(trial);
        Ok(())
    }

    fn trials_of(&self, method: Method) -> impl Iterator<Item = &Trial> {
        self.trials.iter().filter(move |trial| trial.method == method)
    }

    /// A pass at a looser tolerance than a miss is luck, and does not count.
    fn passes(&self, trial: &Trial) -> bool {
        self.trials_of(trial.method)
            .all(|other| other.notch > trial.notch || other.error <= self.accuracy)
    }

    fn best(&self) -> Option<&Trial> {
        self.trials
            .iter()
            .filter(|trial| self.passes(trial))
            .min_by(|a, b| a.work.total_cmp(&b.work))
    }

    /// The next trial of a method, with the work that it should take. The error is taken as proportional to the tolerance.
    fn predict(&self, method: Method) -> Option<Trial> {
        let trials = || self.trials_of(method);
        let tightest = trials()
            .filter(|trial| self.passes(trial))
            .map(|trial| trial.notch + 1)
            .max()
            .unwrap_or(TIGHTEST);
        let loosest = trials()
            .filter(|trial| !self.passes(trial))
            .map(|trial| trial.notch - 1)
            .min()
            // Where a step may be far less accurate than the result, a pass is luck.
            .unwrap_or(LOOSEST.min(notches(10.0 * self.accuracy) as i32));
        if tightest > loosest || trials().count() >= MOST_TRIALS_OF_A_METHOD {
            return None;
        }
        let shift = |trial: &Trial| match trial.error {
            f64::INFINITY => -1.5 * f64::from(DECADE),
            error => notches((AIM * self.accuracy / error).clamp(1e-4, 1e3)),
        };
        let edges = trials().filter(|trial| (tightest - 1..=loosest + 1).contains(&trial.notch));
        let nearest = edges.min_by(|a, b| shift(a).abs().total_cmp(&shift(b).abs()))?;
        let notch = (nearest.notch + shift(nearest).floor() as i32).clamp(tightest, loosest);
        let decades = f64::from(nearest.notch - notch) / f64::from(DECADE);
        Some(Trial {
            notch,
            work: nearest.work * maths::pow(10.0, decades / nearest.mean_order),
            ..*nearest
        })
    }

    /// The error for an accuracy that no trial has reached. The one that it offers in its place is known to work.
    fn unreachable(&self) -> Result<Error, Error> {
        let least = self
            .trials
            .iter()
            .map(|trial| trial.error)
            .fold(f64::INFINITY, f64::min)
            .max(self.accuracy);
        let mut remedy = "some member always has a large error, fails, or has other events than its reference; `Solver::audit` names it".to_owned();
        for factor in [1.3, 3.0, 10.0, 100.0].into_iter().filter(|factor| factor * least < 0.5) {
            let accuracy = rtol_at(notches(factor * least).ceil() as i32);
            let other = Calibration::run(self.given, self.members, self.span, accuracy)?;
            if let Some(best) = other.best() {
                remedy = format!(
                    "the best is {accuracy:e}, with `{}`; ask for that, or raise atol if small values do not matter",
                    other.options(best)
                );
                break;
            }
        }
        let message =
            format!("no method reaches the accuracy {:e} on the sample: {remedy}", self.accuracy);
        Ok(Error::new(ErrorKind::InvalidSetting, message))
    }
}
