//! The choices of ranks as a table.

use super::table::ColumnType::{Flag, Number, Whole};
use super::table::{Cell, Table};
use crate::fit::RankTable;

impl RankTable {
    /// The choices and `auto` as the table `ranks`.
    pub fn table(&self) -> Table<'_> {
        let mut choices = Vec::from_iter(&self.choices);
        if !choices.contains(&&self.auto) {
            choices.insert(choices.partition_point(|choice| choice.cr <= self.auto.cr), &self.auto);
        }
        let rows = choices.into_iter().map(|choice| {
            let ranks = choice.ranks.iter().copied().map(Cell::Whole);
            let measures = [choice.cr, choice.explained_variance].map(Cell::Number);
            ranks.chain(measures).chain([Cell::Flag(*choice == self.auto)]).collect()
        });
        let ranks = Vec::from_iter((1..=self.auto.ranks.len()).map(|k| format!("rank_{k}")));
        let mut columns = Vec::from_iter(ranks.iter().map(|name| (name.as_str(), Whole)));
        columns.extend([("cr", Number), ("explained_variance", Number), ("auto", Flag)]);
        Table { name: "ranks", ..Table::new(&columns, rows) }
    }
}
