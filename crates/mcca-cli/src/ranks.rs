//! `mcca ranks`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::output::{commit, stage_file};
use cli_support::terminal::{print, warn_of, watched};
use mcca::fronts::number;
use mcca::{RankChoice, RankTable};
use serde_json::json;

use crate::data::Data;

/// The percentages of the variance whose cheapest ranks are printed.
const PERCENTAGES: [u8; 5] = [50, 80, 90, 95, 99];

#[derive(Args)]
pub struct Ranks {
    /// Write as CSV every choice of ranks that keeps more variance than all cheaper ones
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: Data,
}

impl Ranks {
    pub fn run(self) -> Result<()> {
        let settings = self.data.settings();
        settings.check()?;
        let source = self.data.open()?;
        let settings = self.data.preprocessing.settings(settings, &source)?;
        let inputs = self.data.flags.files(&source);
        let staged = self.out.as_ref().map(|out| stage_file(out, &inputs)).transpose()?;
        let found = watched(|control| settings.control(control).rank_table(&source))?;
        if let Some((staged, out)) = staged.zip(self.out.as_ref()) {
            found.table().write(staged.file()).map_err(|error| error.writing(out))?;
            commit([staged])?;
        }
        warn_of(&found.warnings);
        print(if self.json { object(&found) } else { text(&found) })
    }
}

fn cheapest(found: &RankTable) -> impl Iterator<Item = (u8, &RankChoice)> {
    PERCENTAGES
        .into_iter()
        .filter_map(|percent| Some((percent, found.cheapest(f64::from(percent) / 100.0)?)))
}

fn object(found: &RankTable) -> String {
    let entry = |(percent, choice)| {
        let mut entry = json!(choice);
        entry["share"] = json!(f64::from(percent) / 100.0);
        entry
    };
    format!(
        "{:#}",
        json!({ "cheapest": Vec::from_iter(cheapest(found).map(entry)), "auto": found.auto })
    )
}

fn text(found: &RankTable) -> String {
    let aims = cheapest(found).map(|(percent, choice)| (format!("{percent}%"), choice));
    let mut lines =
        vec![format!("{:<8} {:<14} {:<10} explained variance", "to keep", "ranks", "CR")];
    for (aim, choice) in aims.chain([("auto".into(), &found.auto)]) {
        let ranks = Vec::from_iter(choice.ranks.iter().map(usize::to_string)).join(",");
        lines.push(format!(
            "{aim:<8} {ranks:<14} {:<10} {}",
            number(choice.cr),
            number(choice.explained_variance)
        ));
    }
    lines.push(
        "\nauto keeps every direction above the estimated level of noise. For images, lower ranks are often enough."
            .into(),
    );
    lines.join("\n")
}
