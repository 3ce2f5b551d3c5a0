//! Files of samples or statistics, opened as one source.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use mcca_core::internal::natural_order;
use mcca_core::limits::MemoryLimit;
use mcca_files::{InputFile, Spool};
use mcca_readers::{Field, Input, Options};

use super::content::{Content, Shard, Source};
use super::subjects::Subjects;
use crate::axes::{DimensionNames, Reordering};
use crate::error::{Error, Result};
use crate::settings::Setting;
use crate::storage::{is_saved, statistics_file};
use crate::stream::{Store, Stream};
use crate::warning::Warning;
use crate::words::sizes;

impl Source<'static> {
    /// Opens files or folders of samples, and statistics files, as one set. Groups of one name are
    /// merged, and the columns of tables are matched by name. [`mcca_readers::Input`] lists the kinds.
    ///
    /// Groups are in natural order if those of every input are, and otherwise in order of appearance.
    pub fn open(paths: impl IntoIterator<Item: AsRef<Path>>, options: &Options) -> Result<Self> {
        let paths: Vec<_> = paths.into_iter().collect();
        let labels = options.labels.as_slice();
        Self::open_labelled(&paths, labels, options)
    }

    /// Opens inputs as [`open`](Self::open) does, with one file of `labels` for each input that holds
    /// samples, in their order.
    pub fn open_labelled(
        paths: &[impl AsRef<Path>],
        labels: &[impl AsRef<Path>],
        options: &Options,
    ) -> Result<Self> {
        let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
        let mut seen = HashSet::new();
        for path in &paths {
            if path.canonicalize().is_ok_and(|real| !seen.insert(real)) {
                return Err(Error::Repeated(path.into()));
            }
        }
        let spool = Spool::default();
        // Each entry is one input, and says whether it holds statistics. Files that are one sample or one group
        // each are one input together.
        let mut inputs = Vec::<(Vec<mcca_readers::Result<InputFile>>, bool)>::new();
        for path in paths {
            let file = InputFile::new(path, &spool, options.memory_limit);
            let saved = file.as_ref().is_ok_and(is_saved);
            let joins = options.each_file.is_some() && !saved;
            match joins.then(|| inputs.iter_mut().find(|(_, saved)| !saved)).flatten() {
                Some((files, _)) => files.push(file),
                None => inputs.push((vec![file], saved)),
            }
        }
        let inputs_of_samples = inputs.iter().filter(|(_, saved)| !saved).count();
        for (field, given) in
            [(Field::Labels, labels.len()), (Field::Subjects, options.subjects.len())]
        {
            if given > 0 && given != inputs_of_samples {
                let cure = match options.each_file {
                    Some(_) => "give one file for all tables, with a line for each sample",
                    None => "give one file for each input of samples, in the same order",
                };
                return Err(Error::setting(Setting::Input(field), cure));
            }
        }

        let mut builder = SourceBuilder::default();
        let mut subjects = options.subjects.iter();
        let mut options = options.clone();
        if inputs_of_samples == inputs.len() && options.each_file.is_none() {
            let files =
                Vec::from_iter(inputs.iter().flat_map(|(files, _)| files).flatten().cloned());
            options.expected_modes = Input::places_of_all(&files, &options)?;
        }
        let mut labels = labels.iter();
        for (files, saved) in inputs {
            let mut files = files.into_iter().collect::<mcca_readers::Result<Vec<_>>>()?;
            if saved {
                builder.add_statistics(files.remove(0), options.memory_limit)?;
            } else {
                options.labels = labels.next().map(|labels| labels.as_ref().into());
                options.subjects = Vec::from_iter(subjects.next().cloned());
                builder.add_samples(match options.each_file {
                    Some(_) => Input::of_tables(files, &options, &spool)?,
                    None => Input::at(files.remove(0), &options, &spool)?,
                })?;
            }
            options.expected_columns =
                options.expected_columns.or_else(|| builder.source.columns().map(Into::into));
            if options.expected_modes.is_empty() {
                options.expected_modes = builder.source.dimension_names.modes();
            }
        }
        if builder.stores.is_empty() {
            let reshaped =
                options.shape.as_ref().is_some_and(|shape| *shape != builder.source.shape);
            let unused = options.particular().chain(reshaped.then_some(Field::Shape));
            builder.source.warnings.extend(unused.map(Warning::UnusedOption));
        }
        builder.finish()
    }
}

impl Source<'_> {
    /// How its files were read, given that each is one matrix.
    #[doc(hidden)]
    pub fn describe_matrices(&self) -> Option<String> {
        let input = *self.inputs().first()?;
        let ([rows, columns], [down, across]) = (input.shape(), input.modes()) else { return None };
        Some(format!(
            "Each file has {rows} rows and {columns} columns of values, {} header, and {} of row names.",
            if across.places.is_some() { "a" } else { "no" },
            if down.places.is_some() { "a column" } else { "no column" }
        ))
    }
}

