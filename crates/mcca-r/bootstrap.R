# Packs the Rust workspace into tools/workspace.tar, so that the package builds away from its clone.
# pkgbuild and `just r-package` run this in the package's folder before they build it.

root <- normalizePath("../..")
if (file.exists(file.path(root, "crates/mcca-r/Cargo.toml"))) {
  # Cargo.lock fits only the whole workspace, so the sources of all its members go along.
  members <- c("benches", "crates", "experiments", "tests")
  sources <- lapply(members, function(member) {
    own <- list.files(file.path(root, member), "[.]rs$|^Cargo[.]toml$", recursive = TRUE)
    file.path(member, own)
  })
  images <- file.path("crates/datasets/data", list.files("../datasets/data", "[.]npz$|^CREDITS"))
  files <- c("Cargo.toml", "Cargo.lock", unlist(sources), images)

  archive <- file.path(getwd(), "tools/workspace.tar")
  stage <- tempfile()
  copies <- file.path(stage, "workspace", files)
  invisible(lapply(unique(dirname(copies)), dir.create, showWarnings = FALSE, recursive = TRUE))
  stopifnot(file.copy(file.path(root, files), copies, copy.date = TRUE))
  previous <- setwd(stage)
  utils::tar(archive, "workspace", tar = "internal")
  setwd(previous)
}
