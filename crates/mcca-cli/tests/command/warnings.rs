//! Warnings of runs that succeed, but whose result may not be what the user expects.

use crate::common::{Folder, assert_close, random};
use ndarray::{Array2, ArrayD, Axis, Ix2, s};

fn table(header: &str, rows: &ArrayD<f64>) -> String {
    let line = |row: ndarray::ArrayViewD<f64>| Vec::from_iter(row.iter().map(f64::to_string));
    let lines = rows.outer_iter().map(|row| line(row).join(",") + "\n");
    String::from(header) + &String::from_iter(lines)
}

#[test]
fn a_few_columns_that_are_the_whole_result_are_named() {
    let folder = Folder::new();
    let mut rows = random(1, &[60, 6]);
    folder.put("sound.csv", table("a,b,c,d,e,f\n", &rows));
    folder.run("fit sound.csv --method pca --ranks 2");
    rows.slice_mut(s![.., 1]).mapv_inplace(|x| 1e4 * x);
    rows.slice_mut(s![.., 4]).mapv_inplace(|x| 2e4 * x);
    folder.put("units.csv", table("a,b,c,d,e,f\n", &rows));
    let warnings = folder.warned("fit units.csv --method pca --variance 0.95").1;
    assert!(warnings.contains(r#"["e", "b"]"#) && warnings.contains("--standardise"));
}

#[test]
fn a_first_row_far_from_all_others_may_be_a_header() {
    let folder = Folder::new();
    let rows = random(1, &[40, 4]);
    folder.put("plain.csv", table("0.5,0.1,0.9,0.3\n", &rows));
    folder.run("stats plain.csv --out s.npz");
    folder.put("ids.csv", table("17992,53959,20001,48110\n", &rows));
    assert!(folder.exits(0, "stats ids.csv --out s.npz").1.contains("if it is a header"));
}

#[test]
fn covariances_that_are_fitted_as_samples_get_their_flag() {
    let folder = Folder::new();
    let covariance = |seed| {
        let rows = random(seed, &[20, 10]).into_dimensionality::<Ix2>().unwrap() - 0.5;
        rows.t().dot(&rows).into_dyn()
    };
    folder.npz("matrices.npz", &[("a", covariance(1)), ("b", covariance(2))]);
    assert!(folder.warned("fit matrices.npz --ranks 2").1.contains("--covariances"));
    folder.run("fit matrices.npz --ranks 2 --covariances");
    let stack = ndarray::stack![Axis(0), covariance(1), covariance(2)];
    folder.labelled("stack", stack.view(), &[]);
    assert!(folder.warned("fit stack.npy --ranks 2,2").1.contains("--covariances"));
    folder.npz("square.npz", &[("a", random(1, &[10, 10])), ("b", Array2::eye(10).into_dyn())]);
    folder.run("fit square.npz --ranks 2 --weights equal");
}

#[test]
fn a_group_that_varies_only_by_rounding_gets_no_weight() {
    let folder = Folder::new();
    let constant = random(3, &[1, 6, 4]).broadcast((9, 6, 4)).unwrap().into_dyn().to_owned();
    let factors = random(4, &[9, 6, 4]) + 1.0;
    let rounded = &constant * &factors / &factors;
    assert_ne!(rounded, constant);
    let mut offset = random(5, &[9, 6, 4]);
    offset.slice_mut(s![.., 0, ..]).fill(1e20);
    let fit = |third: ArrayD<f64>| {
        let groups = [("a", random(1, &[7, 6, 4])), ("b", random(2, &[5, 6, 4])), ("c", third)];
        folder.npz("three.npz", &groups);
        let fit = folder.warned("fit three.npz --ranks 2,2 --weights equal").0;
        (fit["effective_groups"].as_f64().unwrap().round(), folder.array("model.npz", "basis_1"))
    };
    let (exact, noisy) = (fit(constant), fit(rounded));
    assert_eq!([exact.0, noisy.0, fit(offset).0], [2.0, 2.0, 3.0]);
    assert_close(&noisy.1, &exact.1, 1e-12);
}

#[test]
fn reconstruct_says_when_the_centring_is_assumed_or_contradicted() {
    let folder = Folder::new();
    folder.warned("fit x.npz --ranks 2,2");
    folder.run("transform model.npz x.npz --centring pooled --out cores.npz");
    folder.run("reconstruct model.npz cores.npz --centring pooled --out back.npz");
    let messages =
        |words: &str| folder.exits(0, &format!("reconstruct model.npz {words} --out back.npz")).1;
    assert!(messages("cores.npz --centring model").contains("leave out --centring"));
    folder.npz("saved.npz", &["b", "a"].map(|group| (group, folder.array("cores.npz", group))));
    assert!(messages("saved.npz").starts_with("note: the cores do not say their centring"));
    assert_eq!(messages("saved.npz --centring pooled"), "");
}

#[test]
fn statistics_say_what_they_cannot_do_and_the_cure_works() {
    let folder = Folder::new();
    folder.run("stats x.npz --out s.npz");
    let warnings = folder.warned("fit s.npz --ranks 2,2 --drop-columns id --shape 4,6").1;
    assert!(warnings.contains("--drop-columns has no effect") && warnings.contains("--shape has"));
    assert!(!folder.warned("fit s.npz --ranks 2,2 --shape 6,4").1.contains("no effect"));
    folder.refuses(2, "fit s.npz --method pca --ranks 2", "with the shape 24");
    folder.run("stats x.npz --shape 24 --out s.npz");
    folder.run("fit s.npz --method pca --ranks 2");
}
