//! Our side of `just bench-peers`: `timed WORK FILE.npz REPEATS` times one piece of work on data in
//! memory, and prints the least time in seconds and the answer, as JSON.

use std::time::Instant;

use anyhow::{Result, bail};
use baselines::{Mpca, Pca};
use datasets::{Input, Options};
use mcca::{Method, Settings, Source};
use mcca_core::{Mcca, Statistics, Update};
use mcca_linalg::product_into;
use ndarray::Array2;
use serde_json::json;

/// Runs `work` at least `repeats` times and for at least a second, as the other libraries are run.
/// Returns the shortest time in seconds, and the last result.
fn best_time<T>(repeats: usize, mut work: impl FnMut() -> mcca::Result<T>) -> Result<(f64, T)> {
    let mut best = (f64::INFINITY, work()?);
    let first = Instant::now();
    for _ in (0..).take_while(|&run| run < repeats || first.elapsed().as_secs() < 1) {
        let start = Instant::now();
        let result = work()?;
        best = (best.0.min(start.elapsed().as_secs_f64()), result);
    }
    Ok(best)
}

fn main() -> Result<()> {
    let [_, work, path, repeats] = &std::env::args().collect::<Vec<_>>()[..] else {
        bail!("usage: timed WORK FILE.npz REPEATS")
    };
    let groups = Input::open(path, &Options::default())?.load()?;
    let repeats = repeats.parse()?;
    let scored = |settings: Settings| {
        let settings = settings.ranks([10, 10]);
        best_time(repeats, || Ok(settings.fit(&Source::from(&groups))?.projection().clone()))
    };
    let (seconds, projection) = match work.as_str() {
        "mcca" => best_time(repeats, || Ok(Mcca::new([10, 10]).fit(&groups)?.projection))?,
        "mpca" => {
            best_time(repeats, || Ok(Mpca::new([10, 10]).tolerance(1e-5).fit(&groups)?.projection))?
        }
        "pca" => best_time(repeats, || Ok(Pca::new(50).fit(&groups)?.projection))?,
        "scored-mcca" => scored(Settings::new(Method::Mcca))?,
        "scored-mpca" => scored(Settings::new(Method::Mpca).tolerance(1e-5))?,
        "sequential" | "accelerated" => {
            let mcca = Mcca::new([20]).update(work.parse::<Update>()?);
            let (seconds, fit) = best_time(repeats, || Ok(mcca.fit(&groups)?))?;
            println!(
                "{}",
                json!({ "seconds": seconds, "answer": fit.covariance_error, "sweeps": fit.iterations })
            );
            return Ok(());
        }
        "covariances" => {
            let (seconds, statistics) =
                best_time(repeats, || Ok(Statistics::from_groups(&groups)?))?;
            let large = Array2::from_elem((2048, 2048), 0.5);
            let mut out = Array2::zeros((2048, 2048));
            let (product, ()) = best_time(3, || {
                product_into(out.view_mut(), large.view(), large.t());
                Ok(())
            })?;
            let sum: f64 = statistics.covariances()?.iter().map(|mode| mode.sum()).sum();
            println!(
                "{}",
                json!({ "seconds": seconds, "answer": sum, "product_flops": 2.0 * 2048f64.powi(3) / product })
            );
            return Ok(());
        }
        _ => bail!("{work} is no kind of work"),
    };
    println!("{}", json!({ "seconds": seconds, "answer": projection.rer(&groups)? }));
    Ok(())
}
