//! Samples and statistics files taken as one data set, and `mcca stats`.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use cli_support::flags::InputFlags;
use cli_support::output::{Staged, cannot_write};
use cli_support::terminal::{print, progress, sizes, spinner, usage};
use datasets::Input;
use datasets::internal::natural_order;
use mcca_core::limits::check_covariances;
use mcca_core::{Groups, Means, Statistics};
use ndarray::{ArrayD, ArrayViewD, Axis};

use crate::files::{self, Kind};

#[derive(Args)]
pub struct Stats {
    /// Samples, or statistics files to merge
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The statistics file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    flags: InputFlags,
}

impl Stats {
    pub fn run(self) -> Result<()> {
        let sources = Sources::open(&self.inputs, &self.flags)?;
        let (staged, file) = Staged::file(&self.out, &sources.files())?;
        let statistics = sources.statistics()?;
        let means = statistics.means().with_context(|| sources.label())?;
        let covariances = statistics.covariances().with_context(|| sources.label())?;
        files::statistics::write(file, &means, &covariances)
            .with_context(|| cannot_write(&self.out))?;
        staged.commit()?;
        print(format!(
            "wrote the statistics of {} to {}",
            crate::summary::data(&means),
            self.out.display()
        ))
    }
}

/// Inputs whose groups are merged by name.
pub struct Sources {
    paths: Vec<PathBuf>,
    pub inputs: Vec<Input>,
    /// Statistics files. They are read one at a time, so that many shards take no more memory.
    pub parts: Vec<PathBuf>,
    pub shape: Vec<usize>,
    names: Vec<String>,
    pub counts: Vec<usize>,
}

impl Sources {
    pub fn open(paths: &[PathBuf], flags: &InputFlags) -> Result<Self> {
        let mut seen = HashSet::new();
        if let Some(twice) =
            paths.iter().find(|path| path.canonicalize().is_ok_and(|real| !seen.insert(real)))
        {
            return usage(format!(
                "{} is given twice, which would count its samples twice",
                twice.display()
            ));
        }
        let (parts, samples): (Vec<_>, Vec<_>) =
            paths.iter().cloned().partition(|path| files::is_own(path));
        let inputs = flags.open(&samples)?;

        let mut merged = Self {
            paths: paths.into(),
            inputs: Vec::new(),
            parts,
            shape: Vec::new(),
            names: Vec::new(),
            counts: Vec::new(),
        };
        let (mut counts, mut sorted) = (HashMap::<String, usize>::new(), true);
        for path in paths {
            let means: Means;
            let (shape, names, own) = match inputs.iter().find(|input| input.path() == path) {
                Some(input) => (input.shape(), input.names(), input.counts()),
                None => {
                    means = files::Reader::open(path)?.expect(Kind::Statistics)?.means()?;
                    (means.shape(), means.names(), means.counts())
                }
            };
            if !merged.shape.is_empty() && merged.shape != shape {
                bail!(
                    "{}: its samples are {}, but those of {} are {}",
                    path.display(),
                    sizes(shape),
                    paths[0].display(),
                    sizes(&merged.shape)
                );
            }
            merged.shape = shape.into();
            merged.names.extend(names.iter().filter(|&name| !counts.contains_key(name)).cloned());
            names
                .iter()
                .zip(own)
                .for_each(|(name, count)| *counts.entry(name.clone()).or_default() += count);
            let mut in_order = names.to_vec();
            natural_order(&mut in_order);
            sorted &= in_order == names;
        }
        // Shards of sorted groups give the order of the whole, even where one lacks a group.
        if sorted {
            natural_order(&mut merged.names);
        }
        merged.counts = merged.names.iter().map(|name| counts[name]).collect();
        Ok(Self { inputs, ..merged })
    }

    /// The inputs' names, for an error about all of them.
    pub fn label(&self) -> String {
        let more = if self.paths.len() > 1 { " and the other inputs" } else { "" };
        format!("{}{more}", self.paths[0].display())
    }

    /// Every file that is read.
    pub fn files(&self) -> Vec<PathBuf> {
        self.inputs.iter().flat_map(Input::files).chain(&self.parts).cloned().collect()
    }

    /// One streamed pass.
    pub fn statistics(&self) -> Result<Statistics> {
        check_covariances(&self.shape, self.names.len()).with_context(|| self.label())?;
        let mut statistics = Statistics::new(&*self.shape)?;
        // An update costs a pass over the group's covariances, so smaller batches are gathered first.
        let enough: usize = self.shape.iter().map(|size| size * size).sum();
        let mut waiting = HashMap::<String, ArrayD<f64>>::new();
        let mut update = |group: &str, batch: ArrayViewD<f64>| {
            statistics.update(group, &batch).with_context(|| self.label())
        };
        stream("reading", &self.inputs, |group, batch| {
            let gathered = match waiting.remove(group) {
                Some(mut before) => before.append(Axis(0), batch).map(|()| before)?,
                None if batch.len() < enough => batch.to_owned(),
                None => return update(group, batch),
            };
            if gathered.len() >= enough {
                return update(group, gathered.view());
            }
            waiting.insert(group.into(), gathered);
            Ok(())
        })?;
        waiting.into_iter().try_for_each(|(group, rest)| update(&group, rest.view()))?;
        for part in &self.parts {
            statistics
                .merge(&files::statistics::read(part)?)
                .with_context(|| part.display().to_string())?;
        }
        let places: HashMap<_, _> = self.names.iter().map(String::as_str).zip(0..).collect();
        statistics.sort_by_key(|name| places.get(name).copied());
        Ok(statistics)
    }

    /// All samples in memory.
    pub fn load(&self) -> Result<Groups<'static>> {
        let _spinner = spinner("reading");
        let mut loaded = self.inputs.iter().map(Input::load).collect::<Result<Vec<_>, _>>()?;
        if loaded.len() == 1 {
            return Ok(loaded.remove(0));
        }
        let mut parts = HashMap::<_, Vec<_>>::new();
        loaded
            .iter()
            .flat_map(Groups::iter)
            .for_each(|(name, samples)| parts.entry(name).or_default().push(samples));
        let joined = self
            .names
            .iter()
            .map(|name| Ok((name, ndarray::concatenate(Axis(0), &parts[name.as_str()])?)));
        Ok(Groups::new(joined.collect::<Result<Vec<_>>>()?)?)
    }
}

/// Visits every batch of `inputs`, under a progress bar.
pub fn stream(
    label: &'static str,
    inputs: &[Input],
    mut visit: impl FnMut(&str, ArrayViewD<f64>) -> Result<()>,
) -> Result<()> {
    let bar = progress(label, inputs.iter().flat_map(Input::counts).sum());
    inputs.iter().try_for_each(|input| {
        input.for_each_batch(|group, batch| {
            bar.inc(batch.shape()[0] as u64);
            visit(group, batch)
        })
    })
}
