//! The whole run on the bundled images.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::common::{Row, cells, exits, experiments, files, number, rows};

/// What one run of `experiments reproduce` wrote.
pub struct Output {
    /// The content of each file, by its path in the folder of results.
    pub files: BTreeMap<String, String>,
    /// The text on standard error.
    errors: String,
}

pub fn reproduce(flags: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let errors = exits(0, &mut experiments(folder.path(), &format!("reproduce {flags}")));
    Output { files: files(&folder.path().join("results")), errors }
}

/// One full run, which the tests share.
pub static RUN: LazyLock<Output> = LazyLock::new(|| reproduce("--threads 2"));

#[test]
fn all_but_two_published_values_are_met() {
    let published = rows(&RUN.files["published.csv"]);
    assert_eq!(published.len(), 180);
    for row in &published {
        let within =
            (number(row, "ours") - number(row, "published")).abs() <= number(row, "tolerance");
        assert_eq!(row["agrees"], within.to_string());
    }
    let differing = published.iter().filter(|row| row["agrees"] == "false");
    let differing: Vec<_> =
        differing.map(|row| cells(row, "figure init rank published ours")).collect();
    assert_eq!(differing, ["S5 fix 2 91 92", "S6 qp 10 9 11"]);
}

#[test]
fn all_but_two_published_rers_are_met_and_those_are_the_error_of_the_means_alone() {
    let published = rows(&RUN.files["published_rer.csv"]);
    assert_eq!(published.len(), 107);
    for row in &published {
        let within = (number(row, "ours") - number(row, "published")).abs() <= 0.0006;
        assert_eq!(row["agrees"], within.to_string());
    }
    let differing: Vec<_> = published.iter().filter(|row| row["agrees"] == "false").collect();
    let names: Vec<_> = differing.iter().map(|row| cells(row, "method rank")).collect();
    assert_eq!(names, ["mcca 1", "mcca 2"]);

    let mut about_means = 0.0;
    let mut about_zero = 0.0;
    for (_, images) in datasets::bundled::mnist_paper().unwrap().iter() {
        about_means += (&images - images.mean_axis(ndarray::Axis(0)).unwrap()).pow2().sum();
        about_zero += images.pow2().sum();
    }
    for row in differing {
        assert!((number(row, "published") - about_means / about_zero).abs() <= 0.0006);
    }
    assert!(RUN.files["figures/figS2_rer_mnist.svg"].contains("published"));
}

/// The medians come from an independent calculation on the objective by sweep.
#[test]
fn the_qp_start_is_optimal_for_one_group_but_not_near_the_optimum() {
    let claims = rows(&RUN.files["claims.csv"]);
    let claim = claims.iter().find(|row| row["claim"].contains("global optimum")).unwrap();
    assert_eq!(claim["verdict"], "fails");
    let medians = "100% with 3 groups, 67% with 10 groups, 77% with 20 groups, 69% with 40 groups";
    for words in ["Theorem 1 in 160 of 160 cases", medians, "below FIX in 30 of 40"] {
        assert!(claim["evidence"].contains(words), "{}", claim["evidence"]);
    }
}

#[test]
fn the_report_leads_with_the_evidence_and_knows_the_cause_of_each_difference() {
    let report = &RUN.files["README.md"];
    let summary = report.split("\n## ").next().unwrap();
    for count in ["105 of 107 RERs", "80 of 80 contraction", "58 of 60 iteration", "74 of 74 fits"]
    {
        assert!(summary.contains(count), "{count}");
    }
    assert!(report.find("## Claims") < report.find("## Which method"));
    assert!(!report.contains("The cause is not known"));
}

/// The expected digits come from an independent implementation.
#[test]
fn the_lead_of_mcca_comes_from_the_means() {
    let like = rows(&RUN.files["like_for_like.csv"]);
    let line = |variant: &str, with_covariance: bool| {
        let wanted = format!("orl 10 10x10 {variant}");
        let row = like
            .iter()
            .find(|row| cells(row, "dataset groups ranks method centring") == wanted)
            .unwrap();
        let [cr, with_means, rer, covariance] =
            ["cr", "cr_with_means", "rer", "covariance_error"].map(|name| number(row, name));
        format!("{cr:.3} {with_means:.3} {rer:.5}")
            + &if with_covariance { format!(" {covariance:.3}") } else { String::new() }
    };
    assert_eq!(line("mcca group", true), "0.043 0.143 0.00907 0.042");
    assert_eq!(line("mpca global", false), "0.043 0.053 0.01189");
    assert_eq!(line("mpca group", true), "0.043 0.143 0.00867 0.062");
    assert!(RUN.files["README.md"].contains("lead over MPCA comes from its group means"));
}

