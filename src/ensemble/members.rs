//! [`Members`]: the parameter and start values of each system in an ensemble.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Results;
use super::columns::{self, Column, set_twice};
use crate::batch::Outcome;
use crate::error::{Error, ErrorKind};
use crate::model::{Definition, Kind, derivative_name};

/// Writes a member's row. A member that must not be started gives its outcome.
type Source = dyn Fn(usize, &mut [f64]) -> Option<Box<Outcome>> + Send + Sync;

/// The members of an ensemble: a row of values for each, under named columns.
///
/// A column names a parameter, or a state whose start value it sets. The rest keep the model's
/// defaults. Rows are made when the solver asks for them, and cloning is cheap.
#[derive(Clone)]
pub struct Members {
    columns: Arc<[Column]>,
    indices: Range<usize>,
    source: Arc<Source>,
    /// Tells one design from another. Subsets and chained solves keep it.
    origin: u64,
}

impl Members {
    /// One member, with the model's defaults.
    pub fn nominal() -> Members {
        Members::from_fn(&[], 1, |_, _| {})
    }

    /// `count` members, whose rows `fill(index, row)` writes on demand.
    ///
    /// It is called from any thread and in any order, so it should depend on the index alone. A value
    /// that it leaves unwritten is NaN, and fails that member.
    ///
    /// ```
    /// use lockstep_ode::Members;
    ///
    /// let grid = Members::from_fn(&["T", "P"], 100 * 20, |i, row| {
    ///     row[0] = 750.0 + 5.0 * (i / 20) as f64;
    ///     row[1] = 1e5 * (1 + i % 20) as f64;
    /// });
    /// ```
    pub fn from_fn(
        columns: &[&str],
        count: usize,
        fill: impl Fn(usize, &mut [f64]) + Send + Sync + 'static,
    ) -> Members {
        Members::new(named(columns), 0..count, move |index, row| {
            fill(index, row);
            None
        })
    }

