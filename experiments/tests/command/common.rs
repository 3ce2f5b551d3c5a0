//! Running the command, and reading what it wrote.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::process::Command;

pub type Row = HashMap<String, String>;

/// The command, with `words` as its arguments, to be run in `folder`.
pub fn experiments(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_experiments"));
    command.current_dir(folder).args(words.split_whitespace());
    command
}

/// Asserts the exit code, and returns standard error.
pub fn exits(code: i32, command: &mut Command) -> String {
    let output = command.output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(code), "{errors}");
    errors
}

/// Every file under `folder`, by its path from there.
pub fn files(folder: &Path) -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        if path.is_dir() {
            found.extend(
                files(&path).into_iter().map(|(inner, text)| (format!("{name}/{inner}"), text)),
            );
        } else {
            found.insert(name.into(), std::fs::read_to_string(&path).unwrap());
        }
    }
    found
}

pub fn rows(table: &str) -> Vec<Row> {
    csv::Reader::from_reader(table.as_bytes()).into_deserialize().map(Result::unwrap).collect()
}

/// The named cells of a row, with spaces between them.
pub fn cells(row: &Row, columns: &str) -> String {
    columns.split(' ').map(|column| row[column].as_str()).collect::<Vec<_>>().join(" ")
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}
