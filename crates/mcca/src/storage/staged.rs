//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The most symbolic links that are followed in one path, which is also Linux's limit.
const MAX_LINKS: usize = 40;

/// An output file that has no name until it is [committed](Self::commit). If the process ends
/// before that, even by a signal or a failed allocation, an earlier file at the target stays intact
/// and no temporary file is left.
///
/// ```
/// use mcca::{Centre, Method, Options, Settings, Source, StagedFile};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("cores.npz");
/// let faces = Source::from(mcca::bundled::orl()?);
/// let model = Settings::new(Method::Mcca).ranks([4, 3]).fit(&faces)?;
/// let file = StagedFile::new(&path)?;
/// model.transform(&faces, Centre::Model)?.write_archive(&file)?;
/// file.commit()?;
///
/// let cores = Source::open([&path], &Options::default())?;
/// assert_eq!(cores.shape(), [4, 3]);
/// # Ok::<(), mcca::Error>(())
/// ```
#[derive(Debug)]
pub struct StagedFile {
    file: File,
    /// The target's path as the caller gave it, for messages.
    target: PathBuf,
    /// The target's absolute path, with symbolic links followed.
    resolved: PathBuf,
}

impl StagedFile {
    /// The start of the name of every temporary file or folder beside an output.
    #[doc(hidden)]
    pub const PREFIX: &str = ".mcca-";

    /// Stages `target`. Call it before long work, so that a bad path fails at once. A link is
    /// written through, even if it leads to no file yet.
    pub fn new(target: impl AsRef<Path>) -> Result<Self> {
        let target = target.as_ref();
        let stage = || {
            let resolved = Self::resolve(target)?;
            if resolved.exists() && !resolved.is_file() {
                return Err(io::Error::other("it is a folder or a device, not a file"));
            }
            let file = tempfile::tempfile_in(folder(&resolved))?;
            Ok(Self { file, target: target.into(), resolved })
        };
        stage().map_err(|cause| Error::from(cause).writing(target))
    }

    /// The absolute path that `target` leads to, whether anything is there or not.
    #[doc(hidden)]
    pub fn resolve(target: &Path) -> io::Result<PathBuf> {
        let mut path = std::path::absolute(target)?;
        for _ in 0..MAX_LINKS {
            match path.read_link() {
                Ok(next) => path = folder(&path).join(next),
                Err(_) => return Ok(path.canonicalize().unwrap_or(path)),
            }
        }
        Err(io::Error::other("its links go round in a circle"))
    }

    /// The open file to write to.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// The folder that will hold the committed file.
    #[doc(hidden)]
    pub fn folder(&self) -> &Path {
        folder(&self.resolved)
    }

    /// Waits until the data is on the disk. Some file systems report a full disk only then.
    pub fn sync(&self) -> Result<()> {
        sync_if_possible(&self.file).map_err(|cause| Error::from(cause).writing(&self.target))
    }

    /// Moves the file to its target, with the permissions of any file that it replaces.
    pub fn commit(self) -> Result<()> {
        self.sync()?;
        let commit = || {
            let named = tempfile::Builder::new()
                .prefix(Self::PREFIX)
                .make_in(self.folder(), |path| self.link(path))?;
            if let Ok(earlier) = self.resolved.metadata() {
                fs::set_permissions(named.path(), earlier.permissions())?;
            }
            named.persist(&self.resolved).map_err(|error| error.error)
        };
        commit().map_err(|cause| Error::from(cause).writing(&self.target))
    }

    /// Stages `target`, fills it by calling `write`, and commits it.
    pub(crate) fn write(target: &Path, write: impl FnOnce(&File) -> Result<()>) -> Result<()> {
        let staged = Self::new(target)?;
        write(staged.file()).map_err(|error| error.writing(target))?;
        staged.commit()
    }

    /// Gives the nameless file the name `path`: by a hard link where the system can link an open
    /// file, and otherwise by a copy.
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
        let synced = copied.and_then(|_| sync_if_possible(&copy));
        if synced.is_err() {
            let _ = fs::remove_file(path);
        }
        synced
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Waits until `file` is on the disk. A file system that does not offer that, such as a network share on
/// macOS, is no reason to fail.
fn sync_if_possible(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| if is_not_offered(&error) { Ok(()) } else { Err(error) })
}

fn is_not_offered(error: &io::Error) -> bool {
    // These two codes have no `ErrorKind`.
    const ENOTTY: i32 = 25;
    const ENOTSUP_OF_MACOS: i32 = 45;
    match error.raw_os_error() {
        Some(ENOTTY) if cfg!(unix) => true,
        Some(ENOTSUP_OF_MACOS) if cfg!(target_os = "macos") => true,
        _ => matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput),
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_cannot_be_synced_is_no_error() {
    let device = File::options().write(true).open("/dev/null").unwrap();
    assert!(device.sync_all().is_err());
    assert!(sync_if_possible(&device).is_ok());
    assert!(!is_not_offered(&io::ErrorKind::StorageFull.into()));
}
