//! Folders of IDX files, the format of MNIST and its relatives.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use flate2::bufread::MultiGzDecoder;
use mcca_files::{At, Field, InputFile, NumberType, RawValues, Result, Spool, malformed, refuse};
use mcca_npz::internal::MOST_DEFLATION;

use super::reader::{
    Chunk, Chunks, Layout, OpenContext, OpenedInput, Reader, chunk_bounds, try_chunks,
};
use crate::grouping::{GroupCounter, Grouping};
use crate::warning::abbreviated;

/// An open IDX file of unsigned bytes, gzipped or not, whose header has been read.
#[allow(missing_docs, reason = "only `internal` shows its fields")]
pub struct Idx {
    pub path: PathBuf,
    pub header: Vec<u8>,
    pub shape: Vec<usize>,
    reader: Box<dyn Read + Send>,
}

/// Finds the IDX file of `order` axes whose name starts with `stem`, under any usual spelling. For
/// example, `train-images` and 3 find `train-images-idx3-ubyte` or `train-images.idx3-ubyte.gz`.
fn find(folder: &Path, stem: &str, order: u8) -> Option<PathBuf> {
    let names = [('-', ""), ('.', ""), ('-', ".gz"), ('.', ".gz")];
    names
        .iter()
        .map(|(dash, gz)| folder.join(format!("{stem}{dash}idx{order}-ubyte{gz}")))
        .find(|path| path.is_file())
}

impl Idx {
    /// Opens the file in `folder` that [`find`] gives for `stem` and `order`.
    pub fn open_in(folder: &Path, stem: &str, order: u8) -> Result<Self> {
        match find(folder, stem, order) {
            Some(path) => Self::open(&InputFile::alone(&path)?, order),
            None => malformed(
                folder,
                format!("there is no file {stem}-idx{order}-ubyte here, gzipped or not"),
            ),
        }
    }

    fn open(file: &InputFile<'static>, order: u8) -> Result<Self> {
        Self::read_header(file, order).at(file.path())
    }

    fn read_header(file: &InputFile<'static>, order: u8) -> io::Result<Self> {
        let mut stream = BufReader::new(file.open(0)?);
        let length = file.length() as f64;
        let (mut reader, most_values): (Box<dyn Read + Send>, _) = match stream.fill_buf()? {
            [0x1F, 0x8B, ..] => (
                Box::new(BufReader::new(MultiGzDecoder::new(stream))),
                MOST_DEFLATION as f64 * length,
            ),
            _ => (Box::new(stream), length),
        };
        let mut header = vec![0; 4 + 4 * usize::from(order)];
        reader.read_exact(&mut header)?;
        if header[..4] != [0, 0, 8, order] {
            refuse!("this is not an IDX file of unsigned bytes with {order} axes");
        }
        let (sizes, _) = header[4..].as_chunks();
        let shape: Vec<_> = sizes.iter().map(|&size| u32::from_be_bytes(size) as usize).collect();
        if shape.iter().map(|&size| size as f64).product::<f64>() > most_values {
            refuse!(
                "the file is cut short: it cannot hold the shape {shape:?} that its header claims"
            );
        }
        Ok(Self { path: file.path().into(), header, shape, reader })
    }

    /// Fills `values` with the next values of the file.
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
}

/// What stands before `images-idx3-ubyte` in a file's name, such as `emnist-digits-train-`.
fn prefix(path: &Path) -> Option<&str> {
    let name = path.file_name()?.to_str().filter(|name| !name.starts_with('.'))?;
    let name = name.strip_suffix(".gz").unwrap_or(name).strip_suffix("idx3-ubyte")?;
    name.strip_suffix(['-', '.'])?.strip_suffix("images").filter(|_| path.is_file())
}

/// Whether `path` is an IDX file of images, or a folder that holds one.
pub(super) fn is_idx(path: &Path) -> bool {
    !image_files(path).is_empty()
}

/// One IDX file for each set of images at `path`, a folder or a file. If some are training sets,
/// the others are left out.
fn image_files(path: &Path) -> Vec<PathBuf> {
    let entries = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> =
        entries.chain([path.into()]).filter(|file| prefix(file).is_some()).collect();
    let training = |file: &PathBuf| prefix(file).is_some_and(|prefix| prefix.contains("train"));
    if files.iter().any(training) {
        files.retain(training);
    }
    files.sort();
    files.dedup_by(|a, b| prefix(a) == prefix(b));
    files
}

