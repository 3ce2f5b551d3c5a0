//! The libraries against the output of the authors' R code. See `data/ORIGIN.md`.

use baselines::{Cca, Mpca, Pca};
use datasets::{bundled, paper::prepare};
use mcca_core::{Mcca, Update};
use serde::Deserialize;

#[derive(Debug, Deserialize)]
struct Row {
    dataset: String,
    groups: usize,
    samples_per_group: usize,
    method: String,
    rank: usize,
    rer: f64,
    alpha_1: Option<f64>,
    alpha_2: Option<f64>,
    iterations: Option<usize>,
}

#[test]
fn every_row_of_the_authors_code_is_met() {
    let orl = prepare(&bundled::orl().unwrap(), 1).unwrap();
    let mnist = prepare(&bundled::mnist().unwrap(), 0).unwrap();
    let table = csv::Reader::from_reader(&include_bytes!("data/authors_r.csv")[..]);
    let rows: Vec<Row> = table.into_deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 74);
    for row in rows {
        let all = if row.dataset == "orl" { &orl } else { &mnist };
        let groups =
            all.select(|g, _| 0..if g < row.groups { row.samples_per_group } else { 0 }).unwrap();
        let baseline = |fit: mcca_core::Result<baselines::Fit>| {
            fit.map(|fit| (fit.projection, fit.iterations)).unwrap()
        };
        let ((projection, iterations), tolerance) = match row.method.as_str() {
            "pca" => (baseline(Pca::new(row.rank).fit(&groups)), 1e-6),
            "cca" => (baseline(Cca::new(row.rank).max_iterations(100).fit(&groups)), 1e-6),
            "mpca" => (baseline(Mpca::new([row.rank; 2]).fit(&groups)), 1e-3),
            _ => {
                let mcca = Mcca::new([row.rank; 2]).update(Update::Published).tolerance(1e-5);
                let fit = mcca.max_iterations(100).fit(&groups).unwrap();
                for (ours, theirs) in fit.alphas.iter().zip([row.alpha_1, row.alpha_2]) {
                    assert!(
                        (-1e-6..=0.002).contains(&(ours - theirs.unwrap())),
                        "{row:?}: alpha {ours}"
                    );
                }
                ((fit.projection, fit.iterations), 3e-3)
            }
        };
        let rer = projection.rer(&groups).unwrap();
        assert!((rer / row.rer - 1.0).abs() <= tolerance, "{row:?}: RER {rer}");

        // Here the authors' QP solver stops short, so their sweeps start elsewhere.
        let stops_short = row.method == "mcca"
            && matches!(
                (row.dataset.as_str(), row.groups, row.rank),
                ("orl", 40, 10) | ("mnist", _, 9 | 10)
            );
        if let Some(theirs) = row.iterations.filter(|_| !stops_short) {
            assert_eq!(iterations, theirs, "{row:?}");
        }
    }
}
