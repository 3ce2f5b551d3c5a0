//! Image files as samples of one size and one kind of colour.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use mcca_core::limits::MemoryLimit;
use rayon::prelude::*;

use super::folders;
use super::options::{Colour, Options};
use super::survey::{CHANGED, Layout, Part, Parts, Reader, Survey};
use crate::cure::{Cure, Field};
use crate::error::{At, Result, curable, malformed};
use crate::picture::{Outline, Picture};
use crate::raw::Raw;
use crate::spool::{Kept, Spool};
use crate::warning::Warning;

#[derive(Debug)]
struct Images {
    files: Vec<PathBuf>,
    size: (u32, u32),
    resized: bool,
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

pub(super) fn survey(
    path: &Path,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Survey> {
    options.only(&[Field::Group, Field::Resize, Field::Colour], path, "images")?;
    let (files, grouping) = folders::images(path, options.one_group(path)?, warnings)?;
    let outline = |file: &PathBuf| Outline::read(file, options.memory_limit).at(file);
    let outlines: Vec<_> = files.par_iter().map(outline).collect();
    let outlines = outlines.into_iter().collect::<Result<Vec<_>>>()?;
    let size = options.resize.map_or_else(|| common_size(&files, &outlines), Ok)?;
    options.memory_limit.check_shape(&[size.1 as usize, size.0 as usize]).at(path)?;

    let mut images = Images {
        size,
        resized: options.resize.is_some(),
        colour: options.colour == Some(Colour::Rgb),
        memory: options.memory_limit,
        cache: Spool::cache(),
        kept: vec![OnceLock::new(); files.len()],
        traits: vec![OnceLock::new(); files.len()],
        files: files.clone(),
    };
    if options.colour.is_none() {
        images.find_colour(&outlines, warnings);
    }
    let transparent = |&at: &usize| outlines[at].alpha && images.traits(at).transparent;
    let transparent = (0..files.len()).into_par_iter().find_first(transparent);
    warnings.extend(transparent.map(|at| Warning::Transparent(files[at].clone())));
    let several = outlines.iter().position(|outline| outline.further_images);
    warnings.extend(several.map(|at| Warning::FurtherImages(files[at].clone())));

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
fn common_size(files: &[PathBuf], outlines: &[Outline]) -> Result<(u32, u32)> {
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
    curable(file, reason, Cure::SetTo(Field::Resize, format!("{width}x{height}")))
}

impl Images {
    /// Programs store grey pictures as RGB, so only the pixels tell. Those that are decoded on the
    /// way are kept as grey, until one has colour.
    fn find_colour(&mut self, outlines: &[Outline], warnings: &mut Vec<Warning>) {
        let coloured = |at: usize| outlines[at].colour && self.traits(at).coloured;
        if (0..self.files.len()).into_par_iter().any(coloured) {
            self.colour = true;
            self.cache = Spool::cache();
            self.kept.fill(OnceLock::new());
            let grey = outlines.iter().position(|outline| !outline.colour);
            warnings.extend(grey.map(|at| Warning::GreyAmongColour(self.files[at].clone())));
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
            return self.cache.fetch(kept).at(file);
        }
        let picture = Picture::decode(file, self.memory).at(file)?;
        if !self.resized && picture.size() != self.size {
            return malformed(file, CHANGED);
        }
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
}
