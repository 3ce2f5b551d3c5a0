//! Weights, given covariances, the table of scores and the sheet, end to end.

use crate::common::{Folder, assert_close, random};
use datasets::numpy::write_header;
use ndarray::{ArrayD, Axis, Ix2, array};
use serde_json::json;

#[test]
fn a_dominant_group_is_named_and_equal_weights_cure_it_from_samples_and_statistics() {
    let folder = Folder::new();
    folder.npz("x.npz", &[("quiet", random(1, &[9, 6, 4])), ("loud", random(2, &[9, 6, 4]) * 3.0)]);
    let (paper, warnings) = folder.warned("fit x.npz --ranks 2,2");
    assert!(warnings.contains("group \"loud\"") && warnings.contains("--weights equal"));
    assert!(paper["effective_groups"].as_f64().unwrap() < 1.01);
    assert!(folder.exits(0, "inspect model.npz").0.contains(" in \"quiet\""));

    folder.run("stats x.npz --out part.npz");
    let [samples, statistics] = ["x.npz", "part.npz"]
        .map(|input| folder.json(&format!("fit {input} --ranks 2,2 --weights equal")));
    assert_eq!([&samples["weights"], &samples["effective_groups"]], [&json!("equal"), &json!(2.0)]);
    assert!(statistics["explained_variance"].is_null() && !samples["explained_variance"].is_null());
    let sum = |fit: &serde_json::Value| {
        let errors = fit["group_covariance_error"].as_array().unwrap();
        errors.iter().map(|x| x.as_f64().unwrap()).sum::<f64>()
    };
    assert!((sum(&samples) - sum(&statistics)).abs() < 1e-12 && sum(&samples) < sum(&paper));
}

#[test]
fn statistics_serve_mpcas_start_and_the_flat_methods_for_one_mode() {
    let folder = Folder::new();
    folder.run("stats x.npz --out modes.npz");
    let (_, warnings) = folder.warned("fit modes.npz --ranks 2,2 --method mpca");
    assert!(warnings.contains("only MPCA's start"));
    folder.run("stats x.npz --shape 24 --out flat.npz");
    for method in ["pca", "cca", "mpca", "pca --centring group", "pca --standardise"] {
        let whole = folder.json(&format!(
            "fit x.npz --shape 24 --variance 0.6 --method {method} --out whole.npz"
        ));
        let merged = folder.json(&format!("fit flat.npz --variance 0.6 --method {method}"));
        assert_close(
            &folder.array("model.npz", "basis_1"),
            &folder.array("whole.npz", "basis_1"),
            1e-9,
        );
        let [a, b] = [whole, merged].map(|fit| fit["explained_variance"].as_f64().unwrap());
        assert!((a - b).abs() < 1e-12, "{method}");
    }
}

#[test]
fn covariances_give_the_fit_of_their_samples() {
    let folder = Folder::new();
    let groups = [("b", random(1, &[30, 5])), ("a", random(2, &[20, 5]))];
    folder.npz("x.npz", &groups);
    let matrices = groups.map(|(name, samples)| {
        let centred =
            (&samples - samples.mean_axis(Axis(0)).unwrap()).into_dimensionality::<Ix2>().unwrap();
        (name, (centred.t().dot(&centred) / centred.nrows() as f64).into_dyn())
    });
    folder.npz("c.npz", &matrices);
    let mut stack = Vec::new();
    write_header(&mut stack, "<f8", &[2, 5, 5]).unwrap();
    stack.extend(matrices.iter().flat_map(|(_, matrix)| matrix).flat_map(|x| x.to_le_bytes()));
    folder.put("c.npy", stack);
    for (method, file) in [("mcca", "c.npz"), ("mcca", "c.npy"), ("cca", "c.npz")] {
        folder.run(&format!("fit x.npz --ranks 2 --method {method} --out whole.npz"));
        let fit = folder.json(&format!("fit {file} --covariances --ranks 2 --method {method}"));
        assert!(fit["samples"].is_null() && fit["rer"].is_null() && fit["groups"] == 2);
        assert_close(
            &folder.array("model.npz", "basis_1"),
            &folder.array("whole.npz", "basis_1"),
            1e-9,
        );
    }
    assert!(folder.exits(0, "transform model.npz x.npz --out cores.npz").1.contains("no mean"));
    folder.refuses(2, "fit c.npz --covariances --ranks 2 --method pca", "MCCA and CCA");
    folder.npz(
        "c.npz",
        &[
            ("fine", array![[1., 0.], [0., 1.]].into_dyn()),
            ("odd", array![[1., 2.], [2., 1.]].into_dyn()),
        ],
    );
    folder.refuses(1, "fit c.npz --covariances --ranks 1", "c.npz: the matrix of group \"odd\"");
}

