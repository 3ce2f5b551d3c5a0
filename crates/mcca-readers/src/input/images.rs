//! Image files as samples of one size and one kind of colour.

use std::collections::HashMap;
use std::sync::OnceLock;

use mcca_core::limits::MemoryLimit;
use mcca_files::{
    At, CacheEntry, Cure, Field, InputFile, RawValues, Result, Spool, malformed_with_cure,
};
use rayon::prelude::*;

use super::folders::{self, FileKind};
use super::options::Colour;
use super::reader::{Chunk, Chunks, Layout, OpenContext, OpenedInput, Reader};
use crate::picture::{ImageInfo, Picture, SCRATCH_PER_PIXEL};
use crate::warning::Warning;

/// Reads each image file as one sample, and caches the decoded pixels.
#[derive(Debug)]
struct ImageFileReader {
    files: Vec<InputFile<'static>>,
    /// The width and height of every sample.
    size: (u32, u32),
    /// The working memory for decoding the largest image, in numbers of 8 bytes.
    scratch: usize,
    /// Whether every image has at most 8 bits a channel and needs no resizing.
    narrow: bool,
    colour: bool,
    memory: MemoryLimit,
    cache: Spool,
    /// For each file, where its sample is in the cache, once it is there.
    cached: Vec<OnceLock<CacheEntry>>,
    /// For each file, what its pixels show, once it has been decoded.
    facts: Vec<OnceLock<PixelFacts>>,
}

/// The properties of an image that its header does not tell.
#[derive(Debug, Clone, Copy, Default)]
struct PixelFacts {
    coloured: bool,
    transparent: bool,
}

/// Opens an image or a folder of images, and settles the samples' size and whether they have
/// colour.
pub(super) fn open(input: InputFile<'static>, context: &mut OpenContext) -> Result<OpenedInput> {
    let options = context.options;
    let path = input.path();
    options.allow_only(&[Field::Group, Field::Resize, Field::Colour], path, "images")?;
    let memory = options.memory_limit;
    let (paths, grouping) =
        folders::files(path, FileKind::Images, options.one_group(path)?, &mut context.warnings)?;
    let open_file = |file: &std::path::PathBuf| {
        if file == path { Ok(input.clone()) } else { context.input_file(file) }
    };
    let files = paths.iter().map(open_file).collect::<Result<Vec<_>>>()?;
    let longest = files.iter().map(InputFile::length).max().unwrap_or(0);
    let info = |file: &InputFile| {
        file.bytes().and_then(|bytes| ImageInfo::read(&bytes, memory)).at(file.path())
    };
    let infos: Vec<_> =
        memory.confine(longest as f64 / 4.0, || files.par_iter().map(info).collect());
    let infos = infos.into_iter().collect::<Result<Vec<_>>>()?;
    let size = match options.resize {
        Some(size) => size,
        None => common_size(&files, &infos)?,
    };
    memory.check_shape(&[size.1 as usize, size.0 as usize]).at(path)?;
    let pixels = infos.iter().map(|info| info.size.0 as usize * info.size.1 as usize);

    let mut images = ImageFileReader {
        size,
        scratch: SCRATCH_PER_PIXEL * pixels.max().unwrap_or(0),
        narrow: infos.iter().all(|info| !info.wide && info.size == size),
        colour: options.colour == Some(Colour::Rgb),
        memory,
        cache: context.spool.clone(),
        cached: vec![OnceLock::new(); files.len()],
        facts: vec![OnceLock::new(); files.len()],
        files: files.clone(),
    };
    let warnings = &mut context.warnings;
    let scratch = images.scratch as f64;
    if options.colour.is_none() {
        memory.confine(scratch, || images.find_colour(&infos, warnings));
    }
    let transparent = |&at: &usize| infos[at].alpha && images.facts(at).transparent;
    let transparent =
        memory.confine(scratch, || (0..files.len()).into_par_iter().find_first(transparent));
    warnings.extend(transparent.map(|at| Warning::Transparent(paths[at].clone())));
    let several = infos.iter().position(|info| info.further_images);
    warnings.extend(several.map(|at| Warning::FurtherImages(paths[at].clone())));

    let (width, height) = (size.0 as usize, size.1 as usize);
    let shape = if images.colour { vec![height, width, 3] } else { vec![height, width] };
    Ok(OpenedInput {
        shape,
        grouping,
        subjects: None,
        columns: None,
        columns_moved: false,
        modes: Vec::new(),
        files,
        layout: Layout::Files,
        reader: Box::new(images),
    })
}

/// The size that all images share, or an error that names an image not of the most common size.
fn common_size(files: &[InputFile], infos: &[ImageInfo]) -> Result<(u32, u32)> {
    let sizes = || infos.iter().map(|info| info.size);
    let mut counts = HashMap::<_, usize>::new();
    for size in sizes() {
        *counts.entry(size).or_default() += 1;
    }
    let (width, height) = sizes().rev().max_by_key(|size| counts[size]).expect("there are files");
    let Some((file, (w, h))) = files.iter().zip(sizes()).find(|(_, size)| *size != (width, height))
    else {
        return Ok((width, height));
    };
    let reason =
        format!("the image is {w}x{h}, but most are {width}x{height}, and all need one size");
    malformed_with_cure(
        file.path(),
        reason,
        Cure::SetTo(Field::Resize, format!("{width}x{height}")),
    )
}

impl ImageFileReader {
    /// Switches to colour if any pixel has some. Programs store grey pictures as RGB, so the
    /// headers do not tell. Images decoded during the search are cached as grey, so finding colour
    /// discards the cached samples.
    fn find_colour(&mut self, infos: &[ImageInfo], warnings: &mut Vec<Warning>) {
        let coloured = |at: usize| infos[at].colour && self.facts(at).coloured;
        if (0..self.files.len()).into_par_iter().any(coloured) {
            self.colour = true;

            self.cached.fill(OnceLock::new());
            let grey = infos.iter().position(|info| !info.colour);
            warnings.extend(grey.map(|at| Warning::GreyAmongColour(self.files[at].path().into())));
        }
    }

    /// What the pixels of file `at` show, decoding it if need be. A file that cannot be decoded
    /// gets the default, and the first pass reports its error.
    fn facts(&self, at: usize) -> PixelFacts {
        if self.facts[at].get().is_none() {
            let _ = self.sample(at);
        }
        self.facts[at].get().copied().unwrap_or_default()
    }

    /// The sample of file `at`, from the cache or else newly decoded.
    fn sample(&self, at: usize) -> Result<RawValues> {
        let file = &self.files[at];
        if let Some(&cached) = self.cached[at].get() {
            return self.cache.fetch(cached).at(file.path());
        }
        let picture =
            file.bytes().and_then(|bytes| Picture::decode(&bytes, self.memory)).at(file.path())?;
        let facts =
            PixelFacts { coloured: picture.is_coloured(), transparent: picture.transparent };
        self.facts[at].get_or_init(|| facts);
        let raw = picture.into_raw(self.colour, Some(self.size));
        if let Some(cached) = self.cache.keep(&raw) {
            self.cached[at].get_or_init(|| cached);
        }
        Ok(raw)
    }
}

impl Reader for ImageFileReader {
    fn chunks(&self, _: usize) -> Chunks<'_> {
        Box::new((0..self.files.len()).map(move |at| Ok(Chunk::new(1, move || self.sample(at)))))
    }

    fn scratch(&self) -> usize {
        self.scratch
    }

    fn is_narrow(&self) -> bool {
        self.narrow
    }
}
