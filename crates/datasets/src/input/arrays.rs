//! `.npz` files with an array a group, and `.npy` files with labels.

use std::path::{Path, PathBuf};

use super::labels::Labels;
use super::{Batches, Options, Source, Survey};
use crate::error::{At, Result, malformed, misuse};
use crate::numpy::{Archive, Array};

#[derive(Debug)]
struct Npz(PathBuf);

pub(super) fn survey_archive(
    path: &Path,
    options: &Options,
    _: &mut Vec<String>,
) -> Result<Survey> {
    options.only(&[], path, "an .npz file")?;
    let mut archive = Archive::open(path)?;
    if archive.is_versioned()? {
        return malformed(path, "this is a model or a statistics file, and holds no samples");
    }
    let (mut groups, mut shape) = (Vec::<(String, usize)>::new(), Vec::new());
    for name in archive.names().to_vec() {
        let (count, own) = archive
            .with(&name, |array| array.stack().map(|(count, shape)| (count, shape.to_vec())))?;
        if let Some((first, _)) = groups.first().filter(|_| own != shape) {
            return malformed(
                path,
                format!(
                    "each array is a group, but {name:?} holds samples of shape {own:?} and {first:?} of {shape:?}"
                ),
            );
        }
        groups.push((name, count));
        shape = own;
    }
    Ok(Survey { shape, groups, files: vec![path.into()], source: Box::new(Npz(path.into())) })
}

impl Source for Npz {
    fn read(&self, batches: &mut Batches) -> Result<()> {
        let (mut archive, mut sample) = (Archive::open(&self.0)?, Vec::new());
        for name in archive.names().to_vec() {
            archive.with(&name, |array| {
                let (count, mut next) = (array.stack()?.0, array.samples()?);
                for _ in 0..count {
                    next(&mut sample)?;
                    if let Err(error) = batches.push(&name, &sample) {
                        return Ok(Err(error));
                    }
                }
                Ok(Ok(()))
            })??;
        }
        Ok(())
    }
}

#[derive(Debug)]
struct Npy {
    path: PathBuf,
    labels: Labels,
}

pub(super) fn survey_array(
    path: &Path,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Survey> {
    options.only(&["labels", "group", "encoding"], path, "an .npy file")?;
    let array = Array::open(path).at(path)?;
    let (count, shape) = array.stack().at(path)?;
    let (labels, groups) = match (&options.labels, options.one_group(path)?) {
        (Some(labels), None) => Labels::survey(labels, count, options, warnings)?,
        (None, Some(name)) => (Labels::Same(name.clone()), vec![(name, count)]),
        _ => {
            return misuse(
                path,
                "give either --labels FILE with each sample's group, or --group NAME for all samples",
            );
        }
    };
    let files = [path.into()].into_iter().chain(options.labels.clone()).collect();
    Ok(Survey {
        shape: shape.into(),
        groups,
        files,
        source: Box::new(Npy { path: path.into(), labels }),
    })
}

impl Source for Npy {
    fn read(&self, batches: &mut Batches) -> Result<()> {
        let (path, mut sample) = (&self.path, Vec::new());
        let array = Array::open(path).at(path)?;
        let (count, mut next) = (array.stack().at(path)?.0, array.samples().at(path)?);
        for label in self.labels.iter()?.take(count) {
            next(&mut sample).at(path)?;
            batches.push(&label?, &sample)?;
        }
        Ok(())
    }
}