/// The expected digits come from an independent implementation.
#[test]
fn equal_weights_describe_the_groups_best_unless_samples_are_held_out() {
    let table = rows(&RUN.files["group_error.csv"]);
    let line = |method: &str| {
        let wanted = format!("orl 10 10x10 {method}");
        let row = table
            .iter()
            .find(|row| cells(row, "dataset groups ranks method weights") == wanted)
            .unwrap();
        let [pooled, mean, worst, held_out] =
            ["pooled", "mean", "worst", "mean_held_out"].map(|name| number(row, name));
        format!("{pooled:.4} {mean:.4} {worst:.3} {held_out:.3}")
    };
    assert_eq!(line("mcca paper"), "0.0420 0.1681 0.393 0.271");
    assert_eq!(line("mpca "), "0.0622 0.1413 0.296 0.234");
    assert_eq!(line("mcca equal"), "0.0848 0.1296 0.231 0.250");
}

#[test]
fn acceleration_at_least_halves_the_sweeps() {
    let table = rows(&RUN.files["acceleration.csv"]);
    let (plain, quick): (Vec<_>, Vec<_>) =
        table.iter().partition(|row| row["update"] == "sequential");
    let sweeps = |rows: &[&Row]| rows.iter().map(|row| number(row, "iterations")).sum::<f64>();
    assert!(plain.len() == 60 && quick.len() == 60 && 2.0 * sweeps(&quick) <= sweeps(&plain));
    for (plain, quick) in plain.iter().zip(quick) {
        assert!(
            number(quick, "covariance_error") <= number(plain, "covariance_error") + 1e-7,
            "{quick:?}"
        );
    }
}

#[test]
fn every_recorded_fit_of_the_authors_code_is_met() {
    let compared = rows(&RUN.files["authors_code.csv"]);
    let key = "dataset groups samples_per_group method rank";
    let recorded = rows(include_str!("../data/authors_r.csv"));
    assert_eq!(recorded.len(), 74);
    for theirs in &recorded {
        let ours = |quantity: &str| {
            let same =
                |row: &&Row| cells(row, key) == cells(theirs, key) && row["quantity"] == quantity;
            number(compared.iter().find(same).unwrap(), "ours")
        };
        let tolerance = match theirs["method"].as_str() {
            "mcca" => 3e-3,
            "mpca" => 1e-3,
            _ => 1e-6,
        };
        assert!((ours("rer") / number(theirs, "rer") - 1.0).abs() <= tolerance, "{theirs:?}");
        if theirs["method"] == "mcca" {
            for alpha in ["alpha_1", "alpha_2"] {
                let excess = ours(alpha) - number(theirs, alpha);
                assert!((-1e-6..=0.002).contains(&excess), "{theirs:?}");
            }
        }
        // Here the authors' QP solver stops short, so their sweeps start elsewhere.
        let stops_short = matches!(
            cells(theirs, "method dataset groups rank").as_str(),
            "mcca orl 40 10" | "mcca mnist 10 9" | "mcca mnist 10 10"
        );
        if !theirs["iterations"].is_empty() && !stops_short {
            assert_eq!(ours("iterations"), number(theirs, "iterations"), "{theirs:?}");
        }
    }
}

#[test]
fn the_sweep_meets_the_authors_code_and_takes_every_rank_within_the_papers_cr() {
    let ours = rows(&RUN.files["rer_vs_cr.csv"]);
    let key = "dataset groups samples_per_group method";
    let mut met = 0;
    // Their code ran on other MNIST images than the paper's, which the sweep takes.
    let recorded = rows(include_str!("../data/authors_r.csv"));
    for theirs in recorded.into_iter().filter(|row| row["dataset"] == "orl") {
        let same = |row: &&Row| {
            cells(row, key) == cells(&theirs, key)
                && row["ranks"].split('x').next() == Some(&theirs["rank"])
        };
        if let Some(row) = ours.iter().find(same) {
            assert!((number(row, "rer") / number(&theirs, "rer") - 1.0).abs() < 3e-3);
            met += 1;
        }
    }
    assert_eq!(met, 34);
    let top = |series: &str| {
        ours.iter().rfind(|row| cells(row, key) == series).unwrap()["ranks"].as_str()
    };
    // 400 faces of 2,576 pixels allow 154,560 numbers: 102 R + 400 R^2 of them, or 2,976 R.
    assert_eq!(
        [top("orl 40 10 mcca"), top("orl 40 10 pca"), top("photos 7 14 mpca")],
        ["19x19", "51", "16x16x2"]
    );
}

