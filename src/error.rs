//! The error for a bad set-up, or for asking a member for a value that it does not have.

use std::fmt;

/// Why a model, solver or solve was refused, or why a member has no such value.
///
/// The message names the cause and the remedy. Its wording may change between releases, so
/// programs should match on [`Error::kind`].
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The sort of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name is empty or is used twice.
    InvalidName,
    /// The model has no such name, or it cannot be used in this place.
    UnknownName,
    /// The model is not a system that can be solved as it is written.
    InvalidModel,
    /// The model is a DAE whose index is above 1.
    HighIndex,
    /// A tolerance or another setting of the solver is out of range.
    InvalidSetting,
    /// The span, its save points or its stops make no sense.
    InvalidSpan,
    /// The members do not fit their own description.
    InvalidMembers,
    /// The model or the results would pass a stated limit of size.
    TooLarge,
    /// The native engine was asked for, but cannot run here.
    EngineUnavailable,
    /// A value was asked of a member that failed or was cancelled.
    MemberFailed,
    /// An output is NaN or infinite at the time that was asked for.
    NonFiniteOutput,
    /// A file's contents are malformed or ambiguous.
    InvalidFile,
    /// A mechanism uses a part of its format that this crate does not have.
    Unsupported,
    /// A file could not be read or written.
    Io,
    /// The run went wrong on another MPI rank, or the ranks disagree about it.
    OtherRank,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Error { kind, message: message.into() }
    }

    pub(crate) fn model(message: impl Into<String>) -> Self {
        Error::new(ErrorKind::InvalidModel, message)
    }

    pub(crate) fn members(message: impl Into<String>) -> Self {
        Error::new(ErrorKind::InvalidMembers, message)
    }

    pub(crate) fn model_too_large() -> Self {
        let message = "the model and its derivatives take more than 10 million operations; use a \
                       coarser model, or give a sum that many equations share a state and an \
                       algebraic equation of its own";
        Error::new(ErrorKind::TooLarge, message)
    }

    /// Puts what the error is about, such as a file, in front of its message.
    pub(crate) fn about(self, subject: impl fmt::Display) -> Self {
        Error { message: format!("{subject}: {}", self.message), ..self }
    }

    /// The sort of error, for programs to match on.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Readable, because this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} [{:?}]", self.message, self.kind)
    }
}

impl std::error::Error for Error {}

/// So that `?` works on opening a file, in a function that returns this error.
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Error::new(ErrorKind::Io, error.to_string())
    }
}

/// "a, b and c", cut short where there are many.
pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    const SHOWN: usize = 6;
    let mut items = items.into_iter();
    let mut shown: Vec<String> = items.by_ref().take(SHOWN).collect();
    match items.count() {
        0 => {}
        more => shown.push(format!("{more} more")),
    }
    match shown.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => shown.concat(),
    }
}
