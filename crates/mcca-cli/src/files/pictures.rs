//! A folder of PNGs, with one folder a group.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cli_support::output::{Staged, cannot_write};
use cli_support::terminal::{note, sizes, usage, warn};
use image::{ColorType, ImageFormat};
use mcca_core::Means;
use ndarray::ArrayViewD;

/// The start of every file's name. It tells earlier output, which may be replaced, from originals.
const PREFIX: &str = "restored_";

pub struct Pictures {
    staged: Staged,
    target: PathBuf,
    colour: ColorType,
    white: f64,
    /// Each group's folder, and how many pictures it has.
    folders: HashMap<String, (PathBuf, usize)>,
    /// The folders' names in lower case, as some file systems compare them.
    taken: HashSet<String>,
    pixels: usize,
    clipped: usize,
}

impl Pictures {
    pub fn new(
        target: &Path,
        inputs: &[PathBuf],
        means: &Means,
        white: Option<f64>,
    ) -> Result<Self> {
        let colour = match means.shape() {
            [_, _] | [_, _, 1] => ColorType::L8,
            [_, _, 3] => ColorType::Rgb8,
            shape => {
                return usage(format!(
                    "samples of {} are not images; give --out a name that ends in .npz",
                    sizes(shape)
                ));
            }
        };
        if white.is_some_and(|white| !(white > 0.0 && white.is_finite())) {
            return usage("--white must be a number above 0");
        }
        let staged = Staged::folder(target, inputs)?;
        if target.exists() && !holds_only_output(target, 0) {
            return usage(format!(
                "{} holds other files than restored PNGs; give --out a new or empty folder",
                target.display()
            ));
        }
        let white = white.unwrap_or_else(|| {
            let brightest = means.values().fold(0.0, |brightest, x| x.max(brightest));
            let white =
                [1.0, 255.0].into_iter().find(|white| brightest <= 1.2 * white).unwrap_or(65_535.0);
            if white > 1.0 {
                note(format!("{white} is drawn as white; --white changes that"));
            }
            white
        });
        let (folders, taken, pixels, clipped) = Default::default();
        Ok(Self { staged, target: target.into(), colour, white, folders, taken, pixels, clipped })
    }

    /// Writes the next samples `(n, height, width, ...)` of `group`.
    pub fn write(&mut self, group: &str, samples: ArrayViewD<f64>) -> Result<()> {
        let (folder, count) = self.folders.entry(group.into()).or_insert_with(|| {
            let mut names = (1..).map(|n| {
                if n == 1 { safe_name(group) } else { format!("{}~{n}", safe_name(group)) }
            });
            let free = names
                .find(|name| self.taken.insert(name.to_lowercase()))
                .expect("the names do not end");
            (self.staged.path().join(free), 0)
        });
        fs::create_dir_all(&*folder).with_context(|| cannot_write(&self.target))?;
        let (height, width) = (samples.shape()[1] as u32, samples.shape()[2] as u32);
        for sample in samples.outer_iter() {
            self.pixels += sample.len();
            self.clipped +=
                sample.iter().filter(|&x| !(-0.25..=1.25).contains(&(x / self.white))).count();
            let pixels: Vec<_> =
                sample.iter().map(|x| (x / self.white * 255.0).round() as u8).collect();
            let mut png = Cursor::new(Vec::new());
            image::write_buffer_with_format(
                &mut png,
                &pixels,
                width,
                height,
                self.colour,
                ImageFormat::Png,
            )?;
            fs::write(folder.join(format!("{PREFIX}{count:05}.png")), png.get_ref())
                .with_context(|| cannot_write(&self.target))?;
            *count += 1;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        if self.clipped > self.pixels / 20 {
            warn(format!(
                "many values lie far outside 0 to {}, and were clipped; give --white, or an .npz file",
                self.white
            ));
        }
        self.staged.commit()
    }
}

fn holds_only_output(folder: &Path, depth: usize) -> bool {
    let ours = |entry: fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        match entry.file_type() {
            Ok(kind) if kind.is_dir() => depth == 0 && holds_only_output(&entry.path(), 1),
            _ => {
                name == ".DS_Store"
                    || depth == 1 && name.starts_with(PREFIX) && name.ends_with(".png")
            }
        }
    };
    folder.read_dir().is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(ours)))
}

/// One path component that is neither hidden nor special: other characters become `_`.
fn safe_name(group: &str) -> String {
    let group = &group[..group.floor_char_boundary(200)];
    let plain = |at: usize, c: char| match c {
        '.' | ' ' => at > 0 && at + 1 < group.len(),
        _ => !c.is_control() && !r#"/\:*?"<>|"#.contains(c),
    };
    let name: String =
        group.char_indices().map(|(at, c)| if plain(at, c) { c } else { '_' }).collect();
    if name.is_empty() { "_".into() } else { name }
}
