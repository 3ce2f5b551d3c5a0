//! Image files as samples of one size and one kind of colour.

use std::collections::HashMap;

use std::sync::OnceLock;

use mcca_core::limits::MemoryLimit;
use rayon::prelude::*;

use super::folders;
use super::options::Colour;
use super::survey::{Layout, Opening, Part, Parts, Reader, Survey};
use crate::cure::{Cure, Field};
use crate::error::{At, Result, curable};
use crate::input_file::InputFile;
use crate::picture::{DECODING, Outline, Picture};
use crate::raw::Raw;
use crate::spool::{Kept, Spool};
use crate::warning::Warning;

#[derive(Debug)]
struct Images {
    files: Vec<InputFile<'static>>,
    size: (u32, u32),
    /// The numbers that decoding the largest file holds.
    scratch: usize,
    /// Whether all files have 8 bits, and keep their size.
    narrow: bool,
    colour: bool,
    memory: MemoryLimit,
    cache: Spool,
    /// For each file: its sample in the cache, and what only its pixels tell.
    kept: Vec<OnceLock<Kept>>,
    traits: Vec<OnceLock<Traits>>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Traits {
    coloured: bool,
    transparent: bool,
}

pub(super) fn survey(place: InputFile<'static>, opening: &mut Opening) -> Result<Survey> {
    let options = opening.options;
    let path = place.path();
    options.only(&[Field::Group, Field::Resize, Field::Colour], path, "images")?;
    let memory = options.memory_limit;
    let (paths, grouping) = folders::images(path, options.one_group(path)?, &mut opening.warnings)?;
    let place_of = |file: &std::path::PathBuf| {
        if file == path { Ok(place.clone()) } else { opening.place(file) }
    };
    let files = paths.iter().map(place_of).collect::<Result<Vec<_>>>()?;
    let longest = files.iter().map(InputFile::length).max().unwrap_or(0);
    let outline = |file: &InputFile| {
        file.bytes().and_then(|bytes| Outline::read(&bytes, memory)).at(file.path())
    };
    let outlines: Vec<_> =
        memory.confine(longest as f64 / 4.0, || files.par_iter().map(outline).collect());
    let outlines = outlines.into_iter().collect::<Result<Vec<_>>>()?;
    let size = options.resize.map_or_else(|| common_size(&files, &outlines), Ok)?;
    memory.check_shape(&[size.1 as usize, size.0 as usize]).at(path)?;
    let pixels = outlines.iter().map(|outline| outline.size.0 as usize * outline.size.1 as usize);

    let mut images = Images {
        size,
        scratch: DECODING * pixels.max().unwrap_or(0),
        narrow: outlines.iter().all(|outline| !outline.wide && outline.size == size),
        colour: options.colour == Some(Colour::Rgb),
        memory,
        cache: opening.spool.clone(),
        kept: vec![OnceLock::new(); files.len()],
        traits: vec![OnceLock::new(); files.len()],
        files: files.clone(),
    };
    let warnings = &mut opening.warnings;
    let scratch = images.scratch as f64;
    if options.colour.is_none() {
        memory.confine(scratch, || images.find_colour(&outlines, warnings));
    }
    let transparent = |&at: &usize| outlines[at].alpha && images.traits(at).transparent;
    let transparent =
        memory.confine(scratch, || (0..files.len()).into_par_iter().find_first(transparent));
    warnings.extend(transparent.map(|at| Warning::Transparent(paths[at].clone())));
    let several = outlines.iter().position(|outline| outline.further_images);
    warnings.extend(several.map(|at| Warning::FurtherImages(paths[at].clone())));

    let shape = [size.1 as usize, size.0 as usize, 3][..2 + usize::from(images.colour)].into();
    Ok(Survey {
        shape,
        grouping,
        columns: None,
        files,
        layout: Layout::Files,
        reader: Box::new(images),
    })
}

/// The size of all files, or an error that names one that is not of the most common size.
fn common_size(files: &[InputFile], outlines: &[Outline]) -> Result<(u32, u32)> {
    let sizes = || outlines.iter().map(|outline| outline.size);
    let mut counts = HashMap::<_, usize>::new();
    sizes().for_each(|size| *counts.entry(size).or_default() += 1);
    let (width, height) = sizes().rev().max_by_key(|size| counts[size]).expect("there are files");
    let Some((file, (w, h))) = files.iter().zip(sizes()).find(|(_, size)| *size != (width, height))
    else {
        return Ok((width, height));
    };
    let reason =
        format!("the image is {w}x{h}, but most are {width}x{height}, and all need one size");
    curable(file.path(), reason, Cure::SetTo(Field::Resize, format!("{width}x{height}")))
}

impl Images {
    /// Programs store grey pictures as RGB, so only the pixels tell. Those that are decoded on the
    /// way are kept as grey, until one has colour.
    fn find_colour(&mut self, outlines: &[Outline], warnings: &mut Vec<Warning>) {
        let coloured = |at: usize| outlines[at].colour && self.traits(at).coloured;
        if (0..self.files.len()).into_par_iter().any(coloured) {
            self.colour = true;

            self.kept.fill(OnceLock::new());
            let grey = outlines.iter().position(|outline| !outline.colour);
            warnings.extend(grey.map(|at| Warning::GreyAmongColour(self.files[at].path().into())));
        }
    }

    /// A file that cannot be decoded has no traits. The first pass will name it.
    fn traits(&self, at: usize) -> Traits {
        if self.traits[at].get().is_none() {
            let _ = self.sample(at);
        }
        self.traits[at].get().copied().unwrap_or_default()
    }

    fn sample(&self, at: usize) -> Result<Raw> {
        let file = &self.files[at];
        if let Some(&kept) = self.kept[at].get() {
            return self.cache.fetch(kept).at(file.path());
        }
        let picture =
            file.bytes().and_then(|bytes| Picture::decode(&bytes, self.memory)).at(file.path())?;
        let traits = Traits { coloured: picture.is_coloured(), transparent: picture.transparent };
        self.traits[at].get_or_init(|| traits);
        let raw = picture.into_raw(self.colour, Some(self.size));
        if let Some(kept) = self.cache.keep(&raw) {
            self.kept[at].get_or_init(|| kept);
        }
        Ok(raw)
    }
}

impl Reader for Images {
    fn parts(&self, _: usize) -> Parts<'_> {
        Box::new((0..self.files.len()).map(move |at| Ok(Part::new(1, move || self.sample(at)))))
    }

    fn scratch(&self) -> usize {
        self.scratch
    }

    fn is_narrow(&self) -> bool {
        self.narrow
    }
}
