//! [`CsvReader`]: members from a table as people save it.

use std::path::Path;

use super::header::{self, Header, trimmed};
use super::numbers::{self, Marks};
use super::{malformed, text};
use crate::ensemble::Members;
use crate::error::{Error, ErrorKind};
use crate::model::{Kind, Model, Names};

const MAX_BYTES: u64 = 1 << 30;
/// What a spreadsheet's last row is often called.
const SUMMARY_LABELS: [&str; 4] = ["total", "totals", "grand total", "sum"];
const INPUTS: [Kind; 2] = [Kind::Parameter, Kind::State];

/// Reads [`Members`] from a CSV file whose columns name a model's parameters and states.
///
/// It takes UTF-8, UTF-16 and Windows-1252; commas, semicolons or tabs between cells; decimal points
/// or commas; exponents such as `1.0D-3`; any case in the header; titles above it; and stray spaces,
/// empty rows and rows that start with `#`. It never guesses at a number that has two readings.
///
/// ```
/// # use lockstep_ode::{CsvReader, Model};
/// # let model = Model::build(|m| {
/// #     let (k, y) = (m.parameter("k", 1.0), m.state("y", 1.0));
/// #     m.equation(y.der(), -k * y);
/// # })?;
/// let file = "Runs of May\nlabel;K;y\nslow;0,5;1\nfast;2,5E3;1\n";
/// let members = CsvReader::new(&model).ignore(&["label"]).parse(file.as_bytes())?;
/// assert_eq!(members.len(), 2);
/// # Ok::<(), lockstep_ode::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CsvReader {
    model: Model,
    only: Option<Vec<String>>,
    ignored: Vec<String>,
}

impl CsvReader {
    /// Reads every column, and refuses one that names nothing in the model.
    pub fn new(model: &Model) -> Self {
        CsvReader { model: model.clone(), only: None, ignored: Vec::new() }
    }

    /// Passes over the columns with these names. The empty name is that of an index saved by pandas.
    pub fn ignore(mut self, columns: &[&str]) -> Self {
        self.ignored.extend(columns.iter().map(|name| name.to_lowercase()));
        self
    }

    /// Requires these columns, and passes over all others.
    pub fn only(self, columns: &[&str]) -> Self {
        Self { only: Some(columns.iter().map(|&name| name.to_owned()).collect()), ..self }
    }

    /// Reads a file of up to 1 GiB.
    ///
    /// # Errors
    ///
    /// A file that cannot be read, and those of [`parse`](Self::parse).
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Members, Error> {
        let members =
            text::read_bytes(path.as_ref(), MAX_BYTES).and_then(|bytes| self.members(&bytes));
        members.map_err(|error| error.about(path.as_ref().display()))
    }

    /// Reads the contents of a file.
    ///
    /// # Errors
    ///
    /// A column that is missing, unknown or there twice; a row of the wrong length; a cell that is
    /// empty, ambiguous or no number. The message gives the line and the column. A cell that says
    /// `NaN` is no error here: it fails its member.
    pub fn parse(&self, contents: &[u8]) -> Result<Members, Error> {
        self.members(contents).map_err(|error| error.about("the table"))
    }

    fn names(&self) -> &Names {
        &self.model.system.definition.names
    }

    fn members(&self, bytes: &[u8]) -> Result<Members, Error> {
        let wanted: Vec<&String> = match &self.only {
            Some(only) => only.iter().collect(),
            None => INPUTS.iter().flat_map(|&kind| self.names().of(kind)).collect(),
        };
        wanted.iter().try_for_each(|name| self.names().find(name, &INPUTS).map(drop))?;
        let mut by_case = rustc_hash::FxHashMap::<String, Vec<&str>>::default();
        wanted.iter().for_each(|name| by_case.entry(name.to_lowercase()).or_default().push(name));
        // The crate's own files have an apostrophe before a name that could be a formula.
        let matches = |cell: &str| {
            let alike = |cell: &str| {
                by_case.get(&cell.to_lowercase()).map(|alike| (cell.to_owned(), alike))
            };
            match alike(cell).or_else(|| alike(cell.strip_prefix('\'')?)) {
                Some((cell, alike)) => alike
                    .iter()
                    .find(|name| **name == cell)
                    .map_or(alike.clone(), |&name| vec![name]),
                None => Vec::new(),
            }
        };

        let text = text::decode(bytes)?;
        let header = header::find(&text, |cell| !matches(cell).is_empty());
        let header = header.ok_or_else(|| {
            malformed("has no header; its first row must name the columns".to_owned())
        })?;
        let columns = self.columns(&header, matches)?;
        let values = read_rows(&text, &header, &columns)?;
        let names: Vec<&str> = columns.iter().filter_map(Column::name).collect();
        Members::from_rows(&names, values.chunks(names.len()))
    }

