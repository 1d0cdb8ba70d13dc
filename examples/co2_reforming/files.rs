//! Operating points from a CSV file, and outlets to one.

use std::fs::File;
use std::path::Path;

use lockstep_ode::{Members, Results};

use crate::Outcome;
use crate::reactor::PARAMETERS;

#[rustfmt::skip]
const OUTPUTS: [&str; 10] =
    ["conv_CH4", "conv_CO2", "H2_CO", "X_CH4", "X_CO2", "X_CO", "X_H2", "X_H2O", "X_O2", "X_N2"];

pub fn read_points(path: &Path) -> Outcome<Members> {
    let read = || -> Outcome<Members> {
        let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_path(path)?;
        let header = reader.headers()?.clone();
        let column = |name: &&str| {
            header
                .iter()
                .position(|cell| cell == *name)
                .ok_or(format!("no column `{name}`; add it"))
        };
        let columns = PARAMETERS.iter().map(column).collect::<Result<Vec<_>, _>>()?;
        let mut rows = Vec::new();
        for (record, line) in reader.records().zip(2..) {
            let record = record?;
            let number = |&k: &usize| {
                record[k]
                    .parse()
                    .map_err(|_| format!("line {line}: `{}` needs a number", &header[k]))
            };
            rows.push(columns.iter().map(number).collect::<Result<Vec<f64>, _>>()?);
        }
        Ok(Members::from_rows(&PARAMETERS, rows)?)
    };
    read().map_err(|error| format!("{}: {error}", path.display()).into())
}

/// Called before the solve, so that a bad path costs no work.
pub fn create(path: &Path) -> Outcome<File> {
    File::create(path).map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

pub fn write_outlets(outlets: &Results, file: File) -> Outcome {
    let mut writer = csv::Writer::from_writer(file);
    writer.write_record(PARAMETERS.iter().chain(&["status"]).chain(&OUTPUTS))?;
    for member in outlets.iter() {
        let cell =
            |value: Result<f64, _>| value.map_or(String::new(), |value| format!("{value:?}"));
        let inputs = PARAMETERS.map(|name| cell(member.last_good(name)));
        let outputs = OUTPUTS.map(|name| cell(member.get(name)));
        writer.write_record(inputs.iter().chain([&member.status().to_string()]).chain(&outputs))?;
    }
    Ok(writer.flush()?)
}
