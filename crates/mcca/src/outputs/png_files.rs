//! A folder of PNGs, with one folder a group.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use image::{ColorType, ImageFormat};

use crate::error::{Error, Result};
use crate::model::Mapping;
use crate::settings::Setting;
use crate::storage::StagedFile;
use crate::warning::Warning;

/// The start of every PNG's name. It tells earlier output, which may be replaced, from originals.
const PREFIX: &str = "restored_";

/// How far a reconstruction may normally overshoot black or white, as a share of white. Many values
/// beyond this margin suggest that the value given for white is wrong.
const OVERSHOOT: f64 = 0.25;

impl Mapping<'_> {
    /// The value that is white in the model's means: 1, 255 or 65535.
    pub fn likely_white(&self) -> f64 {
        let brightest = self.means().each().flatten().fold(0.0, |brightest, x| x.max(brightest));
        [1.0, 255.0].into_iter().find(|white| brightest <= 1.2 * white).unwrap_or(65_535.0)
    }

    /// Whether `folder` holds nothing but what [`write_pictures`](Self::write_pictures) wrote.
    #[doc(hidden)]
    pub fn holds_only_pictures(folder: &Path) -> bool {
        holds_only_output(folder, 0)
    }

    /// Streams results of shape `(height, width)` or `(height, width, 3)` to 8-bit PNGs, as
    /// `folder/GROUP/restored_00000.png`. Unsafe characters in a group's name are replaced.
    pub fn write_pictures(&mut self, folder: &Path, white: f64) -> Result<()> {
        self.write_pngs(folder, white).map_err(Error::in_writing)
    }

    fn write_pngs(&mut self, folder: &Path, white: f64) -> Result<()> {
        let (height, width, colour) = match *self.shape() {
            [height, width] | [height, width, 1] => (height as u32, width as u32, ColorType::L8),
            [height, width, 3] => (height as u32, width as u32, ColorType::Rgb8),
            _ => return Err(Error::NotImages(self.shape().into())),
        };
        if !(white > 0.0 && white.is_finite()) {
            return Err(Error::setting(Setting::White, "it must be a number above 0"));
        }
        let folders = group_folders(folder, self.source.names())?;
        let values: usize = self.shape().iter().product();
        let mut counts = vec![0; folders.len()];
        let normal_range = -OVERSHOOT..=1.0 + OVERSHOOT;
        let mut clipped = 0;
        self.run(|mapped| {
            for (&group, sample) in mapped.groups.iter().zip(mapped.values.chunks_exact(values)) {
                // A value that no sample has is NaN, and is drawn black.
                let is_clipped = |x: &&f64| !x.is_nan() && !normal_range.contains(&(*x / white));
                clipped += sample.iter().filter(is_clipped).count();
                let pixels: Vec<_> =
                    sample.iter().map(|x| (x / white * 255.0).round() as u8).collect();
                let mut png = Cursor::new(Vec::new());
                image::write_buffer_with_format(
                    &mut png,
                    &pixels,
                    width,
                    height,
                    colour,
                    ImageFormat::Png,
                )
                .map_err(io::Error::other)?;
                let name = format!("{PREFIX}{:05}.png", counts[group]);
                fs::write(folders[group].join(name), png.get_ref())?;
                counts[group] += 1;
            }
            Ok(())
        })?;
        if clipped > self.count() * values / 20 {
            self.warnings.push(Warning::Clipped(white));
        }
        Ok(())
    }
}

/// Makes a folder for each group. Names that would clash on a file system that ignores case get a
/// suffix: `~2`, `~3` and so on.
fn group_folders(folder: &Path, groups: &[String]) -> io::Result<Vec<PathBuf>> {
    let mut taken = HashSet::new();
    let mut paths = Vec::new();
    for group in groups {
        let plain = safe_name(group);
        let mut names = [plain.clone()].into_iter().chain((2..).map(|n| format!("{plain}~{n}")));
        let free =
            names.find(|name| taken.insert(name.to_lowercase())).expect("the names do not end");
        let path = folder.join(free);
        fs::create_dir_all(&path)?;
        paths.push(path);
    }
    Ok(paths)
}

/// Whether `folder` holds only group folders (at `depth` 0) or only our PNGs (at `depth` 1). What file
/// managers leave is ignored, and so is what an earlier run had staged when it was killed.
fn holds_only_output(folder: &Path, depth: usize) -> bool {
    let is_output = |entry: fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        match entry.file_type() {
            _ if name.starts_with(StagedFile::PREFIX) => true,
            Ok(kind) if kind.is_dir() => depth == 0 && holds_only_output(&entry.path(), 1),
            _ if [".DS_Store", "Thumbs.db", "desktop.ini"].contains(&&*name) => true,
            _ => depth == 1 && name.starts_with(PREFIX) && name.ends_with(".png"),
        }
    };
    folder.read_dir().is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(is_output)))
}

/// Turns a group's name into one path component of at most 200 bytes that is neither hidden nor
/// special. Each unsafe character becomes `_`.
fn safe_name(group: &str) -> String {
    let group = &group[..group.floor_char_boundary(200)];
    let is_safe = |at: usize, c: char| match c {
        '.' | ' ' => at > 0 && at + 1 < group.len(),
        _ => !c.is_control() && !r#"/\:*?"<>|"#.contains(c),
    };
    let name: String =
        group.char_indices().map(|(at, c)| if is_safe(at, c) { c } else { '_' }).collect();
    if name.is_empty() || is_device_on_windows(&name) { format!("_{name}") } else { name }
}

/// Whether Windows reserves `name` for a device, as it does `CON` and `com1.txt`.
fn is_device_on_windows(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_port =
        port.is_some_and(|digit| digit.chars().count() == 1 && digit.chars().all(char::is_numeric));
    is_port || ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem)
}

#[test]
fn names_of_windows_devices_are_no_folders() {
    let names = ["CON", "nul.txt", "Com1", "control", "COM10"].map(safe_name);
    assert_eq!(names, ["_CON", "_nul.txt", "_Com1", "control", "COM10"]);
}
