//! Finding the images in a folder, and the group of each.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use crate::error::{At, Result, malformed};
use crate::grouping::Grouping;
use crate::names::{extension, natural_order};
use crate::picture;
use crate::warning::Warning;

/// The end of a message that says how to bring in samples of a format that is not read.
pub(super) const FROM_PYTHON: &str = "put the samples along the first axis of one array, and fit \
    that with the Python package or save it with numpy.save";

/// The names, in lower case, of what operating systems leave in folders beside hidden files.
const STRAYS: [&str; 5] = ["thumbs.db", "desktop.ini", "__macosx", "@eadir", "icon\r"];

/// The entries of a folder in natural order, without hidden files, [`STRAYS`] and READMEs.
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
        let stray = name.starts_with('.') || STRAYS.contains(&&*name.to_lowercase());
        if !stray && paths.insert(name, entry.path()).is_some() {
            return malformed(
                &entry.path(),
                "another name here differs only in its encoding; rename one",
            );
        }
    }
    let mut names: Vec<_> = paths.keys().cloned().collect();
    natural_order(&mut names);
    let mut listing = Listing::default();
    for name in names {
        let path = paths[&name].clone();
        if path.is_dir() {
            listing.folders.push((name, path));
        } else if picture::is_image(&path).at(&path)? {
            listing.images.push(path);
        } else if !name.to_lowercase().starts_with("readme") {
            listing.others.push(path);
        }
    }
    Ok(listing)
}

/// The images at `path` and their groups. Each subfolder is a group. All images form a single group
/// if `one` names it, if `path` is itself an image, or if no subfolder holds images.
pub(super) fn images(
    path: &Path,
    one: Option<String>,
    warnings: &mut Vec<Warning>,
) -> Result<(Vec<PathBuf>, Grouping)> {
    if !path.is_dir() {
        return Ok((vec![path.into()], Grouping::one(one, 1)));
    }
    let top = list(path)?;
    let mut files = Vec::new();
    let mut sizes = Vec::new();
    let mut skipped = Vec::new();
    for (name, folder) in top.folders.iter().filter(|_| one.is_none()) {
        let Listing { folders, images, others } = list(folder)?;
        skipped.extend(others.into_iter().chain(folders.into_iter().map(|folder| folder.1)));
        sizes.push((name.clone(), images.len()));
        files.extend(images);
    }
    skipped.extend(top.others.iter().cloned());

    let grouping = if !files.is_empty() {
        skipped.extend(top.images);
        Grouping::consecutive(sizes, warnings)
    } else if top.images.is_empty() {
        return malformed(path, no_images(&skipped));
    } else {
        files = top.images;
        skipped = top.folders.into_iter().map(|folder| folder.1).chain(top.others).collect();
        Grouping::one(one, files.len())
    };
    if !skipped.is_empty() {
        warnings.push(Warning::SkippedFiles(skipped));
    }
    Ok((files, grouping))
}

/// The message for a folder without images, which says what was `found` instead and what to do.
fn no_images(found: &[PathBuf]) -> String {
    let problem = "no images or IDX files were found";
    let Some(first) = found.iter().find(|path| path.is_file()) else {
        return format!(
            "{problem}; put each group's images in a folder of its own, right below this one"
        );
    };
    let kind = extension(first);
    let count = found.iter().filter(|path| extension(path) == kind).count();
    format!(
        "{problem}, but {count} .{kind} files such as {}, and only images are read one file a \
         sample; load them in Python, {FROM_PYTHON}",
        first.display()
    )
}
