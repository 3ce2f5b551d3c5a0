//! Fits MCCA without holding the samples: `stream [INPUT]`, where INPUT is an `.npz` file, a folder
//! of image folders or a folder of IDX files. The default is the bundled digits.

use std::error::Error;

use datasets::{Input, Options};
use mcca_core::{Mcca, Residual, Statistics};

fn main() -> Result<(), Box<dyn Error>> {
    let default = concat!(env!("CARGO_MANIFEST_DIR"), "/data/mnist.npz");
    let path = std::env::args_os().nth(1).unwrap_or(default.into());
    let input = Input::open(path, &Options::default())?;

    // The first pass keeps only each group's mean and mode covariances.
    let mut statistics = Statistics::new(input.shape())?;
    input.for_each_batch(|group, batch| {
        Ok::<_, Box<dyn Error>>(statistics.update(group, &batch)?)
    })?;
    let ranks = statistics.ranks_for_variance(0.9)?;
    let model = Mcca::new(ranks).fit_statistics(&statistics)?.projection;

    // The second pass scores the model.
    let mut sums = Residual::default();
    input.for_each_batch(|group, batch| {
        sums = sums + model.residual(group, &batch)?;
        Ok::<_, Box<dyn Error>>(())
    })?;
    println!(
        "{} samples, ranks {:?}: RER {:.5}",
        model.means().samples(),
        model.ranks(),
        sums.rer()?
    );
    Ok(())
}
