//! Output that appears whole or not at all: it is written under a temporary name, then renamed.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};

use crate::terminal::usage;

/// The temporary files and folders that an interrupt must remove.
fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

pub(crate) fn clean_up_on_signals() {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
        let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])
        else {
            return;
        };
        let _ = std::thread::Builder::new().spawn(move || {
            // Once SIGXFSZ is caught, passing a limit on file size fails as a full disk does.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                let pending = pending();
                pending.iter().for_each(|path| remove(path));
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
    }
}

/// A file or folder under a temporary name beside its target. It is removed unless committed.
#[derive(Debug)]
pub struct Staged {
    temporary: PathBuf,
    target: PathBuf,
}

impl Staged {
    /// Stages the file `target`, which may not be one of `inputs`. Call it before long work, so
    /// that a bad path fails at once.
    pub fn file(target: &Path, inputs: &[PathBuf]) -> Result<(Self, File)> {
        if target.exists() && !target.is_file() {
            return usage(format!(
                "{} is a folder or a device; the output must be a file",
                target.display()
            ));
        }
        Self::new(target, inputs, |path| File::create_new(path))
    }

    /// Stages the folder `target`, which may hold none of `inputs`, and is replaced as a whole.
    pub fn folder(target: &Path, inputs: &[PathBuf]) -> Result<Self> {
        if target.exists() && !target.is_dir() {
            return usage(format!("{} is not a folder", target.display()));
        }
        Ok(Self::new(target, inputs, |path| fs::create_dir(path))?.0)
    }

    fn new<T>(
        target: &Path,
        inputs: &[PathBuf],
        create: impl FnMut(&Path) -> io::Result<T>,
    ) -> Result<(Self, T)> {
        // An existing target is resolved, so that a link is written through and is seen for what it is.
        let real = target.canonicalize();
        if let Ok(real) = &real
            && let Some(input) = inputs
                .iter()
                .find(|input| input.canonicalize().is_ok_and(|input| input.starts_with(real)))
        {
            return usage(format!(
                "writing {} would overwrite the input {}; give another --out",
                target.display(),
                input.display()
            ));
        }
        let made = real.or_else(|_| std::path::absolute(target)).and_then(|real| {
            let mut pending = pending();
            let parent = real.parent().unwrap_or(&real);
            let (made, path) = tempfile::Builder::new()
                .prefix(".mcca-")
                .disable_cleanup(true)
                .make_in(parent, create)?
                .into_parts();
            pending.push(path.to_path_buf());
            Ok((Self { temporary: path.to_path_buf(), target: real }, made))
        });
        made.with_context(|| cannot_write(target))
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        &self.temporary
    }

    /// Moves it to its target.
    pub fn commit(self) -> Result<()> {
        commit_all(&[self])
    }

    fn rename(&self) -> io::Result<()> {
        if let Ok(earlier) = self.target.metadata() {
            fs::set_permissions(&self.temporary, earlier.permissions())?;
        }
        if !self.target.is_dir() {
            return fs::rename(&self.temporary, &self.target);
        }
        // No rename replaces a folder that has content, so the earlier one steps aside first.
        let aside = self.temporary.with_extension("old");
        fs::rename(&self.target, &aside)?;
        fs::rename(&self.temporary, &self.target)
            .inspect_err(|_| drop(fs::rename(&aside, &self.target)))?;
        fs::remove_dir_all(aside)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        remove(&self.temporary);
    }
}

fn commit_all(staged: &[Staged]) -> Result<()> {
    // Some file systems report a full disk only when the data reaches it.
    for one in staged.iter().filter(|one| one.temporary.is_file()) {
        let file = File::options().write(true).open(&one.temporary);
        file.and_then(|file| file.sync_all()).with_context(|| cannot_write(&one.target))?;
    }
    let _no_interrupt = pending();
    staged.iter().try_for_each(|one| one.rename().with_context(|| cannot_write(&one.target)))
}

/// The start of every message about failed output.
pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Makes `folder`, and checks that it can be written.
pub fn prepare_folder(folder: &Path) -> Result<()> {
    if folder.exists() && !folder.is_dir() {
        bail!("{}: it is not a folder", cannot_write(folder));
    }
    let probe = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    probe.map(drop).with_context(|| cannot_write(folder))
}

/// Writes files under `folder`. None replaces an earlier one until all are written.
pub fn write_files(folder: &Path, files: &[(String, Vec<u8>)], inputs: &[PathBuf]) -> Result<()> {
    let stage = |(name, bytes): &(String, Vec<u8>)| {
        let path = folder.join(name);
        prepare_folder(path.parent().unwrap_or(folder))?;
        let (staged, mut file) = Staged::file(&path, inputs)?;
        file.write_all(bytes).with_context(|| cannot_write(&path))?;
        Ok(staged)
    };
    commit_all(&files.iter().map(stage).collect::<Result<Vec<_>>>()?)
}