#[test]
fn scores_have_a_row_for_each_sample_in_the_inputs_order() {
    let folder = Folder::new();
    let labels = ["=A1", "-1", "a, \"b\""];
    folder.labelled("y", random(1, &[3000, 10, 10]).view(), &[]);
    let quoted = |n: usize| format!("\"{}\"\n", labels[n * n % 7 % 3].replace('"', "\"\""));
    folder.put("y.txt", String::from_iter((0..3000).map(quoted)));
    folder.run("fit y.npy --labels y.txt --ranks 2,1 --method mpca --centring group --tol 1");
    for out in ["cores.npz", "scores.csv"] {
        folder.run(&format!("transform model.npz y.npy --labels y.txt --out {out}"));
    }
    let text = String::from_utf8(folder.bytes("scores.csv")).unwrap();
    assert_eq!(text.lines().next(), Some("group,sample,core_1_1,core_2_1"));
    let mut cores = labels.map(|label| folder.array("cores.npz", label).into_iter());
    for (n, line) in text.lines().skip(1).enumerate() {
        let g = n * n % 7 % 3;
        let escaped_label = ["'=A1", "-1", "\"a, \"\"b\"\"\""][g];
        let numbers = line.strip_prefix(&format!("{escaped_label},{n},")).unwrap();
        let scores = numbers.split(',').map(|x| x.parse::<f64>().unwrap());
        assert!(scores.eq(cores[g].by_ref().take(2)));
    }
    assert!(cores.iter_mut().all(|rest| rest.next().is_none()));

    let faults = Folder::of_faults();
    faults.warned("fit faces --ranks 1,1");
    faults.run("transform model.npz faces --out scores.csv");
    let text = String::from_utf8(faults.bytes("scores.csv")).unwrap();
    let file = std::path::Path::new("faces").join("p1").join("sad.png");
    assert!(text.contains(&format!("\np1,{},", file.display())));
}

#[test]
fn every_method_and_shape_gets_a_sheet_in_which_names_stay_text() {
    let folder = Folder::new();
    for (groups, shape) in [(1, &[5][..]), (60, &[8, 7]), (3, &[6, 6, 3]), (2, &[3, 2, 2, 1])] {
        let names: Vec<_> =
            (0..groups).map(|g| format!("<b>&\u{1}{}{g}", "é".repeat(200))).collect();
        let stacks: Vec<(&str, ArrayD<f64>)> = names
            .iter()
            .zip(0..)
            .map(|(name, g)| (&**name, random(g, &[&[4], shape].concat())))
            .collect();
        folder.npz("x.npz", &stacks);
        for method in ["mcca", "mpca", "cca", "pca"] {
            folder.warned(&format!("fit x.npz --variance 0.7 --method {method}"));
            folder.run("plot model.npz --out model.svg");
            let svg = String::from_utf8(folder.bytes("model.svg")).unwrap();
            let words: String = svg.lines().filter(|line| !line.starts_with("<image")).collect();
            assert!(["<b>", "\u{1}", "NaN", "2147483"].iter().all(|fault| !words.contains(fault)));
            assert_eq!(words.contains("&lt;b&gt;&amp; éé"), method.ends_with("cca"));
            assert_eq!(svg.contains("<image"), matches!(shape.len(), 2 | 3));
        }
    }
}
