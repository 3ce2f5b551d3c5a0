//! The report's file, which never replaces a README that someone else wrote.

use std::path::Path;

use anyhow::Result;
use cli_support::terminal::usage;

const FILE: &str = "README.md";
const SIGNATURE: &str = "Written by `experiments` from the tables beside it.";

/// Makes the output folder. A run that writes a `report` refuses to replace someone's own README.
pub fn prepare_folder(folder: &Path, report: bool) -> Result<()> {
    let path = folder.join(FILE);
    if report
        && std::fs::read(&path)
            .is_ok_and(|text| !String::from_utf8_lossy(&text).contains(SIGNATURE))
    {
        return usage(format!(
            "{} is not an earlier report, and would be replaced; give another --out",
            path.display()
        ));
    }
    cli_support::output::prepare_folder(folder)
}

/// The report's file, from its paragraphs.
pub fn from_blocks(blocks: Vec<String>) -> (String, Vec<u8>) {
    (FILE.into(), format!("{}\n\n{SIGNATURE}\n", blocks.join("\n\n")).into())
}
