//! Finding the images or tables in a folder, and the group of each.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use mcca_core::internal::natural_order;
use mcca_files::{At, Cure, Field, Result, extension, malformed, malformed_with_cure};
use unicode_normalization::UnicodeNormalization;

use crate::grouping::Grouping;
use crate::picture;
use crate::warning::Warning;

/// The end of a message that says how to bring in samples of a format that is not read.
pub(super) const FROM_PYTHON: &str = "put the samples along the first axis of one array, and fit \
    that with the Python package or save it with numpy.save";

/// The names, in lower case, of what operating systems leave in folders beside hidden files.
const STRAYS: [&str; 5] = ["thumbs.db", "desktop.ini", "__macosx", "@eadir", "icon\r"];

/// The files that are sought in a folder.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FileKind {
    Images,
    Tables,
}

impl FileKind {
    fn matches(self, path: &Path) -> Result<bool> {
        match self {
            Self::Images => picture::is_image(path).at(path),
            Self::Tables => {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                Ok(is_table(path) && !is_readme(&name))
            }
        }
    }
}

fn is_table(path: &Path) -> bool {
    matches!(&*extension(path), "csv" | "tsv" | "txt")
}

fn is_readme(name: &str) -> bool {
    name.to_lowercase().starts_with("readme")
}

/// The entries of a folder in natural order, without hidden files, [`STRAYS`] and READMEs.
#[derive(Default)]
struct Listing {
    folders: Vec<(String, PathBuf)>,
    wanted: Vec<PathBuf>,
    others: Vec<PathBuf>,
}

fn list(folder: &Path, kind: FileKind) -> Result<Listing> {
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
        } else if kind.matches(&path)? {
            listing.wanted.push(path);
        } else if !is_readme(&name) {
            listing.others.push(path);
        }
    }
    Ok(listing)
}

/// The files of this `kind` at `path`, and their groups. Each subfolder is a group. All form a single group
/// if `one` names it, if `path` is itself a file, or if no subfolder holds any.
pub(super) fn files(
    path: &Path,
    kind: FileKind,
    one: Option<String>,
    warnings: &mut Vec<Warning>,
) -> Result<(Vec<PathBuf>, Grouping)> {
    if !path.is_dir() {
        return Ok((vec![path.into()], Grouping::one(one, 1)));
    }
    let top = list(path, kind)?;
    let mut files = Vec::new();
    let mut sizes = Vec::new();
    let mut skipped = Vec::new();
    for (name, folder) in top.folders.iter().filter(|_| one.is_none()) {
        let Listing { folders, wanted, others } = list(folder, kind)?;
        skipped.extend(others.into_iter().chain(folders.into_iter().map(|folder| folder.1)));
        sizes.push((name.clone(), wanted.len()));
        files.extend(wanted);
    }
    skipped.extend(top.others.iter().cloned());

    let grouping = if !files.is_empty() {
        skipped.extend(top.wanted);
        Grouping::consecutive(sizes, warnings)
    } else if top.wanted.is_empty() {
        return nothing_found(path, kind, &skipped);
    } else {
        files = top.wanted;
        skipped = top.folders.into_iter().map(|folder| folder.1).chain(top.others).collect();
        Grouping::one(one, files.len())
    };
    if !skipped.is_empty() {
        warnings.push(match kind {
            FileKind::Images => Warning::SkippedFiles(skipped),
            FileKind::Tables => Warning::SkippedBesideTables(skipped),
        });
    }
    Ok((files, grouping))
}

/// The error for a `folder` without files of this `kind`, in which those others were `found`.
fn nothing_found<T>(folder: &Path, kind: FileKind, found: &[PathBuf]) -> Result<T> {
    if kind == FileKind::Tables {
        let reason = "no .csv, .tsv or .txt files were found here or in the folders right below";
        let is_other =
            |path: &&PathBuf| path.is_file() && picture::is_image(path).is_ok_and(|is| !is);
        let Some(other) = found.iter().find(is_other) else {
            return malformed_with_cure(folder, reason, Cure::Unset(Field::EachFile));
        };
        let pattern =
            other.with_file_name(format!("*.{}", other.extension().unwrap_or_default().display()));
        let cure = format!(
            "if files such as {} are tables, rename them to .txt, or give them as {}",
            other.display(),
            pattern.display()
        );
        return malformed(folder, format!("{reason}; {cure}"));
    }
    if let Some(kind) = found.iter().find(|path| is_table(path)).map(|path| extension(path)) {
        let count = found.iter().filter(|path| extension(path) == kind).count();
        let reason = format!(
            "no images or IDX files were found, but {count} .{kind} files, each of which may be a sample or a group"
        );
        return malformed_with_cure(folder, reason, Cure::Set(Field::EachFile));
    }
    malformed(folder, no_images(found))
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
        "{problem}, but {count} .{kind} files such as {}, and only images and tables are read one file a \
         sample; load them in Python, {FROM_PYTHON}",
        first.display()
    )
}
