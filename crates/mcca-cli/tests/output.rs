//! Output is whole or absent, and goes nowhere else.

mod common;

use common::{Folder, random};

fn fitted() -> Folder {
    let folder = Folder::new();
    folder.run("fit x.npz --ranks 2,2");
    folder.run("transform model.npz x.npz --out cores.npz");
    folder
}

#[test]
fn inputs_and_other_peoples_folders_are_never_replaced() {
    let folder = fitted();
    folder.labelled("y", random(0, &[2, 6, 4]).view(), &[0, 0]);
    for words in [
        "fit x.npz --ranks 2,2 --out ./x.npz",
        "stats y.npy --labels y.txt --out y.txt",
        "transform model.npz x.npz --out model.npz",
        "reconstruct model.npz cores.npz --out cores.npz",
        "reconstruct model.npz cores.npz --out .",
    ] {
        folder.refuses(2, words, "overwrite the input");
    }
    std::fs::create_dir_all(folder.path("faces/a")).unwrap();
    folder.put("faces/a/1.png", "an original");
    folder.refuses(2, "reconstruct model.npz cores.npz --out faces", "other files");
    folder.refuses(2, "fit x.npz --ranks 2,2 --out faces", "must be a file");
    folder.refuses(
        1,
        "fit x.npz --ranks 2,2 --out missing/model.npz",
        "cannot write missing/model.npz",
    );
    assert_eq!(folder.list(""), ["cores.npz", "faces", "model.npz", "x.npz", "y.npy", "y.txt"]);
}

#[test]
fn group_names_stay_inside_the_folder_and_apart() {
    let folder = Folder::new();
    let long = "é".repeat(300);
    let names = ["../up", "..", "/root", "a/b", "a_b", "A_B", "c\\d", "", &long];
    folder.npz("x.npz", &names.map(|name| (name, random(1, &[2, 3, 3]))));
    folder.run("fit x.npz --ranks 2,2");
    folder.run("transform model.npz x.npz --out cores.npz");
    folder.run("reconstruct model.npz cores.npz --out out");
    assert_eq!(folder.list(""), ["cores.npz", "model.npz", "out", "x.npz"]);
    assert_eq!(
        folder.list("out"),
        ["A_B~3", "_", "_._up", "__", "_root", "a_b", "a_b~2", "c_d", &long[..200]]
    );
}

#[cfg(unix)]
mod unix {
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn a_link_to_an_input_is_the_input() {
        let folder = fitted();
        std::os::unix::fs::symlink("x.npz", folder.path("link.npz")).unwrap();
        folder.refuses(2, "fit x.npz --ranks 2,2 --out link.npz", "overwrite the input");
    }

    /// A limit on file size fails writes as a full disk does.
    #[test]
    fn a_failed_write_leaves_the_earlier_file() {
        let folder = fitted();
        let before = (folder.list(""), folder.bytes("model.npz"));
        for words in [
            "fit x.npz --ranks 3,3",
            "stats x.npz --out model.npz",
            "reconstruct model.npz cores.npz --out new.npz",
        ] {
            let script = format!("ulimit -f 1; exec \"$0\" {words}");
            let output = Command::new("sh")
                .args(["-c", &script, env!("CARGO_BIN_EXE_mcca")])
                .current_dir(folder.path(""))
                .output()
                .unwrap();
            let errors = String::from_utf8(output.stderr).unwrap();
            assert!(
                output.status.code() == Some(1) && errors.starts_with("error: cannot write"),
                "{errors}"
            );
            assert!(before == (folder.list(""), folder.bytes("model.npz")));
        }
    }

    #[test]
    fn an_interrupt_leaves_the_earlier_file_and_nothing_else() {
        let folder = fitted();
        let before = (folder.list(""), folder.bytes("model.npz"));
        let mut endless = folder
            .command("fit x.npz --ranks 2,2 --tol 0 --max-iterations 10000000")
            .spawn()
            .unwrap();
        while folder.list("") == before.0 && endless.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        Command::new("sh").args(["-c", &format!("kill -INT {}", endless.id())]).status().unwrap();
        assert!(!endless.wait().unwrap().success());
        assert!(before == (folder.list(""), folder.bytes("model.npz")));
    }

    #[test]
    fn closed_pipes_are_no_error() {
        let folder = Folder::new();
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let status = folder
            .command("fit x.npz --ranks 2,2 --max-iterations 1")
            .stdout(closed())
            .stderr(closed())
            .status();
        assert!(status.unwrap().success() && folder.path("model.npz").exists());
    }
}
