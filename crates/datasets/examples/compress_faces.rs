//! Compresses the bundled faces with MCCA, and shows what each rank costs and loses.

use mcca_core::{Mcca, Statistics};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let faces = datasets::bundled::orl()?;
    // One pass over the images serves every rank.
    let statistics = Statistics::from_groups(&faces)?;
    for rank in [5, 10, 20, 40] {
        let model = Mcca::new([rank, rank]).fit_statistics(&statistics)?.projection;
        let (name, images) = faces.iter().next().ok_or("no faces")?;
        let cores = model.transform(name, &images)?;
        let restored = model.reconstruct(name, &cores)?;
        println!(
            "{:?} -> {:?} -> {:?}: RER {:.4}, CR {:.3} ({:.3} with the means)",
            images.shape(),
            cores.shape(),
            restored.shape(),
            model.rer(&faces)?,
            model.cr(),
            model.cr_with_means()
        );
    }
    Ok(())
}
