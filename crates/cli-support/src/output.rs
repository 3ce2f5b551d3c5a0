//! Output that appears whole or not at all, and never in place of an input.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};
use mcca::StagedFile;
use same_file::Handle;

use crate::terminal::usage;

/// The temporary folders to remove if a signal ends the process. The signal handler takes this
/// lock first, so it does not interrupt code that holds the lock.
static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary folders before an abrupt exit. It does nothing while their lock is held,
/// as it is during a commit.
pub(crate) fn remove_pending() {
    if let Ok(pending) = PENDING.try_lock() {
        remove_folders(&pending);
    }
}

fn remove_folders(folders: &[PathBuf]) {
    for folder in folders {
        // Another thread may add a file while the folder is being emptied, so try many times.
        for _ in 0..100 {
            if fs::remove_dir_all(folder).is_ok() || !folder.exists() {
                break;
            }
        }
    }
}

/// On Unix, starts a thread that waits for a fatal signal, removes the temporary folders, and then
/// lets the signal take its default course.
pub(crate) fn clean_up_on_signals() {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
        let wanted = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ];
        let handled = wanted.into_iter().filter(|&signal| !is_ignored(signal));
        let Ok(mut signals) = signal_hook::iterator::Signals::new(handled) else { return };
        let _ = std::thread::Builder::new().spawn(move || {
            // SIGXFSZ is caught only so that a write past the limit on file size returns an error,
            // as a write to a full disk does.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                let pending = pending();
                remove_folders(&pending);
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
    }
}

/// Whether the process was started with `signal` ignored, as under `nohup`. Only Linux reveals
/// this without unsafe code. Elsewhere SIGHUP counts as ignored, and so keeps its handling.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.map_or(signal == signal_hook::consts::SIGHUP, |mask| mask >> (signal - 1) & 1 == 1)
}

/// Fails if writing `target` would replace one of `inputs`, or the file that standard input comes from.
pub fn check_inputs(target: &Path, inputs: &[PathBuf]) -> Result<()> {
    let Ok(real) = target.canonicalize() else { return Ok(()) };
    if target.is_file()
        && Handle::stdin()
            .is_ok_and(|stdin| Handle::from_path(target).is_ok_and(|file| file == stdin))
    {
        let target = target.display();
        return usage(format!(
            "writing {target} would overwrite the standard input; give another --out"
        ));
    }
    let is_replaced = |input: &Path| input.canonicalize().is_ok_and(|path| path.starts_with(&real));
    match inputs.iter().find(|input| is_replaced(input)) {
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
    if target == Path::new("-") {
        return usage(
            "--out - is not supported, since output appears whole or not at all; give a file's name",
        );
    }
    if target.exists() && !target.is_file() {
        return usage(format!(
            "{} is a folder or a device; the output must be a file",
            target.display()
        ));
    }
    check_inputs(target, inputs)?;
    Ok(StagedFile::new(target)?)
}

/// Moves staged files to their targets once all of them are on the disk. A caught signal cannot
/// stop the process between two of the moves.
pub fn commit(files: impl IntoIterator<Item = StagedFile>) -> Result<()> {
    let files = Vec::from_iter(files);
    for file in &files {
        file.sync()?;
    }
    let _no_interrupt = pending();
    for file in files {
        file.commit()?;
    }
    Ok(())
}

/// A folder's new content under a temporary name. It is removed unless committed.
#[derive(Debug)]
pub struct StagedFolder {
    temporary: tempfile::TempDir,
    target: PathBuf,
}

impl StagedFolder {
    /// Stages the folder `target`, which may hold none of `inputs`. If it exists it stays the same
    /// folder, which may be a shell's working directory, and only its content is replaced.
    pub fn new(target: &Path, inputs: &[PathBuf]) -> Result<Self> {
        if target.exists() && !target.is_dir() {
            return usage(format!("{} is not a folder", target.display()));
        }
        check_inputs(target, inputs)?;
        let stage = || {
            let target = StagedFile::resolve(target)?;
            let mut pending = pending();
            let parent = if target.exists() { &target } else { target.parent().unwrap_or(&target) };
            let temporary = hidden_folder(parent)?;
            pending.push(temporary.path().into());
            io::Result::Ok(Self { temporary, target })
        };
        stage().with_context(|| cannot_write(target))
    }

    /// The temporary folder to write the content to.
    pub fn path(&self) -> &Path {
        self.temporary.path()
    }

    /// Moves the content to its target.
    pub fn commit(self) -> Result<()> {
        let _no_interrupt = pending();
        self.replace().with_context(|| cannot_write(&self.target))
    }

    /// Moves the target's earlier content aside and the new content in. If either step fails, it
    /// tries to move the earlier content back.
    fn replace(&self) -> io::Result<()> {
        fs::create_dir_all(&self.target)?;
        let earlier = entries(&self.target)?;
        let aside = hidden_folder(&self.target)?;
        let earlier = earlier.iter().filter(|&entry| entry != self.path());
        let replaced = move_all(earlier, aside.path())
            .and_then(|()| move_all(&entries(self.path())?, &self.target));
        if replaced.is_err() {
            let _ = entries(aside.path()).and_then(|earlier| move_all(&earlier, &self.target));
        }
        replaced
    }
}

fn hidden_folder(parent: &Path) -> io::Result<tempfile::TempDir> {
    tempfile::Builder::new().prefix(StagedFile::PREFIX).tempdir_in(parent)
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    folder.read_dir()?.map(|entry| Ok(entry?.path())).collect()
}

fn move_all<'a>(entries: impl IntoIterator<Item = &'a PathBuf>, folder: &Path) -> io::Result<()> {
    for entry in entries {
        fs::rename(entry, folder.join(entry.file_name().unwrap_or_default()))?;
    }
    Ok(())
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
    let created = StagedFile::resolve(folder).and_then(fs::create_dir_all);
    let probe = created.and_then(|()| tempfile::tempfile_in(folder));
    probe.map(drop).with_context(|| cannot_write(folder))
}

/// Writes files under `folder`. None replaces an earlier one until all are written.
pub fn write_files(folder: &Path, files: &[(String, Vec<u8>)], inputs: &[PathBuf]) -> Result<()> {
    let mut staged_files = Vec::new();
    for (name, bytes) in files {
        let path = folder.join(name);
        prepare_folder(path.parent().unwrap_or(folder))?;
        let staged = stage_file(&path, inputs)?;
        staged.file().write_all(bytes).with_context(|| cannot_write(&path))?;
        staged_files.push(staged);
    }
    commit(staged_files)
}
