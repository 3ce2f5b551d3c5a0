//! Folders of IDX files, the format of MNIST and its relatives.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;

use super::{Batches, Options, Source, Survey};
use crate::error::{At, Result, malformed, refuse};
use crate::names::Census;

/// An IDX file of unsigned bytes, gzipped or not, after its header.
pub(crate) struct Idx {
    pub path: PathBuf,
    pub header: Vec<u8>,
    pub shape: Vec<usize>,
    reader: Box<dyn Read>,
}

/// The file `train-images-idx3-ubyte`, say, under any of its usual names.
pub(super) fn find(folder: &Path, stem: &str, order: u8) -> Option<PathBuf> {
    let names = [('-', ""), ('.', ""), ('-', ".gz"), ('.', ".gz")];
    names
        .iter()
        .map(|(dash, gz)| folder.join(format!("{stem}{dash}idx{order}-ubyte{gz}")))
        .find(|path| path.is_file())
}

impl Idx {
    pub fn open(folder: &Path, stem: &str, order: u8) -> Result<Self> {
        match find(folder, stem, order) {
            Some(path) => Self::read_header(&path, order).at(&path),
            None => malformed(
                folder,
                format!("there is no file {stem}-idx{order}-ubyte here, gzipped or not"),
            ),
        }
    }

    fn read_header(path: &Path, order: u8) -> io::Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        let length = path.metadata()?.len() as f64;
        // Deflate shrinks data by a factor of 1,032 at most.
        let (mut reader, room): (Box<dyn Read>, _) = match file.fill_buf()? {
            [0x1F, 0x8B, ..] => {
                (Box::new(BufReader::new(MultiGzDecoder::new(file))), 1032.0 * length)
            }
            _ => (Box::new(file), length),
        };
        let mut header = vec![0; 4 + 4 * usize::from(order)];
        reader.read_exact(&mut header)?;
        if header[..4] != [0, 0, 8, order] {
            refuse!("this is not an IDX file of unsigned bytes with {order} axes");
        }
        let shape: Vec<_> = header[4..]
            .as_chunks()
            .0
            .iter()
            .map(|&size| u32::from_be_bytes(size) as usize)
            .collect();
        if shape.iter().map(|&size| size as f64).product::<f64>() > room {
            refuse!(
                "the file is cut short: it cannot hold the shape {shape:?} that its header claims"
            );
        }
        Ok(Self { path: path.into(), header, shape, reader })
    }

    pub fn read(&mut self, values: &mut [u8]) -> Result<()> {
        self.reader.read_exact(values).at(&self.path)
    }

    /// Reads past the last value, which makes gzip compare its checksum.
    pub fn end(&mut self) -> Result<()> {
        match self.reader.read(&mut [0]).at(&self.path)? {
            0 => Ok(()),
            _ => malformed(&self.path, "the file holds more data than its header says"),
        }
    }

    fn label(&mut self) -> Result<String> {
        let mut label = [0];
        self.read(&mut label).map(|()| label[0].to_string())
    }
}

/// The training images and labels of a folder.
#[derive(Debug)]
struct Training(PathBuf);

impl Training {
    fn open(&self) -> Result<(Idx, Idx)> {
        let (images, labels) =
            (Idx::open(&self.0, "train-images", 3)?, Idx::open(&self.0, "train-labels", 1)?);
        match (images.shape[0], labels.shape[0]) {
            (a, b) if a != b => {
                malformed(&labels.path, format!("there are {b} labels for {a} images"))
            }
            _ => Ok((images, labels)),
        }
    }
}

pub(super) fn survey(path: &Path, options: &Options, warnings: &mut Vec<String>) -> Result<Survey> {
    options.only(&[], path, "IDX files")?;
    let source = Training(path.into());
    let ((images, mut labels), mut census) = (source.open()?, Census::default());
    for _ in 0..labels.shape[0] {
        census.add(labels.label()?);
    }
    labels.end()?;
    let (shape, files) = (images.shape[1..].into(), vec![images.path, labels.path]);
    Ok(Survey { shape, groups: census.finish(warnings), files, source: Box::new(source) })
}

impl Source for Training {
    fn read(&self, batches: &mut Batches) -> Result<()> {
        let (mut images, mut labels) = self.open()?;
        let (mut pixels, mut sample) = (vec![0; images.shape[1] * images.shape[2]], Vec::new());
        for _ in 0..images.shape[0] {
            images.read(&mut pixels)?;
            sample.clear();
            sample.extend(pixels.iter().map(|&x| f64::from(x) / 255.0));
            batches.push(&labels.label()?, &sample)?;
        }
        images.end()
    }
}