/// A source whose inputs are being opened.
#[derive(Default)]
struct SourceBuilder {
    source: Source<'static>,
    stores: Vec<Store<'static>>,
    shards: Vec<Shard<'static>>,
    unlabelled: bool,
    counts: HashMap<String, usize>,
    /// Whether the groups of some input are not in natural order.
    unsorted: bool,
}

impl SourceBuilder {
    fn add_samples(&mut self, mut input: Input) -> Result<()> {
        // The columns of a table with a sample in each row were put in order when it was opened.
        if !input.modes().is_empty() {
            let Source { dimension_names: expected, shape: wanted, warnings, .. } =
                &mut self.source;
            let own = DimensionNames::of_input(&input);
            let reordering =
                own.reordering(input.shape(), expected, wanted, input.path(), warnings)?;
            if let Some(reordering) =
                reordering.filter(|reordering| reordering.from == input.shape())
            {
                input = input.rearranged(&reordering.modes);
            }
        }
        let dimension_names = DimensionNames::of_input(&input);
        self.add(input.path(), input.shape(), input.names(), input.counts(), &dimension_names)?;
        self.source.warnings.extend(input.notices().iter().cloned().map(Warning::Input));
        self.unlabelled |= !input.is_labelled();
        self.stores.push(Store::File(Box::new(input)));
        Ok(())
    }

    /// Notes a statistics file. Its covariances are read only when they are merged, so that many
    /// shards take no more memory than one.
    fn add_statistics(&mut self, file: InputFile<'static>, memory: MemoryLimit) -> Result<()> {
        let path = file.path();
        let (means, dimension_names) = statistics_file::outline(file.clone(), memory)?;
        let Source { dimension_names: expected, shape: wanted, warnings, .. } = &mut self.source;
        let reordering =
            dimension_names.reordering(means.shape(), expected, wanted, path, warnings)?;
        let by_mode = reordering.as_ref().filter(|reordering| reordering.modes.len() > 1);
        let shape = by_mode.map_or_else(|| means.shape().into(), Reordering::shape);
        self.add(path, &shape, means.names(), means.counts(), &dimension_names)?;
        self.shards.push(Shard::File(file, reordering));
        Ok(())
    }

    /// Checks the shape of one input, and adds its groups and names.
    fn add(
        &mut self,
        path: &Path,
        shape: &[usize],
        names: &[String],
        counts: &[usize],
        dimension_names: &DimensionNames,
    ) -> Result<()> {
        let source = &mut self.source;
        if let Some(first) = source.paths.first().filter(|_| source.shape != shape) {
            let reason = format!(
                "its samples are {}, but those of {} are {}",
                sizes(shape),
                first.display(),
                sizes(&source.shape)
            );
            return Err(Error::file(path, reason));
        }
        source.paths.push(path.into());
        source.shape = shape.into();
        source.dimension_names.adopt(dimension_names);
        for (name, count) in names.iter().zip(counts) {
            if !self.counts.contains_key(name) {
                source.names.push(name.clone());
            }
            *self.counts.entry(name.clone()).or_default() += count;
        }
        let mut in_order = names.to_vec();
        natural_order(&mut in_order);
        self.unsorted |= in_order != names;
        Ok(())
    }

    fn finish(self) -> Result<Source<'static>> {
        let Self { mut source, stores, shards, unlabelled, counts, unsorted } = self;
        if source.paths.is_empty() {
            return Err(mcca_core::Error::NoSamples.into());
        }
        // Shards of sorted groups give the order of the whole, even where one lacks a group.
        if !unsorted {
            natural_order(&mut source.names);
        }
        source.counts = source.names.iter().map(|name| counts[name]).collect();
        let labelled = !unlabelled || source.names.len() > 1;
        let stream =
            (!stores.is_empty()).then(|| Stream::new(stores, &source.shape, &source.names));
        source.content = match stream {
            Some(stream) if shards.is_empty() => Content::Samples { stream, labelled },
            beside => Content::Statistics { shards, beside },
        };
        let stacked = Input::stacked_matrices(&source.inputs());
        source.warnings.extend(stacked.map(Warning::Input));
        // Subjects of one name are one subject, in whichever inputs they appear.
        let mut subjects = Vec::new();
        for input in source.inputs() {
            subjects.extend(input.subjects()?.into_iter().flatten());
        }
        if !subjects.is_empty() {
            source.subjects =
                Some(Subjects::from_labels(subjects, |&name| Some(name.into())).into());
        }
        Ok(source)
    }
}
