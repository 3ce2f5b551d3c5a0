//! Files to read, and what reading them gives.

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use datasets::numpy::write_header;
use datasets::{Input, Options};
use image::{DynamicImage, ImageFormat};
use zip::write::SimpleFileOptions;

/// Each group's name, shape and values.
pub type Content = Vec<(String, Vec<usize>, Vec<f64>)>;

/// A temporary folder, which is deleted when it is dropped.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Writes `bytes` to the file `name`, creating its folders, and returns its path.
    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }
}

/// The default options, changed by `set`.
pub fn options(set: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    set(&mut options);
    options
}

/// Reads an input. Returns its content and its warnings, or the error's message.
pub fn read(path: &Path, options: &Options) -> Result<(Content, String), String> {
    let input = Input::open(path, options).map_err(|error| error.to_string())?;
    let groups = input.load().map_err(|error| error.to_string())?;
    let content =
        groups.iter().map(|(name, x)| (name.into(), x.shape().into(), x.iter().copied().collect()));
    Ok((content.collect(), input.warnings().join("\n")))
}

/// Asserts that `result` is an error whose message holds all of the `words`.
#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T, String>, words: &[&str]) {
    let message = result.unwrap_err();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

pub fn npy(dtype: &str, shape: &[usize], data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_header(&mut bytes, dtype, shape).unwrap();
    [&bytes, data].concat()
}

pub fn npz(arrays: &[(&str, Vec<u8>)], options: SimpleFileOptions) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        zip.start_file(format!("{name}.npy"), options).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn idx(shape: &[u32], data: &[u8]) -> Vec<u8> {
    let sizes = shape.iter().flat_map(|size| size.to_be_bytes());
    [0, 0, 8, shape.len() as u8].into_iter().chain(sizes).chain(data.iter().copied()).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut out = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    out.write_all(bytes).unwrap();
    out.finish().unwrap()
}

pub fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut out = Cursor::new(Vec::new());
    image.into().write_to(&mut out, format).unwrap();
    out.into_inner()
}

pub fn pgm(width: usize, height: usize, pixels: &[u8]) -> Vec<u8> {
    [format!("P5\n{width} {height}\n255\n").as_bytes(), pixels].concat()
}

/// `bytes` with the first `old` replaced by `new`.
pub fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
    [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
}
