//! Inputs that come through pipes, change, or are many, and tight limits on system resources.

#![cfg(target_os = "linux")]

use crate::common::{Folder, random};
use mcca::{Centre, Method, Options, Settings, Source};

const TABLE: &str = "g,depth,width\na,1,2\na,3,5\nb,4,1\nb,2,7\n";

#[test]
fn every_kind_of_input_comes_through_a_pipe() {
    let folder = Folder::new();
    folder.put("t.csv", TABLE);
    folder.labelled("y", random(1, &[6, 4, 3]).view(), &[0, 1, 0, 1, 0, 1]);
    folder.run("stats x.npz --out s.npz");
    let table = "--group-column g --ranks 1 --weights equal";
    for (plain, piped) in [
        (format!("t.csv {table}"), format!("mcca fit <(cat t.csv) {table}")),
        (format!("t.csv {table}"), format!("cat t.csv | mcca fit - {table}")),
        (format!("t.csv {table}"), format!("mcca fit /dev/stdin < t.csv {table}")),
        (
            format!("t.csv {table}"),
            format!("mkfifo p.csv; cat t.csv > p.csv & mcca fit p.csv {table}"),
        ),
        (
            "y.npy --labels y.txt --ranks 2,2".into(),
            "mcca fit <(cat y.npy) --labels <(cat y.txt) --ranks 2,2".into(),
        ),
        ("x.npz --ranks 2,2".into(), "mcca fit <(cat x.npz) --ranks 2,2".into()),
        ("s.npz --ranks 2,2".into(), "mcca fit <(cat s.npz) --ranks 2,2".into()),
    ] {
        folder.exits(0, &format!("fit {plain} --out plain.npz"));
        assert_eq!(folder.shell(&piped).0, 0, "{piped}");
        assert_eq!(folder.bytes("model.npz"), folder.bytes("plain.npz"), "{piped}");
    }
}

#[test]
fn a_missing_or_full_temporary_folder_changes_nothing() {
    let folder = Folder::new();
    let labels = Vec::from_iter((0..300_000).map(|n| n % 3));
    folder.labelled("y", random(1, &[300_000, 3]).view(), &labels);
    folder.run("fit y.npy --labels y.txt --ranks 2 --method mpca --out plain.npz");
    for restriction in ["export TMPDIR=nowhere", "ulimit -f 5000"] {
        let line =
            format!("{restriction}; mcca fit <(cat y.npy) --labels y.txt --ranks 2 --method mpca");
        assert_eq!(folder.shell(&line), (0, String::new()));
        assert_eq!(folder.bytes("model.npz"), folder.bytes("plain.npz"));
    }
}

#[test]
fn many_inputs_keep_few_files_open() {
    let folder = Folder::new();
    let rows = String::from_iter((0..20_000).map(|n| format!("{}.1,{}.3\n", n % 9001, n % 7)));
    for n in 0..40 {
        folder.put(&format!("{n}.csv"), format!("a,b\n{rows}"));
    }
    assert_eq!(folder.shell("ulimit -n 24; mcca stats *.csv --out s.npz"), (0, String::new()));
    assert_eq!(folder.json("inspect s.npz")["samples"], 800_000);
}

#[test]
fn too_little_address_space_is_refused_without_an_abort() {
    let folder = Folder::new();
    folder.labelled("y", random(1, &[1200, 1000]).view(), &[]);
    let fit = |megabytes: usize| {
        folder.shell(&format!(
            "ulimit -v {}; mcca fit y.npy --method pca --ranks 2 --threads 2",
            megabytes << 10
        ))
    };
    // Exit code 127 means that the limit was too low even to load the program.
    let outcomes: Vec<_> =
        (5..13).map(|tens| fit(10 * tens)).filter(|(code, _)| *code != 127).collect();
    for (code, errors) in &outcomes {
        assert!(*code == 0 || *code == 1 && errors.starts_with("error: "), "{code}: {errors}");
    }
    assert!(outcomes.iter().any(|(_, errors)| errors.contains("the system grants")));
}

