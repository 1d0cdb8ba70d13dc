//! [`Run`]: a solve with options, whose members need not all be kept.

use std::fmt;
use std::io::Write;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::auditing::audit;
use super::chain::{Chain, Stage};
use crate::ensemble::{Audit, Member, Members, Monitor, Progress, Results, Solver, Span, Summary};
use crate::error::Error;
use crate::files::MemberWriter;
use crate::statistics::{MAX_EDGES, Statistics};
use crate::status::Status;

/// A study of an ensemble, from [`Solver::run`]. Set its options, then say what to make of it:
/// [`statistics`](Self::statistics), [`write_csv`](Self::write_csv), [`fold`](Self::fold) or
/// [`results`](Self::results).
///
/// All but the last take the same memory for a billion members as for a hundred thousand. Each
/// returns an error for a bad set-up before any work, as [`Solver::solve`] does.
///
/// ```
/// # use lockstep_ode::{Distribution, Members, Model, Solver, Span};
/// # let model = Model::build(|m| {
/// #     let (k, y) = (m.parameter("k", 1.0), m.state("y", 1.0));
/// #     m.equation(y.der(), -k * y);
/// # })?;
/// # let solver = Solver::builder(&model).build()?;
/// let members = Members::random(&[("k", Distribution::uniform(1.0, 3.0))], 100_000, 1)?;
/// let statistics = solver.run(&members, &Span::new(0.0, 1.0)).statistics(&["y"])?;
/// let median = statistics.get("y")?.quantile(0.5).unwrap();
/// assert!((median - (-2.0_f64).exp()).abs() < 2e-3);
/// # Ok::<(), lockstep_ode::Error>(())
/// ```
#[must_use]
pub struct Run<'a> {
    members: Members,
    stages: Vec<Stage>,
    pub(crate) monitor: Monitor<'a>,
    pub(crate) histograms: Vec<(String, Vec<f64>)>,
    /// The lock only lets threads share a run.
    pub(crate) on_audit: Option<Mutex<Box<Report<'a>>>>,
}

type Report<'a> = dyn FnOnce(Audit) + Send + 'a;

impl Solver {
    /// Begins a study that can stream its members, chain solves, report progress and be cancelled.
    pub fn run<'a>(&self, members: &Members, span: &Span) -> Run<'a> {
        let stages = vec![Stage { solver: self.clone(), span: span.clone(), columns: Vec::new() }];
        Run {
            members: members.clone(),
            stages,
            monitor: Monitor::default(),
            histograms: Vec::new(),
            on_audit: None,
        }
    }
}

impl<'a> Run<'a> {
    /// Follows each member's solve with another, which takes the named final values as its columns;
    /// see [`Members::from_results`]. What the run gives comes from the last solve.
    pub fn then(mut self, solver: &Solver, columns: &[&str], span: &Span) -> Self {
        let columns = columns.iter().map(|&name| name.to_owned()).collect();
        self.stages.push(Stage { solver: solver.clone(), span: span.clone(), columns });
        self
    }

    /// Calls `report` up to 20 times a second, from one thread at a time, and once at the end.
    pub fn on_progress(mut self, report: impl FnMut(Progress) + Send + 'a) -> Self {
        self.monitor.callback = Some(Mutex::new((Box::new(report), Instant::now())));
        self
    }

    /// Begins the run with an [audit](Solver::audit) of its members, through all solves of a chain, and hands that to
    /// `report`. That may raise the flag of [`cancel_on`](Self::cancel_on), if the errors are too large to go on.
    pub fn on_audit(mut self, report: impl FnOnce(Audit) + Send + 'a) -> Self {
        self.on_audit = Some(Mutex::new(Box::new(report)));
        self
    }

    /// Ends the run within a few hundred steps once `flag` is true, and keeps the members that have
    /// ended. The [`Summary`] counts the others as cancelled.
    ///
    /// Quick members end first, so statistics of a cancelled run lean slightly towards them.
    pub fn cancel_on(mut self, flag: &'a AtomicBool) -> Self {
        self.monitor.cancel = Some(flag);
        self
    }

    /// Adds a histogram of a name to the [`statistics`](Self::statistics), with increasing edges.
    /// The name need not be listed there again. The run's other endings have no use for it.
    pub fn histogram(mut self, name: &str, edges: impl IntoIterator<Item = f64>) -> Self {
        self.histograms.push((name.to_owned(), edges.into_iter().take(MAX_EDGES + 1).collect()));
        self
    }

    /// Keeps every member. One that was cancelled has [`Status::Cancelled`].
    ///
    /// # Errors
    ///
    /// A bad set-up, or results of more than 16 GiB.
    pub fn results(self) -> Result<Results, Error> {
        let (chain, like, ()) = self.begin(|_, _| Ok(()))?;
        if chain.monitor.stages == 1 {
            let results = chain.solve(chain.members.indices())?;
            chain.monitor.conclude(&results.summary());
            return Ok(results);
        }
        // Window by window, members get to the end of the chain long before the last has begun it.
        let mut store = like.blank(&chain.members)?;
        summarised(&chain, |window| {
            store.copy_in(window);
            Ok::<_, Error>(())
        })?;
        Ok(Results::new(store))
    }