/// Reads the images of an IDX file. The first pass streams the file and fills the cache. Later
/// passes read the cache in parallel, if it had room.
#[derive(Debug)]
struct IdxReader {
    file: InputFile<'static>,
    shape: Vec<usize>,
    cache: Spool,
    /// The offset of the pixels in the cache. It is set only once the cache holds all of them.
    cached: OnceLock<u64>,
}

/// Opens an IDX file of images or its folder. The matching file of labels, if any, gives the
/// groups.
pub(super) fn open(file: InputFile<'static>, context: &mut OpenContext) -> Result<OpenedInput> {
    let options = context.options;
    let path = file.path();
    options.allow_only(&[Field::Group], path, "IDX files")?;
    let sets = image_files(path);
    let [image_path] = &sets[..] else {
        return malformed(
            path,
            format!(
                "it holds several sets, {}; give one's path in place of the folder's",
                abbreviated(&sets)
            ),
        );
    };
    let mut files = vec![context.input_file(image_path)?];
    let images = Idx::open(&files[0], 3)?;
    let count = images.shape[0];
    let stem = format!("{}labels", prefix(image_path).unwrap_or_default());

    let grouping =
        match (options.one_group(path)?, find(image_path.parent().unwrap_or(path), &stem, 1)) {
            (None, Some(labels)) => {
                files.push(context.input_file(&labels)?);
                read_grouping(Idx::open(&files[1], 1)?, count, context)?
            }
            (name, _) => Grouping::one(name, count),
        };
    let shape = images.shape[1..].to_vec();
    let reader = IdxReader {
        file: files[0].clone(),
        shape: images.shape,
        cache: context.spool.clone(),
        cached: OnceLock::new(),
    };
    Ok(OpenedInput {
        shape,
        grouping,
        subjects: None,
        columns: None,
        columns_moved: false,
        modes: Vec::new(),
        files,
        layout: Layout::Rows,
        reader: Box::new(reader),
    })
}

/// Groups `count` images by an IDX file of `labels`.
fn read_grouping(mut labels: Idx, count: usize, context: &mut OpenContext) -> Result<Grouping> {
    if labels.shape[0] != count {
        return malformed(
            &labels.path,
            format!("there are {} labels for {count} images", labels.shape[0]),
        );
    }
    let mut counter = GroupCounter::new(context.tape());
    for _ in 0..count {
        let mut label = [0];
        labels.read(&mut label)?;
        counter.add(label[0].to_string()).at(&labels.path)?;
    }
    labels.end()?;
    counter.finish(&mut context.warnings).at(&labels.path)
}

impl Reader for IdxReader {
    fn chunks(&self, most: usize) -> Chunks<'_> {
        let total = self.shape[0];
        let width = self.shape[1] * self.shape[2];
        let pixels = |bytes| RawValues { number: NumberType::Pixel8(255.0), bytes };
        let start = move |first: usize| first as u64 * width as u64;
        if let Some(&base) = self.cached.get() {
            return Box::new(chunk_bounds(total, most).map(move |(first, count)| {
                Ok(Chunk::new(count, move || {
                    let bytes = self.cache.read(base + start(first), count * width);
                    bytes.map(pixels).at(self.file.path())
                }))
            }));
        }
        try_chunks(|| {
            let mut stream = Idx::open(&self.file, 3)?;
            let mut base = self.cache.reserve(start(total));
            Ok(chunk_bounds(total, most).map(move |(first, count)| {
                let mut bytes = vec![0; count * width];
                stream.read(&mut bytes)?;
                if let Some(offset) = base
                    && self.cache.write(offset + start(first), &bytes).is_err()
                {
                    base = None;
                }
                if first + count == total {
                    stream.end()?;
                    if let Some(base) = base {
                        self.cached.get_or_init(|| base);
                    }
                }
                Ok(Chunk::new(count, move || Ok(pixels(bytes))))
            }))
        })
    }
}
