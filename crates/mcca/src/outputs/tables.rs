//! A model's results as tidy tables.

use std::io::{self, Write};

use super::scores::spreadsheet_text;
use crate::error::{Error, Result};
use crate::fit::RankTable;
use crate::model::{HYPOTHESES, Measure, Model, pairs_of};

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
    pub fn write(self, mut out: impl Write) -> Result<()> {
        self.write_csv(&mut out).map_err(Error::in_writing)
    }

    /// This is not generic, so that it is compiled once, here, and not in each caller.
    fn write_csv(self, out: &mut dyn Write) -> Result<()> {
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
    /// The tables `loadings`, `directions` and `groups`; `latent` for MCCA; and `variances`, `ratios` and
    /// `tests` if the model has their values. PCA and CCA have one mode, whose places are a sample's values in C order.
    pub fn tables(&self) -> Vec<Table<'_>> {
        let always = [self.loadings(), self.directions(), self.groups()];
        let optional = [self.latent(), self.group_variances(), self.ratios(), self.tests()];
        always.into_iter().chain(optional.into_iter().flatten()).collect()
    }

    /// The cell of the entry of `measure` for basis `k` at this `index`.
    fn cell<const N: usize>(&self, measure: Measure, k: usize, index: [usize; N]) -> Cell {
        number(self.value(measure, k, index))
    }

    fn loadings(&self) -> Table<'_> {
        let modes = self.projection.bases().iter().zip(self.axes_of_bases()).enumerate();
        let rows = modes.flat_map(move |(k, (basis, axis))| {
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
                    self.cell(Measure::LoadingSe, k, [at, r]),
                ]
            })
        });
        Table::new("loadings", "mode,place,name,direction,loading,mode_name,loading_se", rows)
    }

    fn directions(&self) -> Table<'_> {
        let modes = self.projection.ranks().into_iter().zip(self.axes_of_bases()).enumerate();
        let rows = modes.flat_map(move |(k, (rank, axis))| {
            (0..rank).map(move |r| {
                let share = self.component_variance().map(|shares| shares[k][r]);
                let variance = share.zip(self.total_variance()).map(|(share, total)| share * total);
                vec![
                    counted(k),
                    counted(r),
                    number(share),
                    number(variance),
                    self.cell(Measure::DirectionAngle, k, [r]),
                    text(axis.name.as_ref()),
                    self.cell(Measure::VarianceShareSe, k, [r]),
                ]
            })
        });
        let header = "mode,direction,variance_share,variance,angle,mode_name,variance_share_se";
        Table::new("directions", header, rows)
    }

    fn groups(&self) -> Table<'_> {
        let means = self.projection.means();
        let fits = self.mcca().and_then(|mcca| mcca.groups.as_ref());
        let rows = means.names().iter().enumerate().map(move |(g, name)| {
            let samples =
                if self.from_covariances { Cell::Empty } else { Cell::Whole(means.counts()[g]) };
            vec![
                text(Some(name)),
                samples,
                number(fits.map(|fits| fits.errors[g])),
                number(fits.map(|fits| fits.shares[g])),
                self.cell(Measure::GroupHeldOut, 0, [g]),
                self.cell(Measure::GroupHeldOutOwn, 0, [g]),
                self.cell(Measure::GroupSharingCost, 0, [g]),
                self.cell(Measure::GroupSharingCostSe, 0, [g]),
            ]
        });
        let header = "group,samples,covariance_error,share,held_out,held_out_own,sharing_cost,sharing_cost_se";
        Table::new("groups", header, rows)
    }

    fn group_variances(&self) -> Option<Table<'_>> {
        self.measures.get(Measure::GroupVariance)?;
        let ranks = self.projection.ranks();
        let mode_names: Vec<_> = self.axes_of_bases().into_iter().map(|axis| axis.name).collect();
        let rows_of_group = move |(g, name): (usize, &String)| {
            let mut rows = Vec::new();
            for (k, &rank) in ranks.iter().enumerate() {
                rows.extend((0..rank).map(|r| {
                    vec![
                        text(Some(name)),
                        counted(k),
                        counted(r),
                        self.cell(Measure::GroupVariance, k, [g, r]),
                        self.cell(Measure::GroupVarianceLow, k, [g, r]),
                        self.cell(Measure::GroupVarianceHigh, k, [g, r]),
                        text(mode_names[k].as_ref()),
                    ]
                }));
            }
            rows
        };
        let rows = self.projection.means().names().iter().enumerate().flat_map(rows_of_group);
        Some(Table::new("variances", "group,mode,direction,variance,low,high,mode_name", rows))
    }

    fn ratios(&self) -> Option<Table<'_>> {
        use Measure::{Ratio, RatioHigh, RatioLow, RatioPAdjusted, RatioPValue};
        self.measures.get(Ratio)?;
        let names = self.projection.means().names();
        let mut rows = Vec::new();
        for (k, (rank, axis)) in
            self.projection.ranks().into_iter().zip(self.axes_of_bases()).enumerate()
        {
            for r in 0..rank {
                for (pair, (one, other)) in pairs_of(names.len()).into_iter().enumerate() {
                    let mut row =
                        vec![counted(k), counted(r), text(names.get(one)), text(names.get(other))];
                    let measures = [Ratio, RatioLow, RatioHigh, RatioPValue, RatioPAdjusted];
                    row.extend(measures.map(|measure| self.cell(measure, k, [pair, r])));
                    row.push(text(axis.name.as_ref()));
                    rows.push(row);
                }
            }
        }
        let header = "mode,direction,group,other,ratio,low,high,p_value,p_adjusted,mode_name";
        Some(Table::new("ratios", header, rows.into_iter()))
    }

    fn tests(&self) -> Option<Table<'_>> {
        let permutations = Cell::Whole(self.measures.number(Measure::Permutations)? as usize);
        let rows = HYPOTHESES.map(|(name, measure)| {
            vec![
                Cell::Text(name.into()),
                number(self.measures.number(measure)),
                permutations.clone(),
            ]
        });
        Some(Table::new("tests", "hypothesis,p_value,permutations", rows.into_iter()))
    }

    fn latent(&self) -> Option<Table<'_>> {
        let modes = &self.mcca()?.latent;
        let rows = self.projection.means().names().iter().enumerate().flat_map(move |(g, name)| {
            modes.iter().enumerate().flat_map(move |(k, latent)| {
                let rank = latent.dim().1;
                ndarray::indices((rank, rank)).into_iter().map(move |(i, j)| {
                    vec![
                        text(Some(name)),
                        counted(k),
                        counted(i),
                        counted(j),
                        Cell::Number(latent[(g, i, j)]),
                        self.cell(Measure::LatentCorrelation, k, [g, i, j]),
                        self.cell(Measure::LatentCorrelationSe, k, [g, i, j]),
                    ]
                })
            })
        });
        Some(Table::new("latent", "group,mode,row,column,value,correlation,correlation_se", rows))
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