#[test]
fn an_input_that_changes_after_it_was_opened_is_an_error() {
    let folder = Folder::new();
    folder.put("t.csv", "a,b\n1,2\n3,5\n4,1\n");
    folder.labelled("y", random(1, &[6, 4]).view(), &[]);
    folder.run("stats x.npz --out s.npz");
    for name in ["t.csv", "y.npy", "x.npz", "s.npz"] {
        let source = Source::open([folder.path(name)], &Options::default()).unwrap();
        let model = Settings::new(Method::Mcca).fit(&source).unwrap();
        folder.put("next", folder.bytes(name));
        std::fs::rename(folder.path("next"), folder.path(name)).unwrap();
        let error = match model.transform(&source, Centre::Model) {
            Ok(mut cores) => cores.collect().unwrap_err(),
            Err(_) => Settings::new(Method::Mcca).fit(&source).unwrap_err(),
        };
        assert!(
            error.to_string().contains(name) && error.to_string().contains("changed while"),
            "{error}"
        );
    }
}

#[test]
fn a_cell_that_is_not_finite_is_named() {
    let folder = Folder::new();
    for cell in ["NaN", "-inf", "1e999"] {
        folder.put("t.csv", TABLE.replace('7', cell));
        folder.refuses(1, "fit t.csv --group-column g --ranks 1", r#"line 5, column "width""#);
    }
}

#[test]
fn an_archive_may_hold_one_sample_or_one_column() {
    let folder = Folder::new();
    for (shape, labels) in [([1, 5], vec![1.0]), ([4, 1], vec![0.0, 1.0, 1.0, 0.0])] {
        let groups = labels.len().min(2);
        folder.npz(
            "one.npz",
            &[("X", random(1, &shape)), ("y", ndarray::Array1::from(labels).into_dyn())],
        );
        folder.run("stats one.npz --out s.npz");
        let found = folder.json("inspect s.npz");
        assert_eq!(
            [&found["samples"], &found["shape"][0], &found["groups"]],
            [shape[0], shape[1], groups]
        );
    }
}

#[test]
fn a_long_name_comes_back_from_its_model() {
    let folder = Folder::new();
    let name = "x".repeat(20_000);
    folder.put("t.csv", format!("{name},b\n1,2\n3,5\n4,1\n"));
    folder.run("fit t.csv --method pca --ranks 1");
    assert_eq!(folder.json("inspect model.npz")["column_names"][0], name);
}

#[test]
fn an_animation_of_any_depth_is_refused() {
    let folder = Folder::new();
    for (depth, bytes) in [(png::BitDepth::Eight, 4), (png::BitDepth::Sixteen, 8)] {
        let mut encoder =
            png::Encoder::new(std::fs::File::create(folder.path("a.png")).unwrap(), 2, 2);
        encoder.set_depth(depth);
        encoder.set_animated(2, 0).unwrap();
        let mut writer = encoder.write_header().unwrap();
        for grey in [51, 204] {
            writer.write_image_data(&vec![grey; bytes]).unwrap();
        }
        writer.finish().unwrap();
        folder.refuses(1, "stats a.png --out s.npz", "several frames");
    }
}

#[test]
fn a_covariance_is_known_without_its_diagonal_and_by_every_method() {
    let folder = Folder::new();
    let rows = random(1, &[20, 6]).into_dimensionality::<ndarray::Ix2>().unwrap() - 0.5;
    let mut matrix = rows.t().dot(&rows);
    folder.labelled("s", matrix.view().into_dyn(), &[]);
    for method in ["mcca", "mpca", "cca", "pca"] {
        let (_, warnings) = folder.warned(&format!("fit s.npy --method {method} --ranks 2"));
        assert!(warnings.contains("symmetric"));
    }
    matrix[(0, 1)] *= 1.0 + 1e-15;
    for diagonal in [0.0, f64::INFINITY] {
        matrix.diag_mut().fill(diagonal);
        folder.labelled("s", matrix.view().into_dyn(), &[]);
        folder.refuses(1, "fit s.npy --covariances --ranks 2", "fill_diagonal");
    }
}
