//! Output that appears whole or not at all, and never in place of an input.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};
use mcca::StagedFile;

use crate::terminal::usage;

/// The temporary folders that a signal must remove. Whoever holds the lock is not interrupted.
static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes them on the way out, unless they are being committed.
pub(crate) fn remove_pending() {
    PENDING.try_lock().iter().for_each(|pending| remove(pending));
}

fn remove(folders: &[PathBuf]) {
    // Another thread may add a file while the folder is being emptied.
    for folder in folders {
        (0..100).find(|_| fs::remove_dir_all(folder).is_ok() || !folder.exists());
    }
}

pub(crate) fn clean_up_on_signals() {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
        let wanted = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ];
        let Ok(mut signals) = signal_hook::iterator::Signals::new(
            wanted.into_iter().filter(|&signal| !is_ignored(signal)),
        ) else {
            return;
        };
        let _ = std::thread::Builder::new().spawn(move || {
            // Once SIGXFSZ is caught, passing a limit on file size fails as a full disk does.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                let pending = pending();
                remove(&pending);
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
    }
}

/// Whether the process was started with this signal ignored, as `nohup` does it. Only Linux tells
/// that without unsafe code, so elsewhere a hang-up is left alone.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.map_or(signal == signal_hook::consts::SIGHUP, |mask| mask >> (signal - 1) & 1 == 1)
}

/// Fails if writing `target` would replace one of `inputs`.
pub fn check_inputs(target: &Path, inputs: &[PathBuf]) -> Result<()> {
    let Ok(real) = target.canonicalize() else { return Ok(()) };
    match inputs
        .iter()
        .find(|input| input.canonicalize().is_ok_and(|input| input.starts_with(&real)))
    {
        Some(input) => usage(format!(
            "writing {} would overwrite the input {}; give another --out",
            target.display(),
            input.display()
        )),
        None => Ok(()),
    }
}

/// Stages the file `target`, which may not be one of `inputs`. Call it before long work, so that a
/// bad path fails at once.
pub fn stage_file(target: &Path, inputs: &[PathBuf]) -> Result<StagedFile> {
    if target.exists() && !target.is_file() {
        return usage(format!(
            "{} is a folder or a device; the output must be a file",
            target.display()
        ));
    }
    check_inputs(target, inputs)?;
    Ok(StagedFile::new(target)?)
}

/// Gives staged files their names once all are on the disk, with no signal in between.
pub fn commit(files: impl IntoIterator<Item = StagedFile>) -> Result<()> {
    let files = Vec::from_iter(files);
    files.iter().try_for_each(StagedFile::sync)?;
    let _no_interrupt = pending();
    Ok(files.into_iter().try_for_each(StagedFile::commit)?)
}

/// A folder's new content under a temporary name. It is removed unless committed.
#[derive(Debug)]
pub struct StagedFolder {
    temporary: tempfile::TempDir,
    target: PathBuf,
}

impl StagedFolder {
    /// Stages the folder `target`, which may hold none of `inputs`. If it exists it stays the same
    /// folder, since a shell may stand in it, and only its content is replaced.
    pub fn new(target: &Path, inputs: &[PathBuf]) -> Result<Self> {
        if target.exists() && !target.is_dir() {
            return usage(format!("{} is not a folder", target.display()));
        }
        check_inputs(target, inputs)?;
        let stage = || {
            let target = StagedFile::resolve(target)?;
            let mut pending = pending();
            let temporary = hidden_folder(if target.exists() {
                &target
            } else {
                target.parent().unwrap_or(&target)
            })?;
            pending.push(temporary.path().into());
            io::Result::Ok(Self { temporary, target })
        };
        stage().with_context(|| cannot_write(target))
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        self.temporary.path()
    }

    /// Moves the content to its target.
    pub fn commit(self) -> Result<()> {
        let _no_interrupt = pending();
        self.replace().with_context(|| cannot_write(&self.target))
    }

    fn replace(&self) -> io::Result<()> {
        fs::create_dir_all(&self.target)?;
        let earlier = entries(&self.target)?;
        let aside = hidden_folder(&self.target)?;
        let earlier = earlier.iter().filter(|&entry| entry != self.path());
        let replaced = move_all(earlier, aside.path())
            .and_then(|()| move_all(&entries(self.path())?, &self.target));
        replaced.inspect_err(|_| {
            drop(entries(aside.path()).and_then(|earlier| move_all(&earlier, &self.target)))
        })
    }
}

fn hidden_folder(parent: &Path) -> io::Result<tempfile::TempDir> {
    tempfile::Builder::new().prefix(".mcca-").tempdir_in(parent)
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    folder.read_dir()?.map(|entry| Ok(entry?.path())).collect()
}

fn move_all<'a>(entries: impl IntoIterator<Item = &'a PathBuf>, folder: &Path) -> io::Result<()> {
    entries
        .into_iter()
        .try_for_each(|entry| fs::rename(entry, folder.join(entry.file_name().unwrap_or_default())))
}

/// The start of every message about failed output.
fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Makes `folder`, and checks that it can be written.
pub fn prepare_folder(folder: &Path) -> Result<()> {
    if folder.exists() && !folder.is_dir() {
        bail!("{}: it is not a folder", cannot_write(folder));
    }
    let made = StagedFile::resolve(folder).and_then(fs::create_dir_all);
    made.and_then(|()| tempfile::tempfile_in(folder))
        .map(drop)
        .with_context(|| cannot_write(folder))
}

/// Writes files under `folder`. None replaces an earlier one until all are written.
pub fn write_files(folder: &Path, files: &[(String, Vec<u8>)], inputs: &[PathBuf]) -> Result<()> {
    let stage = |(name, bytes): &(String, Vec<u8>)| {
        let path = folder.join(name);
        prepare_folder(path.parent().unwrap_or(folder))?;
        let staged = stage_file(&path, inputs)?;
        staged.file().write_all(bytes).with_context(|| cannot_write(&path))?;
        Ok(staged)
    };
    commit(files.iter().map(stage).collect::<Result<Vec<_>>>()?)
}
