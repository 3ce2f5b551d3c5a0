//! Output is whole or absent, and goes nowhere else.

use crate::common::{Folder, random};

/// A folder that holds `x.npz`, its fit `model.npz`, and its cores `cores.npz`.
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

#[test]
fn a_file_that_comes_as_standard_input_is_not_overwritten() {
    let folder = Folder::new();
    let table = "a,b\n1,2\n3,5\n4,4\n";
    folder.put("t.csv", table);
    folder.exits(0, "fit t.csv --ranks 1");
    for words in ["fit - --ranks 1", "stats -", "ranks -", "transform model.npz -"] {
        let input = std::fs::File::open(folder.path("t.csv")).unwrap();
        let done = folder.command(&format!("{words} --out t.csv")).stdin(input).output().unwrap();
        assert!(String::from_utf8_lossy(&done.stderr).contains("would overwrite"), "{words}");
        assert_eq!(folder.bytes("t.csv"), table.as_bytes());
    }
}

#[test]
fn what_a_killed_run_had_staged_is_no_obstacle() {
    let folder = fitted();
    std::fs::create_dir_all(folder.path("restored/.mcca-Ab3dEf/a")).unwrap();
    folder.put("restored/Thumbs.db", "");
    folder.run("reconstruct model.npz cores.npz --out restored");
    assert!(!folder.path("restored/.mcca-Ab3dEf").exists());
}

#[cfg(unix)]
mod unix {
    use std::io::Read;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};
    use std::time::{Duration, Instant};

    use super::*;

    #[test]
    fn a_link_to_an_input_is_the_input() {
        let folder = fitted();
        std::os::unix::fs::symlink("x.npz", folder.path("link.npz")).unwrap();
        folder.refuses(2, "fit x.npz --ranks 2,2 --out link.npz", "overwrite the input");
    }

    /// A limit on file size stands in for a full disk: both make a write fail.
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

    /// Whether the tests run under `nohup`, whose children ignore HUP too.
    fn ignores_hangups() -> bool {
        Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success()
    }

    #[test]
    fn no_signal_leaves_more_than_the_earlier_file() {
        let folder = fitted();
        folder.npz("lone.npz", &[("a", random(1, &[9, 6, 4])), ("none", random(1, &[0, 6, 4]))]);
        let before = (folder.list(""), folder.bytes("model.npz"));
        for (signal, number) in [("TERM", 15), ("HUP", 1), ("ABRT", 6), ("KILL", 9)] {
            let mut endless =
                folder.command("fit lone.npz --ranks 2,2 --tol 0 --max-iterations 1000000000");
            let mut endless = endless.stderr(Stdio::piped()).spawn().unwrap();
            // The warning of the empty group comes just before the output is staged.
            endless.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
            let script = format!("sleep 0.1; kill -{signal} {}", endless.id());
            Command::new("sh").args(["-c", &script]).status().unwrap();
            let deadline = Instant::now() + Duration::from_secs(30);
            while endless.try_wait().unwrap().is_none() && Instant::now() < deadline {
                std::thread::sleep(Duration::from_millis(10));
            }
            endless.kill().unwrap();
            let ended_by = endless.wait().unwrap().signal();
            assert!(ended_by == Some(number) || signal == "HUP" && ignores_hangups(), "{signal}");
            assert!(before == (folder.list(""), folder.bytes("model.npz")), "{signal}");
        }
    }

    #[test]
    fn a_dangling_link_is_written_through() {
        let folder = fitted();
        for (link, target) in [("link.npz", "real.npz"), ("link", "real")] {
            std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
            folder.run(&format!("reconstruct model.npz cores.npz --out {link}"));
            assert!(folder.path(link).is_symlink() && folder.path(target).exists());
        }
    }

    #[test]
    fn the_shells_own_folder_stays_the_same_folder() {
        let folder = fitted();
        std::fs::create_dir(folder.path("here")).unwrap();
        let inode =
            || std::os::unix::fs::MetadataExt::ino(&folder.path("here").metadata().unwrap());
        let before = inode();
        for _ in 0..2 {
            let mut command = folder.command("reconstruct ../model.npz ../cores.npz --out .");
            assert!(command.current_dir(folder.path("here")).output().unwrap().status.success());
            assert!(inode() == before && folder.list("here") == ["a", "b"]);
        }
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
