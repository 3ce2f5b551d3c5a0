//! A scratch folder with data in it, in which the command is run.

use std::fs::File;
use std::path::PathBuf;
use std::process::Command;

use datasets::numpy::{Archive, ArchiveWriter, write_header};
use ndarray::{ArrayD, ArrayViewD};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

/// A temporary folder in which to run `mcca`. Its methods take the command's arguments as one
/// string, `words`, which is split at white space.
pub struct Folder(tempfile::TempDir);

/// An array of uniform random values from 0 to 1.
pub fn random(seed: u64, shape: &[usize]) -> ArrayD<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    ArrayD::from_shape_simple_fn(shape, || random.random())
}

pub fn assert_close(a: &ArrayD<f64>, b: &ArrayD<f64>, tolerance: f64) {
    assert_eq!(a.shape(), b.shape());
    assert!(a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance));
}

impl Folder {
    /// A folder that holds `x.npz`, with groups `b` of 7 samples and `a` of 5, each 6 x 4.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.npz("x.npz", &[("b", random(1, &[7, 6, 4])), ("a", random(2, &[5, 6, 4]))]);
        folder
    }

    /// A folder that holds a copy of the inputs in `fixtures/faults`.
    pub fn of_faults() -> Self {
        fn copy(from: &std::path::Path, to: &std::path::Path) {
            std::fs::create_dir_all(to).unwrap();
            for entry in from.read_dir().unwrap().map(Result::unwrap) {
                let target = to.join(entry.file_name());
                if entry.path().is_dir() {
                    copy(&entry.path(), &target);
                } else {
                    std::fs::copy(entry.path(), target).unwrap();
                }
            }
        }
        let folder = Self(tempfile::tempdir().unwrap());
        let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/faults");
        copy(fixtures.as_ref(), folder.0.path());
        folder
    }

    /// Runs `mcca` with `--json`, asserts success, and returns the JSON and any warnings.
    #[track_caller]
    pub fn warned(&self, words: &str) -> (Value, String) {
        let (out, warnings) = self.exits(0, &format!("{words} --json"));
        (serde_json::from_str(&out).unwrap(), warnings)
    }

    /// Reads the `.npy` file `file`.
    pub fn npy(&self, file: &str) -> ArrayD<f64> {
        datasets::numpy::read_array(&self.path(file), Default::default()).unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes the archive `name`, with one array a group.
    pub fn npz(&self, name: &str, groups: &[(&str, ArrayD<f64>)]) {
        let mut archive = ArchiveWriter::new(File::create(self.path(name)).unwrap());
        for (name, samples) in groups {
            archive.floats(name, samples).unwrap();
        }
        archive.finish().unwrap();
    }

    /// Writes `name.npy` and its labels, `name.txt`.
    pub fn labelled(&self, name: &str, samples: ArrayViewD<f64>, labels: &[usize]) {
        let mut bytes = Vec::new();
        write_header(&mut bytes, "<f8", samples.shape()).unwrap();
        bytes.extend(samples.iter().flat_map(|x| x.to_le_bytes()));
        self.put(&format!("{name}.npy"), bytes);
        let lines: String = labels.iter().map(|label| format!("{label}\n")).collect();
        self.put(&format!("{name}.txt"), lines);
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Reads the array `name` from the archive `file`.
    pub fn array(&self, file: &str, name: &str) -> ArrayD<f64> {
        Archive::open(&self.path(file)).unwrap().numbers(name).unwrap()
    }

    /// The names in a folder, hidden ones too, sorted.
    pub fn list(&self, name: &str) -> Vec<String> {
        let mut names: Vec<_> = self
            .path(name)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mcca"));
        command.current_dir(&self.0).args(words.split_whitespace());
        command
    }

    /// Runs a line of bash in which `mcca` is the command. Returns the exit code and standard error.
    #[cfg(unix)]
    pub fn shell(&self, line: &str) -> (i32, String) {
        let script = format!("mcca() {{ \"$0\" \"$@\"; }}; {line}");
        let mut bash = Command::new("bash");
        let output = bash
            .current_dir(&self.0)
            .args(["-c", &script, env!("CARGO_BIN_EXE_mcca")])
            .output()
            .unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    /// Asserts the exit code, and returns standard output and standard error.
    #[track_caller]
    pub fn exits(&self, code: i32, words: &str) -> (String, String) {
        let output = self.command(words).output().unwrap();
        let [out, errors] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "{words}: {errors}");
        (out, errors)
    }

    /// Asserts success without a warning, and returns standard output.
    #[track_caller]
    pub fn run(&self, words: &str) -> String {
        let (out, errors) = self.exits(0, words);
        assert_eq!(errors, "");
        out
    }

    /// Runs `mcca` with `--json`, asserts success without a warning, and returns the JSON.
    #[track_caller]
    pub fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{words} --json"))).unwrap()
    }

    /// Asserts that `mcca` exits with `code`, with no output and an error that contains `cause`.
    #[track_caller]
    pub fn refuses(&self, code: i32, words: &str, cause: &str) {
        let (out, errors) = self.exits(code, words);
        assert!(out.is_empty() && errors.contains(cause), "{words}: {errors}");
    }
}
