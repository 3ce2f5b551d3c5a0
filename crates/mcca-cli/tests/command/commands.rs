//! Each command, end to end.

use crate::common::{Folder, assert_close, random};
use baselines::{Cca, Mpca, Pca};
use datasets::{Input, Options};
use mcca_core::{Centring, Init, Mcca, Update};
use ndarray::Axis;
use serde_json::json;

#[test]
fn a_saved_model_of_each_method_gives_the_librarys_results() {
    let folder = Folder::new();
    let groups = Input::open(folder.path("x.npz"), &Options::default()).unwrap().load().unwrap();
    let tuned =
        Mcca::new([3, 2]).init(Init::Random).seed(4).update(Update::Published).tolerance(1e-3);
    for (flags, model) in [
        ("--ranks 3,2", Mcca::new([3, 2]).fit(&groups).unwrap().projection),
        (
            "--ranks 3x2 --init random --seed 4 --update published --tol 1e-3",
            tuned.fit(&groups).unwrap().projection,
        ),
        ("--ranks 3,2 --method mpca", Mpca::new([3, 2]).fit(&groups).unwrap().projection),
        ("--ranks 4 --method pca", Pca::new(4).fit(&groups).unwrap().projection),
        (
            "--ranks 4 --method pca --centring group",
            Pca::new(4).centring(Centring::Group).fit(&groups).unwrap().projection,
        ),
        ("--ranks 4 --method cca", Cca::new(4).fit(&groups).unwrap().projection),
    ] {
        let fitted = folder.json(&format!("fit x.npz {flags}"));
        assert_eq!(fitted, folder.json("inspect model.npz"));
        assert_eq!(
            [&fitted["groups"], &fitted["samples"], &fitted["shape"]],
            [&json!(2), &json!(12), &json!([6, 4])]
        );
        assert_eq!(fitted["cr_with_means"], model.cr_with_means());
        // The RER of a single basis comes from the statistics, and so is rounded differently.
        let rounding = if model.bases().len() == 1 { 1e-15 } else { 0.0 };
        assert!((fitted["rer"].as_f64().unwrap() - model.rer(&groups).unwrap()).abs() <= rounding);
        folder.run("transform model.npz x.npz --out cores.npz");
        folder.run("reconstruct model.npz cores.npz --out restored.npz");
        for (name, samples) in groups.iter() {
            let cores = model.transform(name, &samples).unwrap();
            assert_eq!(folder.array("cores.npz", name), cores);
            assert_eq!(
                folder.array("restored.npz", name),
                model.reconstruct(name, &cores).unwrap()
            );
        }
    }
}

#[test]
fn the_summary_is_readable_and_warns_without_convergence() {
    let folder = Folder::new();
    let (summary, warning) = folder.exits(0, "fit x.npz --ranks 3,2 --max-iterations 2");
    let words = [
        "12 samples of 6x4 in 2 groups",
        "3x2",
        "RER",
        "with the means",
        "alphas",
        "2, not converged",
    ];
    assert!(
        words.iter().all(|word| summary.contains(word)) && warning.contains("did not converge")
    );
    for command in ["fit", "transform", "reconstruct", "inspect", "stats"] {
        assert!(folder.run(&format!("{command} --help")).contains(&format!("\n  mcca {command} ")));
    }
}

#[test]
fn all_the_variance_takes_the_datas_own_rank() {
    let folder = Folder::new();
    for (method, ranks) in [
        ("mcca", json!([6, 4])),
        ("mpca", json!([6, 4])),
        ("pca", json!([11])),
        ("pca --centring group", json!([10])),
        ("cca", json!([10])),
    ] {
        assert_eq!(
            folder.json(&format!("fit x.npz --variance 1 --method {method}"))["ranks"],
            ranks
        );
    }
}

#[test]
fn a_new_group_gets_the_pooled_mean_and_a_warning() {
    let folder = Folder::new();
    folder.run("fit x.npz --ranks 3,2");
    let pooled = (folder.array("x.npz", "a").sum_axis(Axis(0))
        + folder.array("x.npz", "b").sum_axis(Axis(0)))
        / 12.0;
    folder.npz("new.npz", &[("c", pooled.insert_axis(Axis(0)))]);
    let (_, warnings) = folder.exits(0, "transform model.npz new.npz --out cores.npz");
    assert!(warnings.contains("pooled mean: [\"c\"]"));
    assert_close(&folder.array("cores.npz", "c"), &ndarray::ArrayD::zeros(&[1, 3, 2][..]), 1e-14);
}