    /// One member for each row of a table.
    ///
    /// ```
    /// let two = lockstep_ode::Members::from_rows(&["T", "P"], [[900.0, 1e5], [1100.0, 2e5]])?;
    /// # Ok::<(), lockstep_ode::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A row whose length is not the number of columns.
    pub fn from_rows(
        columns: &[&str],
        rows: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<Members, Error> {
        let (width, mut values, mut count) = (columns.len(), Vec::new(), 0);
        for row in rows {
            let row = row.as_ref();
            if row.len() != width {
                return Err(Error::members(format!(
                    "row {count} has {} values for {width} columns; give each row one value per column",
                    row.len()
                )));
            }
            values.extend_from_slice(row);
            count += 1;
        }
        Ok(Members::from_fn(columns, count, move |i, row| {
            row.copy_from_slice(&values[i * width..][..width])
        }))
    }

    /// Seeds a solve with the final values of an earlier one, which may be of another model.
    ///
    /// Each column is read by name from the earlier parameters, states or outputs. Members keep their
    /// indices. One that failed or was cancelled earlier is not started, and keeps its reason.
    ///
    /// If both solvers have [gradients](crate::SolverBuilder::gradients) by an input of the same name, the later derivatives
    /// go on from the earlier ones.
    ///
    /// # Errors
    ///
    /// A column that the earlier model does not have.
    pub fn from_results(columns: &[&str], results: &Results) -> Result<Members, Error> {
        let position = |name: &&str| results.names().position(name, &Kind::ALL);
        let (mut positions, mut all) =
            (columns.iter().map(position).collect::<Result<Vec<_>, _>>()?, named(columns));
        for (of, input) in columns
            .iter()
            .flat_map(|of| results.0.definition.gradients.iter().map(move |input| (of, input)))
        {
            if let Some(at) = results.names().known_position(&derivative_name(of, &input.name)) {
                positions.push(at);
                all.push(Column::Carried { of: (*of).to_owned(), by: input.name.clone() });
            }
        }
        let (results, indices) = (results.clone(), results.indices());
        let origin = results.0.origin;
        let members = Members::new(all, indices.clone(), move |index, row| {
            let member = results.member(index - indices.start);
            row.iter_mut().zip(&positions).for_each(|(value, &at)| *value = member.record()[at]);
            (!member.is_success()).then(|| Box::new(member.outcome().inherited()))
        });
        Ok(Members { origin, ..members })
    }

    /// Every combination of one of these members with one of `other`, which varies fastest.
    ///
    /// # Errors
    ///
    /// A column that both have, or more members than a `usize` can count.
    pub fn cross(&self, other: &Members) -> Result<Members, Error> {
        if let Some(name) = self.columns().find(|&name| other.columns().any(|other| other == name))
        {
            return Err(set_twice(name));
        }
        let count = self.len().checked_mul(other.len()).ok_or_else(|| {
            let message = format!(
                "{} times {} members are too many to count; use fewer",
                self.len(),
                other.len()
            );
            Error::new(ErrorKind::TooLarge, message)
        })?;
        let columns = [&self.columns[..], &other.columns].concat();
        let (outer, inner) = (self.clone(), other.clone());
        Ok(Members::new(columns, 0..count, move |index, row| {
            let (left, right) = row.split_at_mut(outer.columns.len());
            let first = (outer.source)(outer.indices.start + index / inner.len(), left);
            first.or((inner.source)(inner.indices.start + index % inner.len(), right))
        }))
    }

    /// Part `k` of `n` nearly equal runs of members, counted from 0: one task of a job array.
    ///
    /// # Errors
    ///
    /// A `k` that is not below `n`.
    pub fn shard(&self, k: usize, n: usize) -> Result<Members, Error> {
        if k >= n {
            return Err(Error::members(format!(
                "there is no shard {k} of {n}; shards count from 0 and stay below their number"
            )));
        }
        let edge =
            |k: usize| self.indices.start + (self.len() as u128 * k as u128 / n as u128) as usize;
        self.subset(edge(k)..edge(k + 1))
    }

    /// The members with these indices, which they keep. They give the same bits as in the whole.
    ///
    /// # Errors
    ///
    /// Indices that these members do not have.
    pub fn subset(&self, indices: Range<usize>) -> Result<Members, Error> {
        let Range { start, end } = self.indices;
        if indices.start < start || indices.end > end || indices.start > indices.end {
            let message =
                format!("there are no members {indices:?}; choose indices within {start}..{end}");
            return Err(Error::members(message));
        }
        Ok(Members { indices, ..self.clone() })
    }

    /// The indices of up to `count` members, in order: the first, the last, and others at multiples of the golden ratio, which
    /// fall in step with no grid.
    pub(crate) fn spread(&self, count: usize) -> Vec<usize> {
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        if self.len() <= count {
            return self.indices().collect();
        }
        let mut chosen = BTreeSet::from([0, self.len() - 1]);
        for k in 1u64.. {
            if chosen.len() >= count {
                break;
            }
            chosen
                .insert(((u128::from(k.wrapping_mul(GOLDEN)) * self.len() as u128) >> 64) as usize);
        }
        chosen.into_iter().map(|position| self.indices.start + position).collect()
    }

    /// The members with these indices, numbered from 0.
    pub(crate) fn picked(&self, indices: Vec<usize>) -> Members {
        let (columns, source) = (self.columns.to_vec(), self.source.clone());
        Members::new(columns, 0..indices.len(), move |k, row| source(indices[k], row))
    }

    /// The names of the columns.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> {
        Vec::from_iter(self.columns.iter().filter_map(Column::name)).into_iter()
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    fn new(
        columns: Vec<Column>,
        indices: Range<usize>,
        source: impl Fn(usize, &mut [f64]) -> Option<Box<Outcome>> + Send + Sync + 'static,
    ) -> Members {
        static DESIGNS: AtomicU64 = AtomicU64::new(0);
        Members {
            columns: columns.into(),
            indices,
            source: Arc::new(source),
            origin: DESIGNS.fetch_add(1, Ordering::Relaxed),
        }
    }

    pub(super) fn origin(&self) -> u64 {
        self.origin
    }

    pub(crate) fn indices(&self) -> Range<usize> {
        self.indices.clone()
    }

    pub(super) fn fill(&self, index: usize, row: &mut [f64]) -> Option<Box<Outcome>> {
        row.fill(f64::NAN);
        (self.source)(index, row)
    }

    /// The first row and the last, which tell one seed or range from another. They are rounded,
    /// since the last bits of a draw may depend on the machine's mathematics library.
    #[cfg(feature = "mpi")]
    pub(crate) fn end_rows(&self) -> Vec<f32> {
        let mut row = vec![0.0; self.columns.len()];
        let mut values = Vec::new();
        for index in [self.indices().next(), self.indices().next_back()].into_iter().flatten() {
            self.fill(index, &mut row);
            values.extend(row.iter().map(|&value| value as f32));
        }
        values
    }

    /// The place of each column among a member's values.
    pub(super) fn positions(&self, definition: &Definition) -> Result<Vec<Option<usize>>, Error> {
        columns::positions(&self.columns, definition)
    }
}

fn named(names: &[&str]) -> Vec<Column> {
    names.iter().map(|&name| Column::Named(name.to_owned())).collect()
}

impl fmt::Debug for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut members = f.debug_struct("Members");
        members
            .field("columns", &Vec::from_iter(self.columns()))
            .field("indices", &self.indices)
            .finish_non_exhaustive()
    }
}