    /// Gathers the statistics of some parameters, states or outputs, at the end and at every save point.
    ///
    /// # Errors
    ///
    /// A bad set-up, an unknown name, or more than 100,000 pairs of a name and a time.
    pub fn statistics(mut self, names: &[&str]) -> Result<Statistics, Error> {
        let histograms = std::mem::take(&mut self.histograms);
        let (chain, _, mut statistics) =
            self.begin(|_, like| Statistics::new(like, names, &histograms))?;
        statistics.summary = summarised(&chain, |results| {
            statistics.add(results);
            Ok::<_, Error>(())
        })?;
        Ok(statistics)
    }

    /// Passes each member that has ended to `step`, in order and on the calling thread. That includes
    /// those that failed.
    ///
    /// ```
    /// # use lockstep_ode::{Error, Members, Model, Solver, Span};
    /// # let model = Model::build(|m| {
    /// #     let (k, y) = (m.parameter("k", 1.0), m.state("y", 1.0));
    /// #     m.equation(y.der(), -k * y);
    /// # })?;
    /// # let solver = Solver::builder(&model).build()?;
    /// let run = solver.run(&Members::linear("k", 0.0, 1.0, 11)?, &Span::new(0.0, 1.0));
    /// let (above_half, _summary) =
    ///     run.fold(0, |count, member| Ok::<_, Error>(count + usize::from(member.get("y")? > 0.5)))?;
    /// assert_eq!(above_half, 7);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A bad set-up, or the first error of `step`, which ends the run.
    pub fn fold<T, E: From<Error>>(
        self,
        initial: T,
        step: impl FnMut(T, Member<'_>) -> Result<T, E>,
    ) -> Result<(T, Summary), E> {
        let mut folder = Folder::new(initial, step);
        let summary = summarised(&self.begin(|_, _| Ok(()))?.0, |results| folder.take_in(results))?;
        Ok((folder.finish(), summary))
    }

    /// Writes members as they end, in their order and in the form of [`Results::write_csv`].
    ///
    /// # Errors
    ///
    /// A bad set-up, an unknown name, or a failure to write, which ends the run.
    pub fn write_csv(self, out: impl Write, names: &[&str]) -> Result<Summary, Error> {
        let (chain, _, mut writer) = self.begin(|_, like| MemberWriter::new(out, like, names))?;
        let summary = summarised(&chain, |results| {
            ended(results).try_for_each(|member| writer.write(member))
        })?;
        writer.finish().map(|()| summary)
    }

    /// Checks the run, lets `prepare` check the rest, and only then does the audit. Returns results without members too, which
    /// show what they will be like.
    pub(crate) fn begin<T>(
        self,
        prepare: impl FnOnce(&Chain, &Results) -> Result<T, Error>,
    ) -> Result<(Chain<'a>, Results, T), Error> {
        let (chain, like) = Chain::new(self.members, self.stages, self.monitor)?;
        let prepared = prepare(&chain, &like)?;
        if let Some(report) = self.on_audit {
            let audit = audit(&chain)?;
            if !chain.monitor.is_cancelled() {
                report.into_inner().unwrap_or_else(PoisonError::into_inner)(audit);
            }
        }
        Ok((chain, like, prepared))
    }
}

/// Streams the chain, and counts how its members end.
fn summarised<E: From<Error>>(
    chain: &Chain,
    mut consume: impl FnMut(&Results) -> Result<(), E>,
) -> Result<Summary, E> {
    let mut summary = Summary::of(chain.members.len());
    chain.stream(|results| {
        summary.add(results);
        consume(results)
    })?;
    chain.monitor.conclude(&summary);
    Ok(summary)
}

pub(crate) fn ended(results: &Results) -> impl Iterator<Item = Member<'_>> {
    results.iter().filter(|member| member.status() != Status::Cancelled)
}

/// A fold that is fed one window at a time.
pub(crate) struct Folder<T, F> {
    /// `None` once a step has failed.
    value: Option<T>,
    step: F,
}

impl<T, E, F: FnMut(T, Member<'_>) -> Result<T, E>> Folder<T, F> {
    pub fn new(initial: T, step: F) -> Self {
        Folder { value: Some(initial), step }
    }

    pub fn take_in(&mut self, results: &Results) -> Result<(), E> {
        self.value = self
            .value
            .take()
            .map(|value| ended(results).try_fold(value, &mut self.step))
            .transpose()?;
        Ok(())
    }

    pub fn finish(self) -> T {
        self.value.expect("a step that fails ends the run with its error")
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("members", &self.members)
            .field("stages", &self.stages)
            .finish_non_exhaustive()
    }
}
