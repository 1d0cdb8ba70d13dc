//! Finds the header of a CSV file below any titles, and the delimiter with it.

/// How many lines that are not blank may stand above the header.
const LINES_SEARCHED: usize = 200;
/// With a single column they all fit, and the first leaves a decimal comma alone.
const DELIMITERS: [u8; 4] = [b';', b',', b'\t', b'|'];

pub(super) struct Header {
    /// Counted from 1.
    pub line: usize,
    pub delimiter: u8,
    pub cells: Vec<String>,
    /// Where the rows begin in the text.
    pub end: usize,
}

pub(super) fn records(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
}

/// A cell without the spaces, quotes and invisible marks around it.
pub(super) fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}'))
}

/// The first line with the most known names. The search ends at the first row of numbers, so no data
/// is ever taken for a title. With no known name at all, it is the line above that row.
pub(super) fn find(text: &str, is_known: impl Fn(&str) -> bool) -> Option<Header> {
    let lines = text.split_inclusive('\n').zip(1..).scan(0, |start, (content, line)| {
        Some((content, line, std::mem::replace(start, *start + content.len())))
    });
    let mut best: Option<(usize, Header)> = None;
    for (content, line, start) in
        lines.filter(|line| !trimmed(line.0).is_empty()).take(LINES_SEARCHED)
    {
        let is_known = &is_known;
        let readings = DELIMITERS.into_iter().filter_map(|delimiter| {
            let mut reader = records(&text[start..], delimiter);
            // A quoted name may hold a line break, but a title's stray quote must not swallow the file.
            let closed = text[start..].split_inclusive('\n').take(5).scan(0, |quotes, part| {
                *quotes += part.matches('"').count();
                Some(*quotes % 2 == 0)
            });
            if !closed.into_iter().any(|closed| closed) {
                reader = records(content, delimiter);
            }
            let record = reader.records().next()?.ok()?;
            let cells: Vec<String> = record.iter().map(|cell| trimmed(cell).to_owned()).collect();
            let known = cells.iter().filter(|cell| is_known(cell)).count();
            Some((
                known,
                Header { line, delimiter, cells, end: start + reader.position().byte() as usize },
            ))
        });
        let better = |a: &(usize, Header), b: &(usize, Header)| {
            (b.0, b.1.cells.len()).cmp(&(a.0, a.1.cells.len()))
        };
        let Some((known, header)) = readings.min_by(better) else { continue };
        let is_number = |cell: &String| cell.replace(',', ".").parse::<f64>().is_ok();
        let numbers = header.cells.iter().filter(|cell| is_number(cell)).count();
        if known == 0
            && numbers > 0
            && 2 * numbers > header.cells.iter().filter(|cell| !cell.is_empty()).count()
        {
            if best
                .as_ref()
                .is_some_and(|best| best.0 > 0 || best.1.cells.len() == header.cells.len())
            {
                break;
            }
        } else if best.as_ref().is_none_or(|best| known > best.0 || best.0 == 0) {
            best = Some((known, header));
        }
    }
    best.map(|best| best.1)
}
