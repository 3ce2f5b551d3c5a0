//! A model's results as tidy tables.

use std::io::{self, Write};

use super::scores::spreadsheet_text;
use crate::error::Result;
use crate::fit::RankTable;
use crate::model::Model;

/// One value of a [`Table`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// The value does not apply, or the model does not hold it.
    Empty,
    /// A count, or a mode, place or direction counting from 1.
    Whole(usize),
    /// A measure.
    Number(f64),
    /// A name.
    Text(String),
    /// True or false.
    Flag(bool),
}

/// Named columns, whose rows are made as they are read.
#[non_exhaustive]
pub struct Table<'a> {
    /// The name of its file, without `.csv`.
    pub name: &'static str,
    /// The columns' names. A later release may add more at the end.
    pub header: Vec<String>,
    /// One cell for each column.
    pub rows: Box<dyn Iterator<Item = Vec<Cell>> + Send + 'a>,
}

impl<'a> Table<'a> {
    pub(crate) fn new(
        name: &'static str,
        header: &str,
        rows: impl Iterator<Item = Vec<Cell>> + Send + 'a,
    ) -> Self {
        Self { name, header: header.split(',').map(String::from).collect(), rows: Box::new(rows) }
    }

    /// Writes it as CSV. A name that a spreadsheet would run as a formula gets a `'` in front.
    pub fn write(self, out: impl Write) -> Result<()> {
        let text = |cell: Cell| match cell {
            Cell::Empty => String::new(),
            Cell::Whole(count) => count.to_string(),
            Cell::Number(x) => format!("{x:?}"),
            Cell::Text(name) => spreadsheet_text(&name).into(),
            Cell::Flag(flag) => flag.to_string(),
        };
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(self.header).map_err(io::Error::from)?;
        for row in self.rows {
            csv.write_record(row.into_iter().map(text)).map_err(io::Error::from)?;
        }
        Ok(csv.flush()?)
    }
}

fn number(value: Option<f64>) -> Cell {
    value.map_or(Cell::Empty, Cell::Number)
}

fn text(name: Option<&String>) -> Cell {
    name.cloned().map_or(Cell::Empty, Cell::Text)
}

/// The cell of an `index`, which tables count from 1.
fn counted(index: usize) -> Cell {
    Cell::Whole(index + 1)
}

impl Model {
    /// The tables `loadings`, `directions`, `groups` and, for MCCA, `latent`. PCA and CCA have one
    /// mode, whose places are a sample's values in C order.
    pub fn tables(&self) -> Vec<Table<'_>> {
        [self.loadings(), self.directions(), self.groups()]
            .into_iter()
            .chain(self.latent())
            .collect()
    }

    fn loadings(&self) -> Table<'_> {
        let modes = self.projection.bases().iter().zip(self.axes_of_bases()).enumerate();
        let rows = modes.flat_map(|(k, (basis, axis))| {
            let entries = ndarray::indices((basis.ncols(), basis.nrows())).into_iter();
            entries.map(move |(r, at)| {
                let name = text(axis.places.as_ref().map(|places| &places[at]));
                vec![
                    counted(k),
                    counted(at),
                    name,
                    counted(r),
                    Cell::Number(basis[(at, r)]),
                    text(axis.name.as_ref()),
                ]
            })
        });
        Table::new("loadings", "mode,place,name,direction,loading,mode_name", rows)
    }

    fn directions(&self) -> Table<'_> {
        let modes = self.projection.ranks().into_iter().zip(self.axes_of_bases()).enumerate();
        let rows = modes.flat_map(move |(k, (rank, axis))| {
            (0..rank).map(move |r| {
                let share = self.component_variance().map(|shares| shares[k][r]);
                let variance = share.zip(self.total_variance()).map(|(share, total)| share * total);
                let angle = self.held_out().map(|held| held.angles[k][r]);
                vec![
                    counted(k),
                    counted(r),
                    number(share),
                    number(variance),
                    number(angle),
                    text(axis.name.as_ref()),
                ]
            })
        });
        Table::new("directions", "mode,direction,variance_share,variance,angle,mode_name", rows)
    }

    fn groups(&self) -> Table<'_> {
        let means = self.projection.means();
        let fits = self.mcca().and_then(|mcca| mcca.groups.as_ref());
        let rows = means.names().iter().enumerate().map(move |(g, name)| {
            let samples =
                if self.from_covariances { Cell::Empty } else { Cell::Whole(means.counts()[g]) };
            let measures = [
                fits.map(|fits| fits.errors[g]),
                fits.map(|fits| fits.shares[g]),
                self.held_out().and_then(|held| held.groups[g]),
                self.held_out().and_then(|held| held.own.as_ref()?[g]),
            ];
            [text(Some(name)), samples].into_iter().chain(measures.map(number)).collect()
        });
        Table::new("groups", "group,samples,covariance_error,share,held_out,held_out_own", rows)
    }

    fn latent(&self) -> Option<Table<'_>> {
        let modes = &self.mcca()?.latent;
        let rows = self.projection.means().names().iter().enumerate().flat_map(move |(g, name)| {
            modes.iter().enumerate().flat_map(move |(k, latent)| {
                let entries = ndarray::indices((latent.dim().1, latent.dim().2)).into_iter();
                entries.map(move |(i, j)| {
                    vec![
                        text(Some(name)),
                        counted(k),
                        counted(i),
                        counted(j),
                        Cell::Number(latent[(g, i, j)]),
                    ]
                })
            })
        });
        Some(Table::new("latent", "group,mode,row,column,value", rows))
    }
}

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
        let ranks = String::from_iter((1..=self.auto.ranks.len()).map(|k| format!("rank_{k},")));
        Table::new("ranks", &(ranks + "cr,explained_variance,auto"), rows)
    }
}
