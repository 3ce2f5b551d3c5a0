//! Files of every released format open. The fixtures are never written again.

use std::io::Cursor;

use crate::common::{Folder, assert_close};
use datasets::numpy::ArchiveWriter;
use ndarray::{Axis, array};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

/// A model file of version 1, made from `fixtures/samples.csv` by
/// `mcca fit --group-column group --shape 3,2 --ranks 2,1`.
const MODEL: &[u8] = include_bytes!("../fixtures/model_v1.npz");
/// A statistics file of version 1, made from `fixtures/samples.csv` by
/// `mcca stats --group-column group --shape 3,2`.
const STATISTICS: &[u8] = include_bytes!("../fixtures/statistics_v1.npz");

/// A model file of version 2, made from `fixtures/samples.csv` by
/// `mcca fit --group-column group --method pca --standardise --ranks 2`.
const STANDARDISED: &[u8] = include_bytes!("../fixtures/model_v2.npz");

#[test]
fn version_1_opens_whole() {
    let folder = Folder::new();
    folder.put("old.npz", MODEL);
    folder.put("part.npz", STATISTICS);
    folder.put("samples.csv", include_bytes!("../fixtures/samples.csv"));
    let old = folder.json("inspect old.npz");
    let (new, _) = folder.warned("fit samples.csv --group-column group --shape 3,2 --ranks 2,1");
    assert_eq!([&old["group_names"], &old["counts"]], [&json!(["a", "ß"]), &json!([3, 4])]);
    let exact_keys = "method shape ranks centring cr cr_with_means iterations converged init \
        update seed tolerance max_iterations";
    for key in exact_keys.split(' ') {
        assert!(!old[key].is_null() && old[key] == new[key], "{key}");
    }
    for key in ["/rer", "/covariance_error", "/alpha/0", "/alpha/1"] {
        let [old, new] = [&old, &new].map(|fit| fit.pointer(key).unwrap().as_f64().unwrap());
        assert!((old - new).abs() < 1e-12, "{key}");
    }

    folder.warned("fit part.npz --ranks 2,1 --out merged.npz");
    folder.run("plot old.npz");
    for model in ["old", "model", "merged"] {
        folder.run(&format!(
            "transform {model}.npz samples.csv --group-column group --out cores_{model}.npz"
        ));
        assert_close(
            &folder.array(&format!("cores_{model}.npz"), "ß"),
            &folder.array("cores_old.npz", "ß"),
            1e-10,
        );
    }
    let mean = folder.array("merged.npz", "means").index_axis_move(Axis(0), 0);
    assert_close(&mean, &array![[2., 3.], [4., 1.], [5., 2.]].into_dyn(), 1e-14);
}

/// `tests/fixtures/freeze.sh` wrote these files.
#[test]
fn models_of_releases_keep_their_filler_errors_and_tests() {
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures");
    let read = |name: &str| std::fs::read(fixtures.join(name)).unwrap();
    for release in ["0.4", "0.5"] {
        let folder = Folder::new();
        folder.put("gaps.csv", read("gaps.csv"));
        folder.put("old.npz", read(&format!("model_{release}.npz")));
        folder.put("old_cores.npz", read(&format!("cores_{release}.npz")));
        let then: serde_json::Value =
            serde_json::from_slice(&read(&format!("model_{release}.json"))).unwrap();
        let now = folder.json("inspect old.npz");
        assert_eq!(now["p_equal"].is_number(), release == "0.5");
        for (key, value) in then.as_object().unwrap() {
            assert_eq!(&now[key], value, "{release}: {key}");
        }
        folder.run("transform old.npz gaps.csv --group-column site --out cores.npz");
        assert_close(
            &folder.array("cores.npz", "fen"),
            &folder.array("old_cores.npz", "fen"),
            1e-10,
        );
        for words in [
            "reconstruct old.npz old_cores.npz --out back.npz",
            "export old.npz --out tables",
            "plot old.npz",
        ] {
            folder.run(words);
        }
        assert_eq!(folder.run("inspect old.npz").contains("Fit the model again"), release == "0.5");
    }
}

#[test]
fn version_2_opens_whole() {
    let folder = Folder::new();
    folder.put("old.npz", STANDARDISED);
    folder.put("samples.csv", include_bytes!("../fixtures/samples.csv"));
    let old = folder.json("inspect old.npz");
    let new =
        folder.json("fit samples.csv --group-column group --method pca --standardise --ranks 2");
    assert_eq!(folder.array("old.npz", "format_version").sum(), 2.0);
    for key in ["standardised", "column_names", "ranks", "centring"] {
        assert!(!old[key].is_null() && old[key] == new[key], "{key}");
    }
    for model in ["old", "model"] {
        folder.run(&format!(
            "transform {model}.npz samples.csv --group-column group --out {model}_cores.npz"
        ));
    }
    assert_close(&folder.array("old_cores.npz", "ß"), &folder.array("model_cores.npz", "ß"), 1e-10);
}

#[test]
fn a_newer_version_is_refused() {
    let (folder, mut bytes) = (Folder::new(), Cursor::new(Vec::new()));
    let mut archive = ArchiveWriter::new(&mut bytes);
    archive.integers("format_version", &[], [4]).unwrap();
    archive.finish().unwrap();
    folder.put("new.npz", bytes.get_ref());
    for words in
        ["inspect new.npz", "fit new.npz --ranks 1", "transform new.npz x.npz --out out.npz"]
    {
        folder.refuses(1, words, "new.npz: its format version 4 is newer");
    }
}

#[test]
fn damaged_files_are_refused_or_read_unchanged() {
    let (folder, mut random) = (Folder::new(), ChaCha8Rng::seed_from_u64(1));
    for clean in [MODEL, STATISTICS, STANDARDISED] {
        folder.put("file.npz", clean);
        let expected = folder.run("inspect file.npz --json");
        for round in 0..250 {
            let mut bytes = clean.to_vec();
            let at = random.random_range(0..clean.len());
            if round % 10 == 0 {
                bytes.truncate(at)
            } else {
                bytes[at] = random.random()
            }
            folder.put("file.npz", bytes);
            let output = folder.command("inspect file.npz --json").output().unwrap();
            match output.status.code() {
                Some(0) => assert_eq!(String::from_utf8(output.stdout).unwrap(), expected),
                code => assert!(code == Some(1) && output.stderr.starts_with(b"error: file.npz: ")),
            }
        }
    }
}
