//! The paper's three sets from their original files, and its preparation of them.
//!
//! The readers give pixels in [0, 1] with the axes sample, height, width and, for colour, channel,
//! as the [`bundled`](crate::bundled) sets do.

use std::path::{Path, PathBuf};

use mcca_core::Groups;
use mcca_core::limits::MemoryLimit;
use mcca_files::{At, Result, malformed};
use mcca_readers::internal::{Idx, Picture};
use ndarray::{Array3, Array4, ArrayD, ArrayViewD};
use rayon::prelude::*;

/// The number of training images in MNIST.
const TRAINING_IMAGES: usize = 60_000;

/// The number of images of each digit in the paper's Figure S2.
const IMAGES_IN_FIGURE_S2: usize = 50;

/// The AT&T (ORL) faces from the folders `s1` to `s40`, which hold `1.pgm` to `10.pgm`:
/// 40 groups of `(10, 112, 92)`.
pub fn read_orl(folder: &Path) -> Result<Groups<'static>> {
    let subject =
        |s| (format!("s{s}"), (1..=10).map(|i| folder.join(format!("s{s}/{i}.pgm"))).collect());
    read_pictures(folder, (1..=40).map(subject).collect(), &[112, 92])
}

/// The 50 men of Cropped AR, from the files `M-001-01.bmp` to `M-050-26.bmp`, without the shots
/// with sunglasses or a scarf: 50 groups of `(14, 165, 120, 3)`.
pub fn read_ar(folder: &Path) -> Result<Groups<'static>> {
    let shot = |man, shot| folder.join(format!("M-{man:03}-{shot:02}.bmp"));
    let man = |man| (format!("M-{man:03}"), (1..=7).chain(14..=20).map(|i| shot(man, i)).collect());
    read_pictures(folder, (1..=50).map(man).collect(), &[165, 120, 3])
}

fn read_pictures(
    folder: &Path,
    groups: Vec<(String, Vec<PathBuf>)>,
    shape: &[usize],
) -> Result<Groups<'static>> {
    let read = |(name, files): &(String, Vec<PathBuf>)| {
        let mut values = Vec::new();
        for file in files {
            let image =
                Picture::decode(&std::fs::read(file).at(file)?, MemoryLimit::default()).at(file)?;
            let [width, height] = <[u32; 2]>::from(image.size()).map(|size| size as usize);
            if [height, width] != shape[..2] {
                return malformed(
                    file,
                    format!("the image is {width}x{height}, not {}x{}", shape[1], shape[0]),
                );
            }
            values.extend(image.into_raw(shape.len() == 3, None).widened());
        }
        let stack = ArrayD::from_shape_vec([&[files.len()], shape].concat(), values);
        Ok((name.clone(), stack.expect("the sizes were checked")))
    };
    let groups: Vec<_> = groups.par_iter().map(read).collect();
    Groups::new(groups.into_iter().collect::<Result<Vec<_>>>()?).at(folder)
}

/// MNIST's first `count` training images of each digit, from the four official IDX files, gzipped
/// or not: 10 groups of `(count, 28, 28)`.
pub fn read_mnist(folder: &Path, count: usize) -> Result<Groups<'static>> {
    let order: Vec<_> = (0..TRAINING_IMAGES).collect();
    read_digits(folder, &order, count)
}

/// The MNIST images of the paper's Figure S2, from the four official IDX files: 10 groups of
/// `(50, 28, 28)`.
///
/// The authors took the first 50 training images of each digit with their indices sorted as text
/// (0, 1, 10, 100, 1000, 10000, 10001, ...), which is how a folder lists numbered files.
pub fn read_mnist_paper(folder: &Path) -> Result<Groups<'static>> {
    let mut order: Vec<_> = (0..TRAINING_IMAGES).collect();
    order.sort_by_cached_key(usize::to_string);
    read_digits(folder, &order, IMAGES_IN_FIGURE_S2)
}

