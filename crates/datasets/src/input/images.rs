//! Folders of image folders.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use super::{Batches, Colour, Options, Source, Survey, extension};
use crate::error::{At, Result, malformed};
use crate::names::natural_order;
use crate::picture;

const READ: [&str; 11] =
    ["png", "jpg", "jpeg", "jfif", "pgm", "ppm", "pnm", "pbm", "bmp", "tif", "tiff"];
/// Leaving these out would lose samples.
const NOT_READ: [&str; 8] = ["gif", "webp", "heic", "heif", "avif", "jp2", "jxl", "dcm"];

#[derive(Debug)]
struct Images {
    groups: Vec<(String, Vec<PathBuf>)>,
    size: (u32, u32),
    colour: bool,
}

/// What a folder holds, in natural order, less what systems leave in folders.
#[derive(Default)]
struct Listing {
    folders: Vec<(String, PathBuf)>,
    images: Vec<PathBuf>,
    others: Vec<PathBuf>,
}

fn list(folder: &Path) -> Result<Listing> {
    let mut paths = HashMap::new();
    for entry in folder.read_dir().at(folder)? {
        let entry = entry.at(folder)?;
        let name: String = entry.file_name().to_string_lossy().nfc().collect();
        let lower = name.to_lowercase();
        let stray = ["thumbs.db", "desktop.ini", "__macosx", "@eadir", "icon\r"].contains(&&*lower)
            || lower.starts_with("readme")
                && !READ.contains(&&*extension(&entry.path()))
                && !entry.path().is_dir();
        if !stray && !name.starts_with('.') && paths.insert(name, entry.path()).is_some() {
            return malformed(
                &entry.path(),
                "another name here differs only in its encoding; rename one",
            );
        }
    }
    let mut names: Vec<_> = paths.keys().cloned().collect();
    natural_order(&mut names);
    let mut listing = Listing::default();
    for (path, name) in names.into_iter().map(|name| (paths[&name].clone(), name)) {
        match &*extension(&path) {
            _ if path.is_dir() => listing.folders.push((name, path)),
            kind if READ.contains(&kind) => listing.images.push(path),
            kind if NOT_READ.contains(&kind) => {
                return malformed(
                    &path,
                    format!("{kind} images are not read; convert them to PNG"),
                );
            }
            _ => listing.others.push(path),
        }
    }
    Ok(listing)
}

/// Each group's image files.
fn groups(
    path: &Path,
    one: Option<String>,
    warnings: &mut Vec<String>,
) -> Result<Vec<(String, Vec<PathBuf>)>> {
    let (mut groups, mut skipped) = (Vec::new(), Vec::new());
    let folders = match one {
        Some(name) => vec![(name, path.into())],
        None => {
            let Listing { folders, images, others } = list(path)?;
            skipped.extend(images.into_iter().chain(others));
            folders
        }
    };
    for (name, folder) in folders {
        let Listing { folders, images, others } = list(&folder)?;
        skipped.extend(folders.into_iter().map(|folder| folder.1).chain(others));
        groups.push((name, images));
    }
    if groups.iter().all(|(_, files)| files.is_empty()) {
        return malformed(
            path,
            "no images or IDX files were found; put each group's images in a folder of its own, or give --group NAME for a plain folder of images",
        );
    }
    if let Some(first) = skipped.first() {
        warnings.push(format!(
            "not an image in a group's folder, and so skipped: {} ({} in all)",
            first.display(),
            skipped.len()
        ));
    }
    Ok(groups)
}

pub(super) fn survey(path: &Path, options: &Options, warnings: &mut Vec<String>) -> Result<Survey> {
    options.only(&["group", "resize", "colour"], path, "a folder of images")?;
    let groups = groups(path, options.one_group(path)?, warnings)?;
    let files: Vec<_> = groups.iter().flat_map(|(_, files)| files).cloned().collect();
    let headers: Vec<_> = files.par_iter().map(|file| picture::header(file).at(file)).collect();
    let (sizes, kinds): (Vec<_>, Vec<_>) = headers.into_iter().collect::<Result<_>>()?;
    let size = options.resize.map_or_else(|| common_size(&files, &sizes), Ok)?;

    // Programs store grey pictures as RGB and opaque ones with alpha, so only the pixels tell.
    let pixels = |at: usize| {
        picture::decode(&files[at]).map_or((false, false), picture::coloured_and_transparent)
    };
    let all = || (0..files.len()).into_par_iter();
    let colour = match options.colour {
        Some(colour) => colour == Colour::Rgb,
        None => all().any(|at| kinds[at].has_color() && pixels(at).0),
    };
    if let Some(at) = kinds
        .iter()
        .position(|kind| !kind.has_color())
        .filter(|_| colour && options.colour.is_none())
    {
        warnings.push(format!("grey images such as {} are mixed with colour ones, so all are read as colour; --colour grey does the reverse", files[at].display()));
    }
    if let Some(at) = all().find_first(|&at| kinds[at].has_alpha() && pixels(at).1) {
        warnings.push(format!(
            "transparent pixels (alpha), as in {}, are laid over white",
            files[at].display()
        ));
    }
    if let Some(at) =
        kinds.iter().position(|kind| kind.bytes_per_pixel() > 2 * kind.channel_count())
    {
        return malformed(
            &files[at],
            "floating-point images have no fixed range; save them as a NumPy array",
        );
    }

    let shape = [size.1 as usize, size.0 as usize, 3][..2 + usize::from(colour)].into();
    let counts = groups.iter().map(|(name, files)| (name.clone(), files.len())).collect();
    Ok(Survey { shape, groups: counts, files, source: Box::new(Images { groups, size, colour }) })
}

/// The size of all files, or an error that names one that is not of the most common size.
fn common_size(files: &[PathBuf], sizes: &[(u32, u32)]) -> Result<(u32, u32)> {
    let mut counts = HashMap::<_, usize>::new();
    sizes.iter().for_each(|size| *counts.entry(size).or_default() += 1);
    let (width, height) =
        *sizes.iter().rev().max_by_key(|size| counts[size]).expect("there are files");
    match files.iter().zip(sizes).find(|(_, size)| **size != (width, height)) {
        Some((file, (w, h))) => malformed(
            file,
            format!(
                "the image is {w}x{h}, but most are {width}x{height}; give --resize {width}x{height} to bring all to one size"
            ),
        ),
        None => Ok((width, height)),
    }
}

impl Source for Images {
    fn read(&self, batches: &mut Batches) -> Result<()> {
        let step = ((1 << 20) / (self.size.0 as usize * self.size.1 as usize)).clamp(2, 256);
        let read = |file: &PathBuf| {
            Ok(picture::values(picture::decode(file).at(file)?, self.colour, Some(self.size)))
        };
        for (name, files) in &self.groups {
            for files in files.chunks(step) {
                for sample in files.par_iter().map(read).collect::<Vec<Result<_>>>() {
                    batches.push(name, &sample?)?;
                }
            }
        }
        Ok(())
    }
}
