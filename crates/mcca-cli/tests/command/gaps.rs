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
