//! The tables of a model. A new one needs a function here and a line in [`TABLES`], and every front then has it.

use super::table::ColumnType::{Group, Number, Text, Whole};
use super::table::{Cell, Table, counted, number, text};
use crate::model::{HYPOTHESES, Measure, Model, pairs_of};

/// Makes a table of a model, if the model has its values.
type Maker = for<'a> fn(&'a Model) -> Option<Table<'a>>;

const TABLES: [(&str, Maker); 10] = [
    ("loadings", Model::loadings),
    ("directions", Model::directions),
    ("groups", Model::groups),
    ("latent", Model::latent),
    ("variances", Model::group_variances),
    ("ratios", Model::ratios),
    ("tests", Model::tests),
    ("modes", Model::modes),
    ("pairs", Model::pairs),
    ("contrasts", Model::contrast_ends),
];

impl Table<'_> {
    /// The names of all tables that a model can have.
    pub fn names() -> impl Iterator<Item = &'static str> {
        TABLES.into_iter().map(|(name, _)| name)
    }
}

impl Model {
    /// The tables `loadings`, `directions` and `groups`, and those of the other [names](Table::names) whose values
    /// the model has. The basis of PCA and CCA is one mode, whose places are a sample's values in C order.
    pub fn tables(&self) -> Vec<Table<'_>> {
        TABLES.into_iter().filter_map(|(name, make)| Some(Table { name, ..make(self)? })).collect()
    }

    /// The cell of the entry of `measure` for basis `k` at this `index`.
    fn cell<const N: usize>(&self, measure: Measure, k: usize, index: [usize; N]) -> Cell {
        number(self.value(measure, k, index))
    }

    fn loadings(&self) -> Option<Table<'_>> {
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
        let columns = [
            ("mode", Whole),
            ("place", Whole),
            ("name", Text),
            ("direction", Whole),
            ("loading", Number),
            ("mode_name", Text),
            ("loading_se", Number),
        ];
        Some(Table::new(&columns, rows))
    }

    fn directions(&self) -> Option<Table<'_>> {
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
        let columns = [
            ("mode", Whole),
            ("direction", Whole),
            ("variance_share", Number),
            ("variance", Number),
            ("angle", Number),
            ("mode_name", Text),
            ("variance_share_se", Number),
        ];
        Some(Table::new(&columns, rows))
    }

    fn groups(&self) -> Option<Table<'_>> {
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
                self.cell(Measure::SizeRatio, 0, [g]),
                self.cell(Measure::PApart, 0, [g]),
                self.cell(Measure::PShapeApart, 0, [g]),
                self.cell(Measure::ScoreApart, 0, [g]),
            ]
        });
        let columns = [
            ("group", Group),
            ("samples", Whole),
            ("covariance_error", Number),
            ("share", Number),
            ("held_out", Number),
            ("held_out_own", Number),
            ("sharing_cost", Number),
            ("sharing_cost_se", Number),
            ("size_ratio", Number),
            ("p_apart", Number),
            ("p_shape_apart", Number),
            ("score_apart", Number),
        ];
        Some(Table::new(&columns, rows))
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
        let columns = [
            ("group", Group),
            ("mode", Whole),
            ("direction", Whole),
            ("variance", Number),
            ("low", Number),
            ("high", Number),
            ("mode_name", Text),
        ];
        Some(Table::new(&columns, rows))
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
        let columns = [
            ("mode", Whole),
            ("direction", Whole),
            ("group", Group),
            ("other", Group),
            ("ratio", Number),
            ("low", Number),
            ("high", Number),
            ("p_value", Number),
            ("p_adjusted", Number),
            ("mode_name", Text),
        ];
        Some(Table::new(&columns, rows.into_iter()))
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
        let columns = [("hypothesis", Text), ("p_value", Number), ("permutations", Whole)];
        Some(Table::new(&columns, rows.into_iter()))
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
        let columns = [
            ("group", Group),
            ("mode", Whole),
            ("row", Whole),
            ("column", Whole),
            ("value", Number),
            ("correlation", Number),
            ("correlation_se", Number),
        ];
        Some(Table::new(&columns, rows))
    }

    fn modes(&self) -> Option<Table<'_>> {
        self.measures.get(Measure::TestedDirections)?;
        let count = |measure, k| {
            self.value(measure, 0, [k]).map_or(Cell::Empty, |x| Cell::Whole(x as usize))
        };
        let mut rows = Vec::from_iter((0..self.projection.shape().len()).map(|k| {
            vec![
                counted(k),
                text(self.axis_of(Some(k)).name.as_ref()),
                count(Measure::TestedDirections, k),
                count(Measure::RoundingDirections, k),
                self.cell(Measure::PModeShapes, 0, [k]),
            ]
        }));
        rows.extend(self.measures.number(Measure::PPatterns).map(|p_value| {
            vec![mode_or_whole(None), Cell::Empty, Cell::Empty, Cell::Empty, Cell::Number(p_value)]
        }));
        let columns = [
            ("mode", Whole),
            ("mode_name", Text),
            ("tested_directions", Whole),
            ("rounding_directions", Whole),
            ("p_shape", Number),
        ];
        Some(Table::new(&columns, rows.into_iter()))
    }

    fn pairs(&self) -> Option<Table<'_>> {
        self.measures.get(Measure::PairPEqual)?;
        let names = self.projection.means().names();
        let rows = self.tested_pairs().into_iter().enumerate().map(move |(pair, groups)| {
            let contrast = self.contrasts.iter().find(|contrast| contrast.pair == pair);
            let mode = contrast.and_then(|contrast| contrast.mode);
            vec![
                text(names.get(groups[0])),
                text(names.get(groups[1])),
                self.cell(Measure::PairSizeRatio, 0, [pair]),
                self.cell(Measure::PairPEqual, 0, [pair]),
                self.cell(Measure::PairPProportional, 0, [pair]),
                contrast.map_or(Cell::Empty, |contrast| mode_or_whole(contrast.mode)),
                text(mode.and_then(|k| self.axes()?[k].name.as_ref())),
                number(contrast.map(|contrast| contrast.ratios[0])),
                number(contrast.map(|contrast| contrast.ratios[1])),
            ]
        });
        let columns = [
            ("group", Group),
            ("other", Group),
            ("size_ratio", Number),
            ("p_equal", Number),
            ("p_proportional", Number),
            ("mode", Whole),
            ("mode_name", Text),
            ("most", Number),
            ("least", Number),
        ];
        Some(Table::new(&columns, rows))
    }

    /// This has no rows if pairs were tested and none differs in shape.
    fn contrast_ends(&self) -> Option<Table<'_>> {
        self.measures.get(Measure::PairPEqual)?;
        let names = self.projection.means().names();
        let pairs = self.tested_pairs();
        let rows = self.contrasts.iter().flat_map(move |contrast| {
            let [group, other] = pairs[contrast.pair];
            let places = self.axis_of(contrast.mode).places;
            contrast.loadings.indexed_iter().map(move |((end, at), &loading)| {
                vec![
                    text(names.get(group)),
                    text(names.get(other)),
                    Cell::Text(["most", "least"][end].into()),
                    mode_or_whole(contrast.mode),
                    counted(at),
                    text(places.as_ref().map(|places| &places[at])),
                    Cell::Number(loading),
                    Cell::Number(contrast.patterns[(end, at)]),
                ]
            })
        });
        let columns = [
            ("group", Group),
            ("other", Group),
            ("end", Text),
            ("mode", Whole),
            ("place", Whole),
            ("name", Text),
            ("loading", Number),
            ("pattern", Number),
        ];
        Some(Table::new(&columns, rows))
    }
}

/// The cell of a `mode`, which is 0 for whole samples.
fn mode_or_whole(mode: Option<usize>) -> Cell {
    mode.map_or(Cell::Whole(0), counted)
}