#[test]
fn another_scale_or_another_models_cores_get_a_warning() {
    let folder = Folder::new();
    folder.npz("unit.npz", &[("a", random(1, &[4, 12, 12]))]);
    folder.npz("bytes.npz", &[("a", random(1, &[4, 12, 12]) * 255.0)]);
    for (fitted, other) in [("unit", "bytes"), ("bytes", "unit")] {
        folder.run(&format!("fit {fitted}.npz --ranks 2,2 --out {fitted}.model"));
        let transform = format!("transform {fitted}.model {other}.npz --out cores.npz");
        let (_, warnings) = folder.exits(0, &transform);
        assert!(warnings.contains("scale"));
    }
    folder.run("reconstruct bytes.model cores.npz --out restored.npz");
    let (_, warnings) = folder.exits(0, "reconstruct unit.model cores.npz --out restored.npz");
    assert!(warnings.contains("another model"));
}

/// The batches of a long mode are gathered before they update the statistics.
#[test]
fn a_long_mode_in_small_batches_gives_the_librarys_fit() {
    let folder = Folder::new();
    let samples = random(1, &[3000, 3]).into_dimensionality::<ndarray::Ix2>().unwrap();
    let samples = samples.dot(&random(2, &[3, 700]).into_dimensionality::<ndarray::Ix2>().unwrap());
    folder.labelled("y", samples.view().into_dyn(), &(0..3000).map(|n| n % 3).collect::<Vec<_>>());
    folder.run("fit y.npy --labels y.txt --ranks 2");
    let groups = (0..3).map(|g| (g.to_string(), samples.slice(ndarray::s![g..;3, ..])));
    let model = Mcca::new([2]).fit(&mcca_core::Groups::new(groups).unwrap()).unwrap().projection;
    assert_close(&folder.array("model.npz", "basis_1"), &model.bases()[0].clone().into_dyn(), 1e-9);
}

/// The data fills several batches. It has a group that one shard lacks and others that span shards.
#[test]
fn shards_merge_to_the_fit_of_the_whole_and_interleaved_groups_transform_in_order() {
    let folder = Folder::new();
    let samples = random(3, &[3000, 30, 30]) * random(4, &[30, 1]) * random(5, &[30]);
    let labels: Vec<_> = (0..3000).map(|n| if n < 700 { 1 + n % 2 } else { n % 3 }).collect();
    folder.labelled("all", samples.view(), &labels);
    for (shard, range) in [("s1", 0..700), ("s2", 700..701), ("s3", 701..3000)] {
        folder.labelled(shard, samples.slice_axis(Axis(0), range.clone().into()), &labels[range]);
        folder.run(&format!("stats {shard}.npy --labels {shard}.txt --out {shard}.npz"));
    }
    let whole = folder.json("fit all.npy --labels all.txt --ranks 4,3 --out whole.npz --threads 1");
    assert_eq!(whole, folder.json("fit all.npy --labels all.txt --ranks 4,3 --threads 2"));
    for (inputs, scored) in [
        ("s1.npz s2.npz s3.npz", false),
        ("s1.npz s2.npz s3.npy --labels s3.txt", false),
        ("s1.npy s2.npy s3.npy --labels s1.txt --labels s2.txt --labels s3.txt", true),
    ] {
        let merged = folder.json(&format!("fit {inputs} --ranks 4,3"));
        assert_eq!(
            (!merged["rer"].is_null(), &merged["iterations"]),
            (scored, &whole["iterations"])
        );
        for name in ["basis_1", "basis_2", "means", "latent_1", "latent_2", "counts", "alpha"] {
            assert_close(&folder.array("model.npz", name), &folder.array("whole.npz", name), 1e-9);
        }
    }

    folder.run("fit all.npy --labels all.txt --ranks 30,30");
    folder.run("transform model.npz all.npy --labels all.txt --out cores.npz");
    folder.run("reconstruct model.npz cores.npz --out restored.npz");
    for group in 0..3 {
        let members: Vec<_> = (0..3000).filter(|&n| labels[n] == group).collect();
        assert_close(
            &folder.array("restored.npz", &group.to_string()),
            &samples.select(Axis(0), &members),
            1e-12,
        );
    }
}

