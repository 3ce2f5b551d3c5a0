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
        ("fit s.npz --ranks 2,2 --folds 3", "give the samples"),
        ("ranks s.npz", "give the samples"),
    ] {
        folder.refuses(2, words, cure);
    }
}

#[test]
fn subjects_come_from_a_column_or_a_file_and_span_inputs() {
    let folder = Folder::new();
    let values = random(1, &[48, 3]);
    let table = |rows: std::ops::Range<usize>| {
        let row = |n: usize| {
            let cells = format!("{},{},{}", 3.0 * values[[n, 0]], values[[n, 1]], values[[n, 2]]);
            format!("{},{},{cells}\n", n % 24, n % 2)
        };
        format!("patient,site,x,y,z\n{}", String::from_iter(rows.map(row)))
    };
    folder.put("early.csv", table(0..24));
    folder.put("late.csv", table(24..48));
    folder.put("subjects.txt", String::from_iter((0..24).map(|n| format!("p{n}\n"))));
    let fit = "fit early.csv late.csv --group-column site --ranks 2 --resamples 20 --folds 3";
    let by_column = folder.json(&format!("{fit} --subject-column patient"));
    assert_eq!((&by_column["subjects"], &by_column["resamples"]), (&24.into(), &20.into()));
    let files = "--drop-columns patient --subjects subjects.txt";
    assert_eq!(folder.json(&format!("{fit} {files} --subjects subjects.txt")), by_column);
    folder.refuses(2, &format!("{fit} {files}"), "one file for each input");
    folder.refuses(2, &format!("{fit} --subject-column who"), "--subject-column");

    let summary = folder.run("inspect model.npz");
    assert!(summary.contains("95% intervals") && summary.contains("sharing cost"), "{summary}");
    folder.run("export model.npz --out tables");
    let variances = String::from_utf8(folder.bytes("tables/variances.csv")).unwrap();
    assert!(variances.starts_with("group,mode,direction,variance,low,high,mode_name\n0,1,1,"));
}

#[test]
fn a_variance_without_an_interval_says_why() {
    let folder = Folder::new();
    let mut mostly_equal = random(1, &[40, 3]);
    mostly_equal.slice_mut(ndarray::s![2.., ..]).fill(0.0);
    let groups = [("a", random(2, &[40, 3])), ("b", mostly_equal), ("c", random(3, &[3, 3]))];
    folder.npz("x.npz", &groups);
    let (summary, _) = folder.exits(0, "fit x.npz --ranks 1 --resamples 40");
    let line = |name: &str| summary.lines().find(|line| line.contains(name)).unwrap();
    assert!(line("\"b\": ").contains("some half of the group has no variance"), "{summary}");
    assert!(line("\"c\": ").contains("too few subjects"), "{summary}");
}

#[test]
fn permutations_give_p_values_in_the_summary_and_the_tables() {
    let folder = folder();
    let fitted = folder.json("fit x.npz --ranks 2,2 --permutations 99 --resamples 20");
    assert_eq!(fitted["permutations"], 99);
    folder.run("export model.npz --out tables");
    let table =
        |name: &str| String::from_utf8(folder.bytes(&format!("tables/{name}.csv"))).unwrap();
    let start = format!("hypothesis,p_value,permutations\nequal,{},99\n", fitted["p_equal"]);
    assert!(table("tests").starts_with(&start), "{}", table("tests"));
    let heading =
        "mode,direction,group,other,ratio,low,high,p_value,p_adjusted,mode_name\n1,1,a,b,";
    assert!(table("ratios").starts_with(heading));
    assert!(folder.json("fit x.npz --ranks 2,2")["p_equal"].is_null());
    folder.refuses(2, "fit x.npz --ranks 2 --method pca --permutations 99", "--centring group");
}
