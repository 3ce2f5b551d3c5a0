//! Missing values, from tables and arrays to filled files.

use crate::common::{Folder, random};

const TABLE: &str = "site,id,a,b,c\nx,01,1,2.5,3\nx,02,2,,4.5\nx,03,3,5,NA\nx,04,5,9,8\ny,05,n.d.,1,0\ny,06,2,3,2\ny,07,4,-999.0,5\ny,08,6,8.5,6\n";
const READ_FLAGS: &str = "--group-column site --id-column id --na-values -999,n.d.";

#[test]
fn a_table_comes_back_with_only_its_gaps_changed() {
    let folder = Folder::new();
    folder.put("t.csv", TABLE);
    let cause = "line 3, column \"b\": the cell is empty; fill it in, or delete its row; \
        or fit with --missing fill";
    folder.refuses(1, &format!("fit t.csv {READ_FLAGS} --ranks 1"), cause);
    folder.refuses(1, "fit t.csv --group-column site --ranks 1 --missing fill", "--na-values n.d.");
    folder.refuses(
        2,
        &format!("stats t.csv {READ_FLAGS} --missing fill --out s.npz"),
        "one shard does not know",
    );
    let fitted =
        folder.json(&format!("fit t.csv {READ_FLAGS} --ranks 1 --weights equal --missing fill"));
    assert_eq!(fitted["missing_share"], 4.0 / 24.0);
    assert_eq!(folder.json("inspect model.npz"), fitted);
    folder.run(&format!("transform model.npz t.csv {READ_FLAGS} --residuals --out scores.csv"));
    folder.run(&format!("fill model.npz t.csv {READ_FLAGS} --out filled.csv"));
    let filled = String::from_utf8(folder.bytes("filled.csv")).unwrap();
    assert_eq!(filled.lines().count(), 9);
    let cells = TABLE.split([',', '\n']).zip(filled.split([',', '\n']));
    for (given, filled) in cells.filter(|&(a, b)| a != b) {
        let value: f64 = filled.parse().unwrap();
        match given.parse::<f64>() {
            Ok(observed @ 0.0..) => assert_eq!(observed, value),
            _ => assert!((0.0..9.0).contains(&value)),
        }
    }
    let refitted = folder.json(&format!("fit filled.csv {READ_FLAGS} --ranks 1 --weights equal"));
    assert_eq!(refitted["samples"], 8);
}

#[test]
fn a_first_row_with_gaps_is_not_taken_for_a_header() {
    let folder = Folder::new();
    for first in ["NA,NA,3", ",2,", "7,,1"] {
        folder.put("t.csv", format!("{first}\n2,1,4\n3,5,2\n1,,6\n4,2,2\n"));
        let fitted = folder.json("fit t.csv --method pca --ranks 1 --missing fill");
        assert_eq!([&fitted["samples"], &fitted["shape"][0]], [5, 3]);
    }
}

#[test]
fn an_arrays_first_gap_is_named_and_infinity_stays_an_error() {
    let folder = Folder::new();
    let mut samples = random(1, &[12, 4, 3]);
    samples[[7, 0, 0]] = f64::NAN;
    samples[[2, 3, 1]] = -999.0;
    let labels = Vec::from_iter((0..12).map(|n| (n + 1) % 2));
    folder.labelled("y", samples.view(), &labels);
    let fit = "fit y.npy --labels y.txt --ranks 2,2 --method mpca --na-values -999";
    let cause = "the first gap is at [3, 1] of the input's sample 2; fill it in, \
        leave its sample out, or fit with --missing fill";
    folder.refuses(1, fit, cause);
    assert_eq!(folder.json(&format!("{fit} --missing fill"))["missing_share"], 2.0 / 144.0);
    folder.run("fill model.npz y.npy --na-values -999 --out filled.npz");
    assert!(folder.array("filled.npz", "all").iter().all(|x| (-0.5..1.5).contains(x)));
    samples[[9, 1, 1]] = f64::INFINITY;
    folder.labelled("y", samples.view(), &labels);
    for words in [&format!("{fit} --missing fill"), "transform model.npz y.npy --out cores.npz"] {
        folder.refuses(1, words, "infinite value is at [1, 1] of the input's sample 9");
    }
}

#[test]
fn fill_gives_back_every_row_and_column_with_names_that_the_model_knows() {
    let folder = Folder::new();
    let values = random(1, &[12, 2]);
    let row = |n: usize| {
        format!("{},=note,{},{}\n", values[[n, 0]], values[[n, 1]], ["+ve", "-ve"][n % 2])
    };
    let rows = String::from_iter((0..12).map(row));
    folder.put("t.csv", format!("-a,remark,b,test\n,,,\n0.5,,,+ve\n{rows}"));
    let flags = "--group-column test --drop-columns remark";
    folder.run(&format!("fit t.csv {flags} --ranks 1 --weights equal --missing fill"));
    folder.run(&format!("fill model.npz t.csv {flags} --out filled.csv"));
    let filled = String::from_utf8(folder.bytes("filled.csv")).unwrap();
    assert!(filled.starts_with("'-a,remark,b,test\n,,,\n0.5,,0."), "{filled}");
    assert_eq!(
        filled.lines().nth(3).unwrap(),
        row(0).trim().replace(",=", ",'=").replace(",+", ",'+")
    );
    folder.run(&format!("transform model.npz filled.csv {flags} --out scores.csv"));

    folder.put("plain.csv", "a,b\n1,2\n,\n2,1\n4,5\n3,\n");
    folder.run("fit plain.csv --method pca --ranks 1 --missing fill");
    let (_, warnings) = folder.exits(0, "fill model.npz plain.csv --out filled.csv");
    assert!(warnings.contains("1 sample has no value"), "{warnings}");
    assert!(folder.bytes("filled.csv").starts_with(b"a,b\n1.0,2.0\n2.5,"));
}

#[test]
fn shards_remember_the_values_that_no_sample_has() {
    let folder = Folder::new();
    for (name, seed, lacking) in [("a", 1, 0), ("b", 2, 0), ("c", 3, 1)] {
        let mut samples = random(seed, &[8, 4, 3]);
        samples.slice_mut(ndarray::s![.., lacking, 0]).fill(f64::NAN);
        folder.npz(&format!("{name}.npz"), &[(name, samples)]);
        folder.run(&format!("stats {name}.npz --out {name}.stats.npz"));
    }
    assert_eq!(
        folder.json("fit a.stats.npz b.npz --ranks 2,2 --weights equal")["always_missing"],
        1
    );
    folder.refuses(1, "fit a.stats.npz c.stats.npz --ranks 2,2", "where others have values");
}

#[test]
fn a_model_without_a_filler_is_blamed_and_not_the_gap() {
    let folder = Folder::new();
    folder.put("whole.csv", "a,b\n1,2\n3,5\n4,4\n");
    folder.put("gappy.csv", "a,b\n1,\n3,5\n");
    folder.exits(0, "fit whole.csv --method pca --ranks 1");
    let (_, error) = folder.exits(2, "fill model.npz gappy.csv --out filled.csv");
    assert!(error.contains("--missing") && error.contains("no filler"), "{error}");
}