#[test]
fn pictures_come_back_and_can_be_read_again() {
    for (shape, white) in [(&[3, 5, 4][..], 1.0), (&[3, 5, 4, 3], 255.0)] {
        let (folder, pixels) = (Folder::new(), (random(1, shape) * 255.0).round() / 255.0);
        folder.npz("x.npz", &[("a", &pixels * white)]);
        folder.run("fit x.npz --variance 1");
        folder.run("transform model.npz x.npz --out cores.npz");
        // The second run replaces the output of the first.
        for _ in 0..2 {
            folder.exits(0, "reconstruct model.npz cores.npz --out pictures");
        }
        let read =
            Input::open(folder.path("pictures"), &Options::default()).unwrap().load().unwrap();
        assert!(read.iter().eq([("a", pixels.view())]));
    }
}

#[test]
fn bad_usage_exits_with_2_and_bad_data_with_1() {
    let folder = Folder::new();
    folder.run("fit x.npz --ranks 2,2");
    folder.run("stats x.npz --out part.npz");
    folder.npz("zeros.npz", &[("a", random(0, &[3, 6, 5]) * 0.0)]);
    folder.npz("nan.npz", &[("a", random(0, &[3, 6, 4]) * f64::NAN)]);
    folder.labelled("y", random(0, &[2, 20_000]).view(), &[0, 0]);
    let before = (folder.list(""), folder.bytes("model.npz"));
    for (code, words, cause) in [
        (2, "fit x.npz", "--ranks"),
        (2, "fit x.npz --ranks 2,2 --variance 0.9", "--variance"),
        (2, "fit x.npz --ranks 0,2", "1 to 6 and 1 to 4"),
        (2, "fit x.npz --ranks 2", "2 ranks"),
        (2, "fit x.npz --ranks 2,2 --method pca", "1 rank, from 1 to 24"),
        (2, "fit x.npz --variance NaN", "--variance"),
        (2, "fit x.npz --ranks 2,2 --tol inf", "--tol"),
        (2, "fit x.npz --ranks 2,2 --centring global", "--centring"),
        (2, "fit x.npz --ranks 2 --method cca --init fix", "--init"),
        (2, "fit x.npz ./x.npz --ranks 2,2", "twice"),
        (2, "fit part.npz --ranks 2 --method pca", "need the samples"),
        (2, "transform model.npz x.npz --out cores.npy", ".npz"),
        (2, "fit x.npz x.npz.npy --labels y.txt --ranks 2", "--labels"),
        (2, "fit x.npz --ranks 2,2 --resize 2x2", "leave out --resize"),
        (2, "fit x.npz --ranks 2,2 --standardise", "--standardise: only samples of one mode"),
        (2, "fit x.npz --ranks 2,2 --method mpca --weights equal", "--weights"),
        (2, "fit x.npz --ranks 2,2 --max-iterations 0", "--max-iterations"),
        (2, "fit x.npz --covariances --ranks 2 --group a", "--covariances"),
        (2, "plot model.npz --out model.png", ".svg"),
        (1, "fit y.npy --labels y.txt --ranks 2", "y.npy: a mode of size 20000 is above the limit"),
        (1, "fit missing.npz --ranks 2,2", "missing.npz"),
        (1, "fit zeros.npz --ranks 2,2", "zeros.npz: the data has no variance"),
        (1, "fit nan.npz --ranks 2 --method pca", "nan.npz: group \"a\", sample 0"),
        (1, "fit x.npz zeros.npz --ranks 2,2", "zeros.npz: its samples are 6x5"),
        (1, "fit model.npz --ranks 2,2 --out other.npz", "a model file"),
        (1, "transform model.npz zeros.npz --out out.npz", "the model's are 6x4"),
        (1, "transform model.npz nan.npz --out out.npz", "NaN"),
        (1, "transform part.npz x.npz --out out.npz", "a statistics file"),
        (1, "reconstruct model.npz x.npz --out out.npz", "the model's ranks are 2x2"),
        (1, "inspect x.npz", "format_version"),
    ] {
        folder.refuses(code, words, cause);
    }
    assert!(before == (folder.list(""), folder.bytes("model.npz")));
}
