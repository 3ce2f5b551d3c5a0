//! IDX folders, and the paper's sets from their original files.

use datasets::paper::{prepare, read_mnist, read_mnist_paper, read_orl};
use datasets::{Options, bundled};
use mcca_core::Groups;
use ndarray::{Array3, ArrayViewD};

use super::common::*;

fn bytes(image: ArrayViewD<f64>) -> Vec<u8> {
    image.iter().map(|x| (x * 255.0).round() as u8).collect()
}

#[test]
fn orl_folders_give_the_bundled_faces() {
    let (folder, faces) = (Folder::new(), bundled::orl().unwrap());
    for (name, stack) in faces.iter() {
        for (face, number) in stack.outer_iter().zip(1..) {
            folder.put(&format!("{name}/{number}.pgm"), pgm(92, 112, &bytes(face)));
        }
    }
    assert!(read_orl(folder.path()).unwrap().iter().eq(faces.iter()));
    folder.put("s7/3.pgm", pgm(2, 2, &[0; 4]));
    assert_refused(
        read_orl(folder.path()).map_err(|e| e.to_string()),
        &["3.pgm", "2x2, not 92x112"],
    );
}

#[test]
fn mnist_files_are_checked_and_give_the_bundled_digits() {
    let (folder, digits) = (Folder::new(), bundled::mnist().unwrap());
    let stacks: Vec<_> = digits.iter().map(|(_, stack)| bytes(stack)).collect();
    let mut images: Vec<_> =
        (0..1000).flat_map(|n| &stacks[n % 10][n / 10 * 784..][..784]).copied().collect();
    images.resize(60_000 * 784, 0);
    let labels: Vec<_> = (0..60_000).map(|n| (n % 10) as u8).collect();
    let read = || read_mnist(folder.path(), 100).map_err(|e| e.to_string());

    folder.put("train-images-idx3-ubyte.gz", gzip(&idx(&[60_000, 28, 28], &images)));
    folder.put("train-labels-idx1-ubyte", idx(&[60_000], &labels));
    folder.put("t10k-images.idx3-ubyte", idx(&[10_000, 28, 28], &images[..7_840_000]));
    assert_refused(read(), &["t10k-labels-idx1-ubyte"]);
    for (shape, data, cause) in [
        (9_999, &labels[..9_999], "MNIST's is"),
        (10_000, &labels[..9_999], "cut short"),
        (10_000, &[11; 10_000], "not a digit"),
    ] {
        folder.put("t10k-labels-idx1-ubyte", idx(&[shape], data));
        assert_refused(read(), &["t10k-labels", cause]);
    }
    folder.put("t10k-labels-idx1-ubyte", idx(&[10_000], &labels[..10_000]));
    assert!(read().unwrap().iter().eq(digits.iter()));
}

#[test]
fn the_papers_digits_are_the_first_whose_indices_are_sorted_as_text() {
    // An image's label is its index modulo 10, and its first two pixels spell that index.
    let mut images = vec![0; 60_000 * 784];
    for (index, image) in (0u16..60_000).zip(images.chunks_mut(784)) {
        image[..2].copy_from_slice(&index.to_le_bytes());
    }
    let labels: Vec<_> = (0..60_000).map(|index| (index % 10) as u8).collect();
    let folder = Folder::new();
    folder.put("train-images-idx3-ubyte", idx(&[60_000, 28, 28], &images));
    folder.put("train-labels-idx1-ubyte", idx(&[60_000], &labels));
    folder.put("t10k-images-idx3-ubyte", idx(&[10_000, 28, 28], &images[..7_840_000]));
    folder.put("t10k-labels-idx1-ubyte", idx(&[10_000], &labels[..10_000]));

    let digits = read_mnist_paper(folder.path()).unwrap();
    assert_eq!(digits.counts(), [50; 10]);
    let (_, zeros) = digits.iter().next().unwrap();
    let index_of = |image| u16::from_le_bytes(bytes(image)[..2].try_into().unwrap());
    let indices: Vec<_> = zeros.outer_iter().map(index_of).collect();
    assert_eq!(indices[..7], [0, 10, 100, 1000, 10000, 10010, 10020]);
}

#[test]
fn idx_folders_of_any_size_are_grouped_by_label() {
    let folder = Folder::new();
    folder.put("train-images-idx3-ubyte.gz", gzip(&idx(&[3, 1, 2], &[0, 51, 102, 153, 204, 255])));
    folder.put("train-labels-idx1-ubyte", idx(&[3], &[10, 9, 10]));
    let expected = [
        ("9".into(), vec![1, 1, 2], vec![0.4, 0.6]),
        ("10".into(), vec![2, 1, 2], vec![0., 0.2, 0.8, 1.]),
    ];
    assert_eq!(read(folder.path(), &Options::default()).unwrap().0, expected);
    folder.put("train-labels-idx1-ubyte", idx(&[2], &[1, 1]));
    assert_refused(read(folder.path(), &Options::default()), &["2 labels for 3 images"]);
}

#[test]
fn halving_samples_odd_pixels_replicates_edges_and_puts_width_first() {
    // The filter is symmetric, so a ramp keeps its value wherever no edge is reached.
    let ramp =
        Groups::new([("a", Array3::from_shape_fn((1, 5, 6), |(_, y, x)| (10 * y + x) as f64))])
            .unwrap();
    let halved = prepare(&ramp, 1).unwrap();
    let edge = 5.0 - (0.1231940459 + 2.0 * 0.07842776544);
    let expected = [11.0, 31.0, 13.0, 33.0, 10.0 + edge, 30.0 + edge];
    assert_eq!(halved.shape(), [3, 2]);
    assert!(
        halved
            .iter()
            .next()
            .unwrap()
            .1
            .iter()
            .zip(expected)
            .all(|(x, expected)| (x - expected).abs() < 1e-7)
    );
}
