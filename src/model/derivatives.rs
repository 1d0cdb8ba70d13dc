//! Adds the inputs of gradients to a definition, and the names of the derivatives.

use super::definition::{Definition, Input};
use super::names::Kind;
use crate::error::{Error, ErrorKind};

/// The most values that the gradients may add to a row of results.
const MAX_DERIVATIVES: usize = 250_000;

pub(crate) fn derivative_name(of: &str, by: &str) -> String {
    format!("d({of})/d({by})")
}

impl Definition {
    /// The same model with further outputs. For each input in turn, they are the derivatives of the states, of the model's
    /// own outputs, and of the time.
    pub fn with_gradients(&self, inputs: &[String]) -> Result<Definition, Error> {
        let (mut whole, mut time) = (self.clone(), "time".to_owned());
        let own = Vec::from_iter(
            [Kind::State, Kind::Output].into_iter().flat_map(|kind| self.names.of(kind)),
        );
        while own.contains(&&time) {
            time.push('_');
        }
        if inputs.len().saturating_mul(own.len() + 1) > MAX_DERIVATIVES {
            let message = format!(
                "gradients of {} values by {} inputs pass the limit of {MAX_DERIVATIVES} derivatives; ask for some \
                 of the inputs at a time",
                own.len() + 1,
                inputs.len()
            );
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        let mut is_taken = vec![false; self.names.total()];
        for name in inputs {
            let position =
                self.names.input_position(name).map_err(|error| error.about("gradients"))?;
            if std::mem::replace(&mut is_taken[position], true) {
                let message =
                    format!("duplicate name: gradients are asked for by `{name}` twice; drop one");
                return Err(Error::new(ErrorKind::InvalidName, message));
            }
            whole.gradients.push(Input { name: name.clone(), position });
            for of in own.iter().copied().chain([&time]) {
                whole.names.declare(Kind::Output, &derivative_name(of, name))?;
            }
        }
        Ok(whole)
    }

    /// How many derivatives there are by each input.
    pub fn tangent_len(&self) -> usize {
        self.initial.len() + self.outputs.len() + 1
    }

    /// For a place in a row of results: that of the state or the output which it has, or has a derivative of. `None` for the time.
    pub fn source_of(&self, column: usize) -> Option<usize> {
        let own = self.tangent_len() - 1;
        Some(column.checked_sub(own).map_or(column, |derivative| derivative % self.tangent_len()))
            .filter(|&k| k < own)
    }

    /// Whether the output with this number is optional, or the derivative of one that is.
    pub fn is_optional(&self, output: usize) -> bool {
        let own = self
            .source_of(self.initial.len() + output)
            .and_then(|k| k.checked_sub(self.initial.len()));
        own.is_some_and(|own| self.optional_outputs.contains(&own))
    }

    /// The place among a member's values of the derivative of a state, if that is what has this name.
    pub fn start_of_derivative(&self, name: &str) -> Option<usize> {
        let position = self.names.known_position(name)?;
        (position.checked_sub(self.tangent_position(0))? % self.tangent_len() < self.initial.len())
            .then_some(position)
    }

    /// Names one of the derivatives by an input, for messages.
    pub fn describe_derivative(&self, input: usize, k: usize) -> String {
        format!(
            "the derivative `{}`",
            self.names.of(Kind::Output)[self.outputs.len() + input * self.tangent_len() + k]
        )
    }

    /// Where a member's values have the first derivative by an input.
    pub fn tangent_position(&self, input: usize) -> usize {
        self.defaults.len() + self.initial.len() + self.outputs.len() + input * self.tangent_len()
    }
}
