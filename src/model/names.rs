//! The names of a model's parameters, states and outputs.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::error::{Error, ErrorKind, list};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Parameter,
    State,
    Output,
}

impl Kind {
    pub const ALL: [Kind; 3] = [Kind::Parameter, Kind::State, Kind::Output];

    pub fn word(self) -> &'static str {
        match self {
            Kind::Parameter => "parameter",
            Kind::State => "state",
            Kind::Output => "output",
        }
    }
}

const INPUTS: [Kind; 2] = [Kind::Parameter, Kind::State];

#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    by_kind: [Vec<String>; 3],
    lookup: FxHashMap<String, (Kind, usize)>,
    /// Further names of columns, each with the parameter that it sets.
    pub aliases: BTreeMap<String, usize>,
}

impl Names {
    pub fn of(&self, kind: Kind) -> &[String] {
        &self.by_kind[kind as usize]
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.of(kind).len()
    }

    /// Adds the name even where it is refused, so that numbering can go on.
    pub fn declare(&mut self, kind: Kind, name: &str) -> Result<(), Error> {
        let earlier = self.lookup.insert(name.to_owned(), (kind, self.count(kind)));
        self.by_kind[kind as usize].push(name.to_owned());
        let problem = match earlier {
            _ if name.trim().is_empty() => {
                format!("{} {} has an empty name; give it one", kind.word(), self.count(kind))
            }
            Some((other, _)) => format!(
                "duplicate name: the {} `{name}` has the name of an earlier {}; rename one of them",
                kind.word(),
                other.word()
            ),
            None => return Ok(()),
        };
        Err(Error::new(ErrorKind::InvalidName, problem))
    }

    /// The kind and the number of a name, which must be of one of the `wanted` kinds.
    pub fn find(&self, name: &str, wanted: &[Kind]) -> Result<(Kind, usize), Error> {
        let found = self.lookup.get(name).copied();
        if let Some(found) = found.filter(|(kind, _)| wanted.contains(kind)) {
            return Ok(found);
        }
        let words = wanted.iter().map(|kind| kind.word()).collect::<Vec<_>>().join(" or ");
        let words = words.replacen(" or ", ", ", wanted.len().saturating_sub(2));
        let candidates = || wanted.iter().flat_map(|&kind| self.of(kind));
        let message = match (found, nearest(name, candidates().map(String::as_str))) {
            (Some((kind, _)), _) => {
                format!("`{name}` is one of the model's {}s, but a {words} is needed", kind.word())
            }
            (None, Some(nearest)) => {
                format!("the model has no {words} named `{name}`; did you mean `{nearest}`?")
            }
            (None, None) if candidates().next().is_none() => {
                format!("the model has no {words} named `{name}`, nor any other; declare it")
            }
            (None, None) => format!(
                "the model has no {words} named `{name}`; it has {}",
                list(candidates().map(|name| format!("`{name}`")))
            ),
        };
        Err(Error::new(ErrorKind::UnknownName, message))
    }

    /// The place of a name in a member's values: its parameters, then states, then outputs.
    pub fn position(&self, name: &str, wanted: &[Kind]) -> Result<usize, Error> {
        let (kind, index) = self.find(name, wanted)?;
        Ok(self.offset(kind) + index)
    }

    /// The same for a name of any kind, which need not exist.
    pub fn known_position(&self, name: &str) -> Option<usize> {
        self.lookup.get(name).map(|&(kind, index)| self.offset(kind) + index)
    }

    /// The names of all columns that members can have.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        let own = INPUTS
            .iter()
            .flat_map(|&kind| self.of(kind))
            .filter(|&name| !self.aliases.contains_key(name));
        own.chain(self.aliases.keys()).map(String::as_str)
    }

    /// The place in a member's values that a column sets.
    pub fn input_position(&self, column: &str) -> Result<usize, Error> {
        self.aliases
            .get(column)
            .map_or_else(|| self.position(column, &INPUTS), |&parameter| Ok(parameter))
    }

    /// Where the values of one kind start among a member's values.
    pub fn offset(&self, kind: Kind) -> usize {
        self.by_kind[..kind as usize].iter().map(Vec::len).sum()
    }

    pub fn total(&self) -> usize {
        self.by_kind.iter().map(Vec::len).sum()
    }
}

/// The candidate that looks most like a misspelling of `name`, if any does.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let folded = |text: &str| text.trim().chars().take(100).collect::<String>().to_lowercase();
    let name = folded(name);
    let distance = |other: &str| strsim::damerau_levenshtein(&name, &folded(other));
    let (distance, best) = candidates.map(|other| (distance(other), other)).min_by_key(|c| c.0)?;
    (2 * distance <= name.chars().count().max(best.chars().count())).then_some(best)
}
