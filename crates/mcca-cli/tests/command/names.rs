//! Names of modes, places and samples, from the flags to the tables and the sheet.

use crate::common::{Folder, assert_close, random};
use ndarray::{Axis, s};
use serde_json::json;

const AXES: &str = "--axis channel=channels.txt --axis time=times.txt";

/// A folder that holds `x.npz`, and a text file of place names for each of its two modes.
fn named() -> Folder {
    let folder = Folder::new();
    folder.put("channels.txt", "\u{feff}Fz\r\nCz\r\nPz\r\nOz\r\n=A1\r\ngyro, x\r\n");
    folder.put("times.txt", "-0.5\n0\n0.5\n2\n");
    folder
}

fn text(folder: &Folder, name: &str) -> String {
    String::from_utf8(folder.bytes(name)).unwrap()
}

#[test]
fn names_reach_the_summary_the_tables_and_the_sheet() {
    let folder = named();
    let fitted = folder
        .json(&format!("fit x.npz --ranks 2,2 --weights equal --standardise-mode time {AXES}"));
    assert_eq!(fitted["axes"][1], json!({ "name": "time", "places": [-0.5, 0.0, 0.5, 2.0] }));
    assert_eq!(fitted["standardised_mode"], 2);
    assert_eq!(folder.json("inspect model.npz"), fitted);
    folder.run("export model.npz --out tables");
    assert_eq!(
        folder.list("tables"),
        ["directions.csv", "groups.csv", "latent.csv", "loadings.csv", "variances.csv"]
    );
    let loading = folder.array("model.npz", "basis_1")[[4, 1]];
    assert!(
        text(&folder, "tables/loadings.csv")
            .contains(&format!("\n1,5,'=A1,2,{loading},channel,\n"))
    );
    folder.run("plot model.npz");
    let svg = text(&folder, "model.svg");
    assert!(svg.contains("gyro, x") && svg.contains("\ntime\n"));
    assert!(!svg.contains("counting from 1") && !svg.contains("share of objective"));
}

#[test]
fn shards_and_samples_in_another_order_are_matched() {
    let folder = named();
    let samples = random(5, &[9, 6, 4]);
    let mut turned = samples.slice(s![.., ..;-1, ..]).into_dyn();
    turned.swap_axes(1, 2);
    folder.npz("plain.npz", &[("a", samples.clone())]);
    folder.npz("turned.npz", &[("a", turned.to_owned())]);
    folder.put("backwards.txt", "gyro, x\n=A1\nOz\nPz\nCz\nFz\n");
    let other = "--axis time=times.txt --axis channel=backwards.txt";
    folder.run(&format!("stats x.npz {AXES} --out first.npz"));
    folder.run(&format!("stats turned.npz {other} --out second.npz"));
    folder.warned("fit first.npz second.npz --ranks 2,2");
    folder.warned("fit x.npz plain.npz --ranks 2,2 --out whole.npz");
    folder.run(&format!("transform model.npz turned.npz {other} --out cores.npz"));
    folder.run("transform whole.npz plain.npz --out expected.npz");
    assert_close(&folder.array("cores.npz", "a"), &folder.array("expected.npz", "a"), 1e-9);
    folder.refuses(2, "fit first.npz --ranks 2,2 --standardise-mode 1", "give the samples");
    folder.refuses(2, "fit x.npz --ranks 2,2 --axis channel", "name each mode");
    folder.refuses(2, "fit x.npz --ranks 2,2 --axis a=times.txt --axis b", "has 6 places, and 4");
    folder.refuses(2, "fit x.npz --ranks 2,2 --standardise-mode 3", "no mode 3");
}

#[test]
fn a_place_with_nearly_all_the_variance_is_named_with_its_cure() {
    let folder = named();
    let mut samples = random(5, &[30, 6, 4]);
    samples.index_axis_mut(Axis(1), 5).mapv_inplace(|x| 1e3 * x);
    folder.npz("x.npz", &[("a", samples)]);
    for method in ["mpca --ranks 2,2", "pca --ranks 4"] {
        let fit = format!("fit x.npz --method {method} {AXES}");
        let warnings = folder.warned(&fit).1;
        assert!(
            warnings.contains("\"gyro, x\"") && warnings.contains("--standardise-mode 1"),
            "{warnings}"
        );
        folder.run(&format!("{fit} --standardise-mode 1"));
    }
}

#[test]
fn identifiers_stay_text_and_residuals_sum_to_the_error() {
    let folder = Folder::new();
    folder.put("t.csv", "a,code,b\n1,007,2\n3,1e3,5\n4,=cmd,1\n2,\"x,y\",2\n");
    let fitted = folder.json("fit t.csv --id-column code --method pca --ranks 1");
    assert_eq!(fitted["column_names"], json!(["a", "b"]));
    folder.run("transform model.npz t.csv --id-column code --residuals --out scores.csv");
    let scores = text(&folder, "scores.csv");
    let mut lines = scores.lines();
    assert_eq!(lines.next(), Some("group,sample,core_1,residual"));
    let mut error = 0.0;
    for (line, id) in lines.zip(["007", "1e3", "'=cmd", "\"x,y\""]) {
        assert!(line.starts_with(&format!("all,{id},")), "{line}");
        error += line.rsplit(',').next().unwrap().parse::<f64>().unwrap();
    }
    assert!((error / 64.0 - fitted["rer"].as_f64().unwrap()).abs() < 1e-14);
    folder.refuses(2, "fit t.csv --id-column name --ranks 1", "no column \"name\"");
    folder.refuses(2, "transform model.npz t.csv --residuals --out cores.npz", ".csv");
}

#[test]
fn new_names_may_not_move_those_of_a_shard() {
    let folder = Folder::new();
    folder.npz("a.npz", &[("all", random(1, &[9, 3, 2]))]);
    for (file, names) in [("abc", "a\nb\nc\n"), ("cba", "c\nb\na\n"), ("xyz", "x\ny\nz\n")] {
        folder.put(file, names);
    }
    folder.run("stats a.npz --axis ch=abc --axis t --out shard.npz");
    for inputs in ["shard.npz", "shard.npz a.npz"] {
        for axes in ["ch=cba --axis t", "t --axis ch"] {
            folder.refuses(
                2,
                &format!("fit {inputs} --ranks 1,1 --axis {axes}"),
                "another position",
            );
        }
        for axes in ["ch=abc --axis t", "site=xyz --axis day"] {
            folder.exits(0, &format!("fit {inputs} --ranks 1,1 --axis {axes}"));
        }
    }
}
