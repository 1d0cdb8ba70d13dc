//! Results and statistics as CSV: UTF-8, commas, and floats that read back exactly.

use std::fmt::Write as _;
use std::io::Write;

use crate::ensemble::{Member, Results};
use crate::error::{Error, ErrorKind};
use crate::model::Kind;
use crate::statistics::Statistics;

const QUANTILES: [(&str, f64); 5] =
    [("q05", 0.05), ("q25", 0.25), ("median", 0.5), ("q75", 0.75), ("q95", 0.95)];

pub(crate) fn cannot_write(error: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Io,
        format!(
            "the table could not be written ({error}); check the destination and its free space"
        ),
    )
}

/// Puts an apostrophe wherever a spreadsheet could see a formula begin. One that splits at semicolons
/// or tabs sees a new cell after each of those.
fn as_text(name: &str) -> String {
    let guard = |part: &str| {
        let is_formula = part
            .trim_start_matches(|c: char| c.is_whitespace() || c == '"')
            .starts_with(['=', '+', '-', '@']);
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    name.split_inclusive([';', '\t', '\n', '\r']).map(guard).collect()
}

struct Sheet<W: Write> {
    writer: csv::Writer<W>,
    buffer: String,
}

impl<W: Write> Sheet<W> {
    /// Spreadsheets need a byte-order mark to read anything but ASCII.
    fn new(
        mut out: W,
        is_ascii: bool,
        header: impl IntoIterator<Item = String>,
    ) -> Result<Self, Error> {
        out.write_all(if is_ascii { b"" } else { "\u{feff}".as_bytes() }).map_err(cannot_write)?;
        let mut writer = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(out);
        writer.write_record(header).map_err(cannot_write)?;
        Ok(Sheet { writer, buffer: String::new() })
    }

    fn cell(&mut self, value: std::fmt::Arguments) -> Result<(), Error> {
        self.buffer.clear();
        self.buffer.write_fmt(value).map_err(cannot_write)?;
        self.writer.write_field(&self.buffer).map_err(cannot_write)
    }

    /// An empty cell stands for no value.
    fn number(&mut self, value: Option<f64>) -> Result<(), Error> {
        match value.filter(|value| !value.is_nan()) {
            Some(value) => self.cell(format_args!("{value:?}")),
            None => self.cell(format_args!("")),
        }
    }

    fn end_row(&mut self) -> Result<(), Error> {
        self.writer.write_record(None::<&[u8]>).map_err(cannot_write)
    }

    fn finish(mut self) -> Result<(), Error> {
        self.writer.flush().map_err(cannot_write)
    }
}

/// Writes members one after another.
pub(crate) struct MemberWriter<W: Write> {
    sheet: Sheet<W>,
    positions: Vec<usize>,
}

impl<W: Write> MemberWriter<W> {
    /// For members of results such as `like`.
    pub fn new(out: W, like: &Results, names: &[&str]) -> Result<Self, Error> {
        let positions = names
            .iter()
            .map(|name| like.names().position(name, &Kind::ALL))
            .collect::<Result<_, _>>()?;
        let own = ["member", "status", "time"].map(|name| {
            let mut name = name.to_owned();
            while names.contains(&name.as_str()) {
                name.push('_');
            }
            name
        });
        let header = own.into_iter().chain(names.iter().map(|name| as_text(name)));
        Ok(MemberWriter {
            sheet: Sheet::new(out, names.iter().all(|name| name.is_ascii()), header)?,
            positions,
        })
    }

    pub fn write(&mut self, member: Member) -> Result<(), Error> {
        for row in member.table_rows() {
            self.sheet.cell(format_args!("{}", member.index()))?;
            self.sheet.cell(format_args!("{}", member.status()))?;
            self.sheet.number(Some(row.time))?;
            for &position in &self.positions {
                self.sheet.number(member.trusted_value(row, position))?;
            }
            self.sheet.end_row()?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), Error> {
        self.sheet.finish()
    }
}

impl Results {
    /// Writes the columns `member`, `status`, `time` and then `names`, in the order of the members.
    ///
    /// A member has a row for each of its [`times`](Member::times), or else one for its end. One that
    /// an event or a steady state ended always has a row for that end. One that failed has a single
    /// row, with its parameters and with empty cells for its states and outputs. A name that a
    /// spreadsheet could take for a formula gets an apostrophe in front.
    ///
    /// # Errors
    ///
    /// An unknown name, before anything is written, or a failure to write.
    pub fn write_csv(&self, out: impl Write, names: &[&str]) -> Result<(), Error> {
        let mut writer = MemberWriter::new(out, self, names)?;
        self.iter().try_for_each(|member| writer.write(member))?;
        writer.finish()
    }
}

impl Statistics {
    /// Writes a row for each name at each save point, and one at the end with an empty `time`.
    ///
    /// The columns are `name`, `time`, `count`, `failed`, `left_out` (for any other reason), `mean`,
    /// `variance`, `standard_error`, `min`, `min_member`, `max`, `max_member`, `q05`, `q25`, `median`,
    /// `q75` and `q95`.
    ///
    /// # Errors
    ///
    /// A failure to write.
    pub fn write_csv(&self, out: impl Write) -> Result<(), Error> {
        let header = "name time count failed left_out mean variance standard_error min min_member max max_member";
        let header =
            header.split(' ').chain(QUANTILES.map(|quantile| quantile.0)).map(str::to_owned);
        let mut sheet = Sheet::new(out, self.names().all(str::is_ascii), header)?;
        let (failed, others) =
            (self.summary().failed(), self.summary().succeeded() + self.summary().cancelled());
        for name in self.names() {
            let saved = self.times().iter().copied().map(Some).zip(self.series(name)?);
            for (time, tally) in saved.chain([(None, self.get(name)?)]) {
                sheet.cell(format_args!("{}", as_text(name)))?;
                sheet.number(time)?;
                for count in [tally.count(), failed, others - tally.count()] {
                    sheet.cell(format_args!("{count}"))?;
                }
                for value in [tally.mean(), tally.variance(), tally.standard_error()] {
                    sheet.number(value)?;
                }
                for extreme in [tally.min(), tally.max()] {
                    sheet.number(extreme.map(|extreme| extreme.0))?;
                    sheet.cell(format_args!(
                        "{}",
                        extreme.map_or(String::new(), |extreme| extreme.1.to_string())
                    ))?;
                }
                QUANTILES
                    .iter()
                    .try_for_each(|quantile| sheet.number(tally.quantile(quantile.1)))?;
                sheet.end_row()?;
            }
        }
        sheet.finish()
    }
}
