//! [`Member`]: one member's results, read by name.

use std::fmt;

use super::store::Store;
use crate::batch::Outcome;
use crate::error::{Error, ErrorKind};
use crate::model::Kind;
use crate::status::{BandCounts, Counts, Failure, Status};

/// One member of some [`Results`](crate::Results).
///
/// A name is that of a parameter, a state or an output.
#[derive(Clone, Copy)]
pub struct Member<'r> {
    store: &'r Store,
    position: usize,
}

/// The states and outputs at one time.
#[derive(Clone, Copy)]
pub(crate) struct Row<'r> {
    pub time: f64,
    pub(super) values: &'r [f64],
}

impl<'r> Member<'r> {
    pub(super) fn new(store: &'r Store, position: usize) -> Self {
        Member { store, position }
    }

    /// Its place in the whole ensemble. For a [`subset`](crate::Members::subset), that is not its
    /// position in the results.
    pub fn index(&self) -> usize {
        self.store.indices.start + self.position
    }

    /// Whether it reached the end of its span, or was ended by an event or a steady state.
    pub fn is_success(&self) -> bool {
        self.status().is_success()
    }

    /// How it ended.
    pub fn status(&self) -> Status {
        self.outcome().status
    }

    /// Why, when and where it failed, if it did.
    pub fn failure(&self) -> Option<&'r Failure> {
        self.outcome().failure()
    }

    /// The time at which it ended. For a failed member, that of its last good state.
    pub fn end_time(&self) -> f64 {
        self.outcome().time
    }

    /// The steps that it took.
    pub fn counts(&self) -> Counts {
        self.outcome().counts
    }

    /// The work of the band solver, if the solver has [subdomains](crate::SolverBuilder::subdomains).
    pub fn band_counts(&self) -> Option<BandCounts> {
        self.outcome().notes.as_ref()?.band
    }

    /// A value at the end. It is always finite.
    ///
    /// # Errors
    ///
    /// An unknown name. For a failed member, its reason: nobody should average a failure by accident. An
    /// [optional output](crate::ModelBuilder::optional_output) that is not finite.
    pub fn get(&self, name: &str) -> Result<f64, Error> {
        let position = self.position_of(name)?;
        self.check_success()?;
        self.value(self.last_row(), position, name)
    }

    /// A value at each of the [`times`](Self::times). All are finite.
    ///
    /// # Errors
    ///
    /// As for [`get`](Self::get), and an output that is NaN or infinite at one of those times.
    pub fn series(&self, name: &str) -> Result<Vec<f64>, Error> {
        self.position_of(name)?;
        self.check_success()?;
        self.last_good_series(name)
    }

    /// The save points that it reached, in order. After [`Solver::trace`](crate::Solver::trace), the
    /// times of its steps, where a jump appears twice.
    pub fn times(&self) -> Vec<f64> {
        self.rows().map(|row| row.time).collect()
    }

    /// Its events, in the order in which they happened. A failed member has those before its failure.
    pub fn events(&self) -> impl Iterator<Item = Occurrence<'r>> + use<'r> {
        let (member, notes) = (*self, self.outcome().notes.as_deref());
        let rows = self.timed_rows(notes.map_or(&[], |notes| &notes.event_rows));
        let events = notes.into_iter().flat_map(|notes| &notes.events);
        events.zip(rows).map(move |(&event, row)| Occurrence { member, event, row })
    }

    /// Like [`get`](Self::get), but for a failed member it gives the value in its last good state.
    /// Parameters are given as they are, even if they are what was wrong.
    ///
    /// # Errors
    ///
    /// An unknown name, or a state or output that has no finite value there, or a cancelled member.
    pub fn last_good(&self, name: &str) -> Result<f64, Error> {
        let value = self.value(self.last_row(), self.position_of(name)?, name);
        if value.is_err() || self.status() == Status::Cancelled {
            self.check_success()?;
        }
        value
    }

    /// Like [`series`](Self::series), but for a failed member it gives the values before the failure.
    ///
    /// # Errors
    ///
    /// An unknown name, or an output that is NaN or infinite at one of the times.
    pub fn last_good_series(&self, name: &str) -> Result<Vec<f64>, Error> {
        let position = self.position_of(name)?;
        self.rows().map(|row| self.value(row, position, name)).collect()
    }

    /// What a table shows of it: the rows that it saved if it succeeded, and its last if there are none
    /// or it ended early.
    pub(crate) fn table_rows(&self) -> impl Iterator<Item = Row<'r>> {
        let saved = || self.rows().filter(|_| self.is_success());
        let is_early = matches!(self.status(), Status::Stopped | Status::Steady);
        let needs_last = saved().last().is_none_or(|row| is_early && row.time != self.end_time());
        saved().chain(needs_last.then(|| self.last_row()))
    }

    /// `None` for a value that [`Member::get`] would refuse, other than a failed member's parameter.
    pub(crate) fn trusted_value(&self, row: Row, position: usize) -> Option<f64> {
        match position.checked_sub(self.parameters()) {
            None => (self.status() != Status::Cancelled).then(|| self.record()[position]),
            Some(column) => {
                Some(row.values[column]).filter(|value| self.is_success() && value.is_finite())
            }
        }
    }

    pub(super) fn start_time(&self) -> f64 {
        self.store.schedule.start.time(self.record())
    }

    pub(super) fn last_row(&self) -> Row<'r> {
        Row { time: self.end_time(), values: &self.record()[self.parameters()..] }
    }

    pub(super) fn record(&self) -> &'r [f64] {
        &self.store.records[self.position * self.store.record_len..][..self.store.record_len]
    }

    pub(super) fn outcome(&self) -> &'r Outcome {
        &self.store.outcomes[self.position]
    }

    fn parameters(&self) -> usize {
        self.store.definition.names.count(Kind::Parameter)
    }

    fn row_len(&self) -> usize {
        self.store.definition.names.total() - self.parameters()
    }

    fn position_of(&self, name: &str) -> Result<usize, Error> {
        let definition = &self.store.definition;
        definition.names.position(name, &Kind::ALL).map_err(|error| {
            let message =
                format!("`{name}` is an event, not a value; read its occurrences from `events()`");
            let is_event = definition.events.iter().any(|event| event.name == name);
            if is_event { Error::new(ErrorKind::UnknownName, message) } else { error }
        })
    }

    fn check_success(&self) -> Result<(), Error> {
        let what = match self.failure() {
            Some(failure) => {
                format!("failed: {failure} (`last_good` gives its parameters and last values)")
            }
            None if self.is_success() => return Ok(()),
            None => "was cancelled before it ended; solve it again".to_owned(),
        };
        Err(Error::new(ErrorKind::MemberFailed, format!("member {} {what}", self.index())))
    }

    fn value(&self, row: Row, position: usize, name: &str) -> Result<f64, Error> {
        match position.checked_sub(self.parameters()).map(|column| row.values[column]) {
            None => Ok(self.record()[position]),
            Some(value) if value.is_finite() => Ok(value),
            Some(value) => Err(Error::new(
                ErrorKind::NonFiniteOutput,
                format!(
                    "`{name}` is {value} at t = {:?} in member {}; guard its formula with `select`, \
                     or do not save at that time",
                    row.time,
                    self.index()
                ),
            )),
        }
    }

    fn timed_rows(&self, rows: &'r [f64]) -> impl Iterator<Item = Row<'r>> + use<'r> {
        rows.chunks_exact(1 + self.row_len()).map(|row| Row { time: row[0], values: &row[1..] })
    }

    /// The save points, or else the traced steps.
    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'r>> {
        let (schedule, outcome) = (&self.store.schedule, self.outcome());
        let steps = self.timed_rows(outcome.notes.as_ref().map_or(&[], |notes| &notes.step_rows));
        let saved =
            self.record()[self.store.definition.names.total()..].chunks_exact(self.row_len());
        let reached = if schedule.trace { 0 } else { outcome.saves.reached };
        let times = (0..reached).map(|k| schedule.saves[outcome.saves.position(k)]);
        times.zip(saved).map(|(time, values)| Row { time, values }).chain(steps)
    }
}

impl fmt::Debug for Member<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut member = f.debug_struct("Member");
        member.field("index", &self.index()).field("status", &self.status());
        member.field("end_time", &self.end_time()).finish_non_exhaustive()
    }
}

/// One time that an event happened, from [`Member::events`].
#[derive(Clone, Copy)]
pub struct Occurrence<'r> {
    member: Member<'r>,
    event: usize,
    row: Row<'r>,
}

impl<'r> Occurrence<'r> {
    /// The name of the event.
    pub fn name(&self) -> &'r str {
        &self.member.store.definition.events[self.event].name
    }

    /// When it happened.
    pub fn time(&self) -> f64 {
        self.row.time
    }

    /// A parameter, state or output at that time, before any event there has set a state. In a model with
    /// [`when`](crate::ModelBuilder::when) or other choices of timing, it is as the event finds it when its turn comes.
    ///
    /// # Errors
    ///
    /// An unknown name, or an output that is NaN or infinite at that time.
    pub fn get(&self, name: &str) -> Result<f64, Error> {
        self.member.value(self.row, self.member.position_of(name)?, name)
    }
}

impl fmt::Debug for Occurrence<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Occurrence")
            .field("name", &self.name())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
