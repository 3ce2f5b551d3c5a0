//! The README's example, which stands here word for word. It changes the working folder, and so has
//! a process of its own.

use mcca::{Centre, Method, Model, Options, Settings, Source};

fn main() -> mcca::Result<()> {
    let faces = Source::open(["faces.npz"], &Options::default())?;
    let model = Settings::new(Method::Mcca).ranks([10, 10]).fit(&faces)?;
    model.warnings().iter().for_each(|warning| eprintln!("{warning}"));
    model.save("model.npz")?;

    let model = Model::load("model.npz")?;
    let cores = model.transform(&faces, Centre::Pooled)?.collect()?;
    println!("cores of shape {:?}", cores.shape());
    Ok(())
}

#[test]
fn the_example_is_the_readmes_and_runs() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let readme = std::fs::read_to_string(root.join("README.md")).unwrap();
    let example = readme.split("```").find_map(|block| block.strip_prefix("rust")).unwrap();
    assert!(include_str!("readme.rs").contains(example));

    let folder = tempfile::tempdir().unwrap();
    std::env::set_current_dir(&folder).unwrap();
    std::fs::copy(root.join("crates/datasets/data/orl.npz"), "faces.npz").unwrap();
    main().unwrap();
    assert_eq!(Model::load("model.npz").unwrap().projection().ranks(), [10, 10]);
}

/// Windows checks a symbolic link out as a stub, so the packages hold copies.
#[test]
fn the_packages_copies_of_the_licences_and_credits_are_current() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let read = |path: &str| std::fs::read_to_string(root.join(path)).unwrap();
    for package in ["charts", "mcca", "mcca-core", "mcca-linalg", "mcca-py"] {
        for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
            assert!(read(&format!("crates/{package}/{licence}")) == read(licence), "{package}");
        }
    }
    assert!(read("crates/mcca-py/CREDITS.md") == read("crates/datasets/data/CREDITS.md"));
}