#[test]
fn columns_are_the_promised_ones() {
    let promised = [
        (
            "rer_vs_cr.csv",
            "dataset,groups,samples_per_group,method,ranks,parameters,cr,rer,iterations,converged",
        ),
        ("contraction.csv", "dataset,groups,rank_1,rank_2,alpha_1,alpha_2"),
        (
            "initialization.csv",
            "dataset,groups,update,init,rank,trials,alpha_1,alpha_2,iterations,iterations_sd,covariance_error",
        ),
        (
            "like_for_like.csv",
            "dataset,groups,samples_per_group,method,centring,ranks,cr,cr_with_means,rer,rer_held_out,covariance_error",
        ),
        ("published.csv", "figure,groups,init,rank,quantity,published,ours,agrees,tolerance"),
        (
            "published_rer.csv",
            "figure,dataset,groups,samples_per_group,method,rank,cr,published,ours,agrees,tolerance",
        ),
        (
            "authors_code.csv",
            "dataset,groups,samples_per_group,method,rank,quantity,authors,ours,agrees",
        ),
        ("claims.csv", "claim,section,verdict,evidence"),
        ("objective.csv", "dataset,groups,update,init,rank,sweep,objective"),
        ("bounds.csv", "dataset,groups,update,init,rank,mode,lower,upper,at_start,at_end"),
        (
            "faces.csv",
            "dataset,groups,samples_per_group,method,centring,ranks,cr,cr_with_means,rer",
        ),
        (
            "group_error.csv",
            "dataset,groups,samples_per_group,method,centring,weights,ranks,cr,pooled,mean,worst,pooled_held_out,mean_held_out,worst_held_out",
        ),
        (
            "acceleration.csv",
            "dataset,groups,samples_per_group,ranks,update,iterations,converged,covariance_error",
        ),
    ];
    for (name, header) in promised {
        assert!(RUN.files[name].starts_with(header), "{name}");
    }
}

#[test]
fn the_report_shows_every_figure_and_links_every_table() {
    let Output { files, errors } = &*RUN;
    let report = &files["README.md"];
    for name in files.keys().filter(|&name| name != "README.md") {
        assert!(report.contains(&format!("]({name})")), "{name}");
    }
    let numbers: Vec<_> = files
        .keys()
        .filter_map(|name| name.strip_prefix("figures/fig")?.split('_').next())
        .collect();
    assert_eq!(numbers, ["1", "2", "3", "4", "5", "6", "7", "S2", "S3", "S4", "S5", "S6"]);
    assert!(errors.lines().count() == 1 && errors.contains("Figure S1 needs --ar"));
    assert!(files["figures/figS5_iterations_orl10.svg"].contains("published"));
    assert!(rows(&files["claims.csv"]).iter().all(|row| report.contains(&row["evidence"])));
}

#[test]
fn only_writes_one_stage_and_verify_notices_a_changed_value() {
    let folder = tempfile::tempdir().unwrap();
    let run = |code, words| exits(code, &mut experiments(folder.path(), words));
    run(0, "reproduce --only contraction");
    let written = files(&folder.path().join("results"));
    assert!(written.keys().eq([
        "contraction.csv",
        "figures/fig2_alpha_surfaces.svg",
        "figures/fig3_alpha_by_rank.svg"
    ]));
    run(0, "verify --only contraction");
    let changed = written["contraction.csv"].replacen(",0.8", ",0.7", 1);
    std::fs::write(folder.path().join("results/contraction.csv"), changed).unwrap();
    assert!(run(1, "verify --only contraction").contains("line 2, column alpha_1"));
}

#[test]
fn bad_folders_are_named_and_nothing_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let run = |code, words: &str| exits(code, &mut experiments(folder.path(), words));
    for flag in ["orl", "mnist", "ar"] {
        assert!(run(1, &format!("reproduce --{flag} nowhere")).contains("nowhere"));
    }
    std::fs::write(folder.path().join("README.md"), "mine").unwrap();
    assert!(run(2, "reproduce --out .").contains("README.md"));
    assert!(run(1, "reproduce --out README.md/results").contains("cannot write"));
    assert_eq!(files(folder.path()), [("README.md".into(), "mine".into())].into());
}
