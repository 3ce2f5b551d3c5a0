//! Choosing and validating a model: the `ranks` command, and the flags for folds and rotations.

use crate::common::{Folder, random};

fn folder() -> Folder {
    let folder = Folder::new();
    folder.npz("x.npz", &[("a", random(1, &[12, 5, 4])), ("b", random(2, &[12, 5, 4]))]);
    folder
}

#[test]
fn the_table_of_ranks_marks_those_that_auto_fits() {
    let folder = folder();
    let found = folder.json("ranks x.npz --out ranks.csv");
    let fitted = folder.json("fit x.npz --ranks auto --weights equal --folds 3 --rotate diagonal");
    assert_eq!((&found["auto"]["ranks"], &found["auto"]["cr"]), (&fitted["ranks"], &fitted["cr"]));
    assert_eq!(folder.json("inspect model.npz"), fitted);
    let table = String::from_utf8(folder.bytes("ranks.csv")).unwrap();
    assert!(table.starts_with("rank_1,rank_2,cr,explained_variance,auto\n1,1,"));
    assert_eq!(table.matches("true").count(), 1);
}

#[test]
fn impossible_requests_are_refused_with_a_cure() {
    let folder = folder();
    folder.run("stats x.npz --out s.npz");
    for (words, cure) in [
        ("fit x.npz", "mcca ranks INPUT"),
        ("fit x.npz --ranks 2,2 --folds 1", "2 folds or more"),
        ("fit x.npz --ranks 2,2 --folds 13", "at most 12"),
        ("fit x.npz --ranks 2 --method pca --rotate diagonal", "varimax"),
        ("fit s.npz --ranks 2,2 --folds 3", "fit the samples"),
        ("ranks s.npz", "fit the samples"),
    ] {
        folder.refuses(2, words, cure);
    }
}