    fn columns<'a>(
        &self,
        header: &Header,
        matches: impl Fn(&str) -> Vec<&'a str>,
    ) -> Result<Vec<Column<'a>>, Error> {
        let (mut columns, mut taken) = (Vec::new(), rustc_hash::FxHashSet::default());
        for (cell, number) in header.cells.iter().zip(1..) {
            let place = format!("line {}, column {number}", header.line);
            let ignored = self.ignored.contains(&cell.to_lowercase());
            columns.push(match matches(cell)[..] {
                _ if ignored => Column::Ignored,
                [name] if taken.insert(name) => Column::Read(name),
                [name] => {
                    return Err(malformed(format!(
                        "{place}: `{name}` has a column already; remove one"
                    )));
                }
                [a, b, ..] => {
                    return Err(malformed(format!(
                        "{place}: `{cell}` could be `{a}` or `{b}`; write it exactly"
                    )));
                }
                [] if self.only.is_some() => Column::Ignored,
                [] if cell.is_empty() => Column::Blank,
                [] => {
                    let unknown = self
                        .names()
                        .find(cell, &INPUTS)
                        .err()
                        .map_or(String::new(), |error| error.to_string());
                    return Err(Error::new(
                        ErrorKind::UnknownName,
                        format!("{place}: {unknown} (or `ignore` the column)"),
                    ));
                }
            });
        }
        let missing = self.only.iter().flatten().find(|name| !taken.contains(name.as_str()));
        match missing {
            Some(name) => Err(malformed(format!(
                "line {}: the header has no column `{name}`; add it",
                header.line
            ))),
            None if taken.is_empty() => Err(malformed(format!(
                "line {}: the header names no input of the model",
                header.line
            ))),
            None => Ok(columns),
        }
    }
}

#[derive(Clone, Copy)]
enum Column<'a> {
    Read(&'a str),
    Ignored,
    /// It has no name, so it must have no values.
    Blank,
}

impl<'a> Column<'a> {
    fn name(&self) -> Option<&'a str> {
        if let Column::Read(name) = *self { Some(name) } else { None }
    }
}

/// The values of the columns that are read, row by row.
fn read_rows(text: &str, header: &Header, columns: &[Column]) -> Result<Vec<f64>, Error> {
    let (rows, mut record) = (&text[header.end..], csv::StringRecord::new());
    let (mut reader, mut values, mut marks) =
        (header::records(rows, header.delimiter), Vec::new(), Marks::new());
    let named = header.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    while reader.read_record(&mut record).map_err(|error| malformed(error.to_string()))? {
        // The position is where reading began, which may be at some empty lines.
        let from = record.position().map_or(0, |position| position.byte() as usize);
        let line = || {
            1 + text[..text.len() - rows[from..].trim_start_matches('\n').len()]
                .matches('\n')
                .count()
        };
        let cell = |k: usize| trimmed(record.get(k).unwrap_or(""));
        let is_comment = cell(0).starts_with('#')
            && (record.len() < named || cell(0).starts_with("# ") && columns[0].name().is_some());
        if is_comment || (0..record.len()).all(|k| cell(k).is_empty()) {
            continue;
        }
        if record.iter().any(|cell| cell.contains('\n'))
            && rows[from..reader.position().byte() as usize].matches('"').count() % 2 == 1
        {
            return Err(malformed(format!(
                "line {}: a quotation mark is never closed; remove it",
                line()
            )));
        }
        for k in 0..record.len().max(named) {
            let place = || format!("line {}, column {}", line(), k + 1);
            match columns.get(k) {
                Some(Column::Read(name)) if cell(k).is_empty() => {
                    return Err(malformed(format!(
                        "{}: `{name}` has no value; fill it in or remove the row",
                        place()
                    )));
                }
                Some(Column::Read(name)) => {
                    let quoted = || {
                        format!(
                            "{}: `{}` under `{name}`",
                            place(),
                            cell(k).chars().take(40).collect::<String>()
                        )
                    };
                    let number = numbers::parse(cell(k));
                    let number = number.ok_or_else(|| {
                        malformed(format!("{} is not a number; write digits alone", quoted()))
                    })?;
                    marks.note(number, quoted);
                    values.push(number.value);
                }
                Some(Column::Ignored) if k >= record.len() => {
                    return Err(malformed(format!(
                        "{}: the row ends early, so its cells may have moved; give it all {named}",
                        place()
                    )));
                }
                Some(Column::Ignored)
                    if SUMMARY_LABELS.iter().any(|label| cell(k).eq_ignore_ascii_case(label)) =>
                {
                    return Err(malformed(format!(
                        "{}: a row labelled `{}` sums up the others; remove it, or relabel it if it is a member",
                        place(),
                        cell(k)
                    )));
                }
                Some(Column::Ignored) if k < named => {}
                _ if cell(k).is_empty() => {}
                _ => {
                    return Err(malformed(format!(
                        "{}: the value has no name above it; name or `ignore` its column, and with decimal commas put semicolons between cells",
                        place()
                    )));
                }
            }
        }
    }
    let has_semicolons = header.delimiter == b';' && header.cells.len() > 1;
    match marks.doubt(if has_semicolons { ',' } else { '.' }) {
        Some((cell, why)) => Err(malformed(format!("{cell} {why}"))),
        None => Ok(values),
    }
}