/// Takes the first `count` images of each digit, going through the training images in `order`.
fn read_digits(folder: &Path, order: &[usize], count: usize) -> Result<Groups<'static>> {
    // The mnist crate panics on any fault and reads no gzip, so it gets checked, plain copies.
    let temporary = std::env::temp_dir();
    let copies = tempfile::tempdir().at(&temporary)?;
    let files: [(_, _, &[usize]); 4] = [
        ("train-images", 3, &[TRAINING_IMAGES, 28, 28]),
        ("train-labels", 1, &[TRAINING_IMAGES]),
        ("t10k-images", 3, &[10_000, 28, 28]),
        ("t10k-labels", 1, &[10_000]),
    ];
    for (stem, axes, shape) in files {
        let mut idx = Idx::open_in(folder, stem, axes)?;
        if idx.shape != shape {
            return malformed(
                &idx.path,
                format!("its shape is {:?}, and MNIST's is {shape:?}", idx.shape),
            );
        }
        let mut values = vec![0; shape.iter().product()];
        idx.read(&mut values)?;
        idx.end()?;
        if axes == 1 && values.iter().any(|&label| label > 9) {
            return malformed(&idx.path, "a label is not a digit");
        }
        let copy = copies.path().join(format!("{stem}-idx{axes}-ubyte"));
        std::fs::write(&copy, [idx.header, values].concat()).at(&copy)?;
    }
    let Some(base) = copies.path().to_str() else {
        return malformed(&temporary, "the path is not UTF-8");
    };
    let set = mnist::MnistBuilder::new().base_path(base).finalize();

    let digit = |digit: u8| {
        let indices = order.iter().filter(|&&index| set.trn_lbl[index] == digit).take(count);
        let bytes = indices.flat_map(|index| &set.trn_img[index * 28 * 28..][..28 * 28]);
        let pixels = bytes.map(|&byte| f64::from(byte) / 255.0);
        match Array3::from_shape_vec((count, 28, 28), pixels.collect()) {
            Ok(stack) => Ok((digit.to_string(), stack)),
            Err(_) => malformed(
                folder,
                format!("there are fewer than {count} images of the digit {digit}"),
            ),
        }
    };
    Groups::new((0..10).map(digit).collect::<Result<Vec<_>>>()?).at(folder)
}

/// Prepares images `(n, height, width, ...)` as the paper's figures did: each is "resized by 0.5"
/// `halvings` times, and width becomes the first mode, giving `(n, width, height, ...)`.
pub fn prepare(images: &Groups, halvings: usize) -> mcca_core::Result<Groups<'static>> {
    if images.shape().len() < 2 {
        return Err(mcca_core::Error::Inconsistent("an image needs a height and a width".into()));
    }
    let images: Vec<_> = images.iter().collect();
    let prepare = |(name, stack): (&str, ArrayViewD<f64>)| {
        let mut stack = (0..halvings).fold(stack.to_owned(), |stack, _| halve(stack.view()));
        stack.swap_axes(1, 2);
        (name.to_owned(), stack)
    };
    Groups::new(images.into_par_iter().map(prepare).collect::<Vec<_>>())
}

/// A 3 x 3 filter with replicated edges, sampled at the odd rows and columns. These weights give
/// the paper's contraction ratios; box, triangle and nearest-neighbour resizing do not.
fn halve(stack: ArrayViewD<f64>) -> ArrayD<f64> {
    const CENTRE_EDGE_CORNER: [f64; 3] = [0.1935127547, 0.1231940459, 0.07842776544];
    let mut shape = stack.shape().to_vec();
    let height = shape[1];
    let width = shape[2];
    let channels = shape[3..].iter().product();
    (shape[1], shape[2]) = (height / 2, width / 2);
    let pixels = stack.to_shape((shape[0], height, width, channels)).expect("as many values");
    let halved = Array4::from_shape_fn((shape[0], shape[1], shape[2], channels), |(n, y, x, c)| {
        let tap = |(down, right): (usize, usize)| {
            let at = (n, (2 * y + down).min(height - 1), (2 * x + right).min(width - 1), c);
            CENTRE_EDGE_CORNER[usize::from(down != 1) + usize::from(right != 1)] * pixels[at]
        };
        (0..9).map(|i| tap((i / 3, i % 3))).sum()
    });
    halved.into_shape_with_order(shape).expect("as many values")
}
