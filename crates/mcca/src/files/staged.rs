//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The most links that are followed, as on Linux.
const MOST_LINKS: usize = 40;

/// A file that has no name until it is [committed](Self::commit). So whatever ends the process
/// before that, a failed allocation or a signal too, leaves an earlier file intact and nothing else.
#[derive(Debug)]
pub struct StagedFile {
    file: File,
    /// As the caller gave it, and with its links followed.
    target: PathBuf,
    real: PathBuf,
}

impl StagedFile {
    /// Stages `target`. Call it before long work, so that a bad path fails at once. A link is
    /// written through, even if it leads to no file yet.
    pub fn new(target: impl AsRef<Path>) -> Result<Self> {
        let target = target.as_ref();
        let stage = || {
            let real = Self::resolve(target)?;
            if real.exists() && !real.is_file() {
                return Err(io::Error::other("it is a folder or a device, not a file"));
            }
            Ok(Self { file: tempfile::tempfile_in(folder(&real))?, target: target.into(), real })
        };
        stage().map_err(|cause| Error::from(cause).writing(target))
    }

    /// The absolute path that `target` leads to, whether anything is there or not.
    pub fn resolve(target: &Path) -> io::Result<PathBuf> {
        let mut path = std::path::absolute(target)?;
        for _ in 0..MOST_LINKS {
            match path.read_link() {
                Ok(next) => path = folder(&path).join(next),
                Err(_) => return Ok(path.canonicalize().unwrap_or(path)),
            }
        }
        Err(io::Error::other("its links go round in a circle"))
    }

    /// Where to write.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// The folder that it will be in.
    pub fn folder(&self) -> &Path {
        folder(&self.real)
    }

    /// Waits until the data is on the disk. Some file systems report a full disk only then.
    pub fn sync(&self) -> Result<()> {
        self.file.sync_all().map_err(|cause| Error::from(cause).writing(&self.target))
    }

    /// Gives it its name, and the permissions of any file that it replaces.
    pub fn commit(self) -> Result<()> {
        self.sync()?;
        let commit = || {
            let named = tempfile::Builder::new()
                .prefix(".mcca-")
                .make_in(self.folder(), |path| self.link(path))?;
            if let Ok(earlier) = self.real.metadata() {
                fs::set_permissions(named.path(), earlier.permissions())?;
            }
            named.persist(&self.real).map_err(|error| error.error)
        };
        commit().map_err(|cause| Error::from(cause).writing(&self.target))
    }

    pub(crate) fn write(target: &Path, write: impl FnOnce(&File) -> Result<()>) -> Result<()> {
        let staged = Self::new(target)?;
        write(staged.file()).map_err(|error| error.writing(target))?;
        staged.commit()
    }

    /// Makes `path` this file where the system can name an open one, and otherwise a copy of it.
    fn link(&self, path: &Path) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{AtFlags, CWD, linkat};
            let open = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&self.file));
            if linkat(CWD, open, CWD, path, AtFlags::SYMLINK_FOLLOW).is_ok() {
                return Ok(());
            }
        }
        let mut copy = File::create_new(path)?;
        let mut original = &self.file;
        let copied = original.rewind().and_then(|()| io::copy(&mut original, &mut copy));
        copied.and_then(|_| copy.sync_all()).inspect_err(|_| drop(fs::remove_file(path)))
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}
