//! Finds the place in a member's values that each column of an ensemble sets.

use crate::error::{Error, ErrorKind};
use crate::model::{Definition, Kind, derivative_name};

#[derive(Clone, Debug)]
pub(super) enum Column {
    Named(String),
    /// The derivative of a named column by an input of an earlier solve. Only a solver with that input reads it.
    Carried {
        of: String,
        by: String,
    },
}

impl Column {
    pub fn name(&self) -> Option<&str> {
        if let Column::Named(name) = self { Some(name) } else { None }
    }

    fn position(&self, definition: &Definition) -> Result<Option<usize>, Error> {
        let names = &definition.names;
        let (of, by) = match self {
            Column::Named(name) => {
                return definition
                    .start_of_derivative(name)
                    .map_or_else(|| names.input_position(name), Ok)
                    .map(Some);
            }
            Column::Carried { of, by } => (of, by),
        };
        if definition.gradients.iter().all(|input| input.name != *by)
            || definition.start_of_derivative(of).is_some()
        {
            return Ok(None);
        }
        if names.input_position(of)? >= names.offset(Kind::State) {
            return Ok(definition.start_of_derivative(&derivative_name(of, by)));
        }
        Err(Error::members(format!(
            "the parameter `{of}` is a result of an earlier solve, so the gradients by `{by}` would miss that part; make it \
             a state whose der() is 0, or leave `{by}` out of the gradients of one solve"
        )))
    }
}

/// `None` for a column that is not read.
pub(super) fn positions(
    columns: &[Column],
    definition: &Definition,
) -> Result<Vec<Option<usize>>, Error> {
    let mut is_taken = vec![false; definition.names.total()];
    let position = |column: &Column| {
        let position = column.position(definition)?;
        match column.name().zip(position) {
            Some((name, at)) if std::mem::replace(&mut is_taken[at], true) => Err(set_twice(name)),
            _ => Ok(position),
        }
    };
    columns.iter().map(position).collect()
}

pub(super) fn set_twice(name: &str) -> Error {
    Error::new(
        ErrorKind::InvalidName,
        format!("duplicate column: the members set `{name}` twice; drop one"),
    )
}
