//! Seeded damage to every format. Reading must never panic, and a file with a checksum must either
//! be refused or give the undamaged values.

use datasets::Options;
use image::{ImageFormat, RgbImage};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zip::write::SimpleFileOptions;

use super::common::*;

/// A copy of `bytes` with one to three random changes: a cut, or a byte dropped, inserted or
/// changed.
fn mutated(bytes: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let tokens = b"\0\xff\x7f\"\n\r,;.(9-";
    for _ in 0..random.random_range(1..=3) {
        let at = random.random_range(0..bytes.len());
        let token = tokens[random.random_range(0..tokens.len())];
        match random.random_range(0..8) {
            0 => bytes.truncate(at + 1),
            1 if bytes.len() > 1 => drop(bytes.remove(at)),
            2 => bytes.insert(at, token),
            3..=5 => bytes[at] = token,
            _ => bytes[at] ^= 1 << random.random_range(0..8),
        }
    }
    bytes
}

/// Writes 600 damaged copies of `bytes` to the file `name`, and reads `input` after each. An error
/// must give the path. A success must give finite values, and the undamaged ones if `checksummed`.
fn survives(
    folder: &Folder,
    input: &str,
    options: &Options,
    name: &str,
    bytes: &[u8],
    checksummed: bool,
) {
    let values = |bytes: &[u8]| {
        folder.put(name, bytes);
        read(&folder.path().join(input), options).map(|(content, _)| content)
    };
    let clean = values(bytes).unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let mut refused = 0;
    for _ in 0..600 {
        match values(&mutated(bytes, &mut random)) {
            Ok(read) => {
                let finite = read.iter().flat_map(|group| &group.2).all(|x| x.is_finite());
                assert!(read == clean || !checksummed && finite, "{name}");
            }
            Err(message) => {
                assert!(message.starts_with(folder.path().to_str().unwrap()), "{message}");
                refused += 1;
            }
        }
    }
    assert!(refused > 0);
    folder.put(name, bytes);
}

#[test]
fn numpy_files_and_labels() {
    let folder = Folder::new();
    let array = npy("<f4", &[4, 2, 3], &(0..96).collect::<Vec<_>>());
    for (name, labels) in [
        ("y.npy", npy("<U1", &[4], b"a\0\0\0b\0\0\0a\0\0\0b\0\0\0")),
        ("y.txt", "label\né\nb\né\nb\n".into()),
    ] {
        let options = options(|o| o.labels = Some(folder.put(name, &labels)));
        survives(&folder, "x.npy", &options, "x.npy", &array, false);
        survives(&folder, "x.npy", &options, name, &labels, false);
    }
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for zip in [SimpleFileOptions::default(), stored.large_file(true)] {
        let archive = npz(&[("a", array.clone()), ("b", array.clone())], zip);
        survives(&folder, "x.npz", &Options::default(), "x.npz", &archive, true);
    }
}

#[test]
fn tables() {
    let options = options(|o| o.group_column = Some("g".into()));
    for table in
        ["Title\n,x,g,y\n0,1.5,\"é, b\",2\n1,3e2,c,-4\n", "x;g;y\r\n1,5;é;1.000\r\n−3;c;4\r\n"]
    {
        survives(&Folder::new(), "t.csv", &options, "t.csv", table.as_bytes(), false);
    }
}

#[test]
fn idx_files() {
    let folder = Folder::new();
    let images = idx(&[3, 2, 2], &[9; 12]);
    let labels = idx(&[3], &[1, 0, 1]);
    folder.put("train-labels-idx1-ubyte", &labels);
    survives(&folder, "", &Options::default(), "train-images-idx3-ubyte", &gzip(&images), true);
    survives(&folder, "", &Options::default(), "train-images-idx3-ubyte", &images, false);
    survives(&folder, "", &Options::default(), "train-labels-idx1-ubyte", &labels, false);
}

#[test]
fn images() {
    let picture = RgbImage::from_fn(5, 4, |x, y| image::Rgb([40 * x as u8, 50 * y as u8, 7]));
    let formats = [
        ImageFormat::Png,
        ImageFormat::Jpeg,
        ImageFormat::Bmp,
        ImageFormat::Tiff,
        ImageFormat::Gif,
    ];
    // Resizing keeps a changed header from making a large sample.
    let options = options(|o| o.resize = Some((5, 4)));
    let files = formats.map(|format| encoded(picture.clone(), format));
    for bytes in files.into_iter().chain([pgm(3, 2, &[10; 6])]) {
        survives(&Folder::new(), "", &options, "a/x.png", &bytes, false);
    }
}
