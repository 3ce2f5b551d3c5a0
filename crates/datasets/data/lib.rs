//! The image sets that are compiled in. Pixels are scaled to [0, 1], and the axes are sample,
//! height, width and, for colour, channel. Each keeps its own terms: see `CREDITS.md`.

use mcca_core::Groups;
use mcca_files::{At, Result};
use mcca_npz::Archive;
use rayon::prelude::*;

/// The AT&T (ORL) Database of Faces: groups `s1` to `s40`, each `(10, 112, 92)`.
///
/// Credit: Olivetti Research Laboratory, now AT&T Laboratories Cambridge (F. Samaria and
/// A. Harter, 1994).
pub fn orl() -> Result<Groups<'static>> {
    unpack("orl.npz", include_bytes!("orl.npz"))
}

/// MNIST's first 100 training images of each digit: groups `0` to `9`, each `(100, 28, 28)`.
///
/// Credit: Y. LeCun, C. Cortes and C. Burges, from NIST data.
pub fn mnist() -> Result<Groups<'static>> {
    unpack("mnist.npz", include_bytes!("mnist.npz"))
}

/// The MNIST images of the paper's Figure S2: groups `0` to `9`, each `(50, 28, 28)`.
/// `datasets::paper::read_mnist_paper` says how the authors chose them.
///
/// Credit: Y. LeCun, C. Cortes and C. Burges, from NIST data.
pub fn mnist_paper() -> Result<Groups<'static>> {
    unpack("mnist_paper.npz", include_bytes!("mnist_paper.npz"))
}

/// Tiles of seven colour photographs, one a group, each `(14, 41, 30, 3)`. Not the paper's data.
///
/// Credit: NASA, Stefan van der Walt, Rachel Michetti, the Center for Microscopy and Molecular
/// Imaging, Mikael Häggström and SpaceX.
pub fn photos() -> Result<Groups<'static>> {
    unpack("photos.npz", include_bytes!("photos.npz"))
}

fn unpack(name: &str, bytes: &[u8]) -> Result<Groups<'static>> {
    let archive = Archive::from_bytes(name, bytes)?;
    let names: Vec<_> = archive.names().collect();
    let groups = names.into_par_iter().map(|name| Ok((name, archive.numbers(name)? / 255.0)));
    Groups::new(groups.collect::<Result<Vec<_>>>()?).at(archive.path())
}
