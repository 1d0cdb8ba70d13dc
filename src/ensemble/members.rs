//! [`Members`]: the parameter and start values of each system in an ensemble.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::Results;
use crate::error::{Error, ErrorKind};
use crate::model::{Kind, Names};
use crate::status::Failure;

/// Writes a member's row. A member that must not be started gives the reason.
type Source = dyn Fn(usize, &mut [f64]) -> Option<Failure> + Send + Sync;

/// The members of an ensemble: a row of values for each, under named columns.
///
/// A column names a parameter, or a state whose start value it sets. The rest keep the model's
/// defaults. Rows are made when the solver asks for them, and cloning is cheap.
#[derive(Clone)]
pub struct Members {
    columns: Arc<[String]>,
    indices: Range<usize>,
    source: Arc<Source>,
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
        Members::new(columns, 0..count, move |index, row| {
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
                return Err(invalid(format!(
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
    /// indices. One that failed earlier is not started, and keeps its reason.
    ///
    /// # Errors
    ///
    /// A column that the earlier model does not have.
    pub fn from_results(columns: &[&str], results: &Results) -> Result<Members, Error> {
        let position = |name: &&str| results.names().position(name, &Kind::ALL);
        let positions = columns.iter().map(position).collect::<Result<Vec<_>, _>>()?;
        let (results, indices) = (results.clone(), results.indices());
        Ok(Members::new(columns, indices.clone(), move |index, row| {
            let member = results.member(index - indices.start);
            row.iter_mut().zip(&positions).for_each(|(value, &at)| *value = member.record()[at]);
            member.failure().map(|failure| Failure { inherited: true, ..failure.clone() })
        }))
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
            return Err(invalid(message));
        }
        Ok(Members { indices, ..self.clone() })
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
        columns: &[&str],
        indices: Range<usize>,
        source: impl Fn(usize, &mut [f64]) -> Option<Failure> + Send + Sync + 'static,
    ) -> Members {
        let columns = columns.iter().map(|&name| name.to_owned()).collect();
        Members { columns, indices, source: Arc::new(source) }
    }

    pub(super) fn indices(&self) -> Range<usize> {
        self.indices.clone()
    }

    pub(super) fn fill(&self, index: usize, row: &mut [f64]) -> Option<Failure> {
        row.fill(f64::NAN);
        (self.source)(index, row)
    }

    /// The place of each column among a member's values.
    pub(super) fn positions(&self, names: &Names) -> Result<Vec<usize>, Error> {
        let mut taken = vec![false; names.total()];
        let position = |name: &String| {
            let position = names.position(name, &[Kind::Parameter, Kind::State])?;
            if std::mem::replace(&mut taken[position], true) {
                let message = format!("duplicate column: the members set `{name}` twice; drop one");
                return Err(Error::new(ErrorKind::InvalidName, message));
            }
            Ok(position)
        };
        self.columns.iter().map(position).collect()
    }
}

impl fmt::Debug for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut members = f.debug_struct("Members");
        members
            .field("columns", &self.columns)
            .field("indices", &self.indices)
            .finish_non_exhaustive()
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidMembers, message)
}
