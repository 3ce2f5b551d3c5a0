//! `.npy` and `.npz` files: which arrays are samples, and where their groups come from.

use std::collections::HashMap;

use mcca_files::{Cure, Field, InputFile, Result, bad_option, malformed};
use mcca_npz::Archive;
use mcca_npz::internal::{ENTRIES_PER_THREAD, Entry, Header};
use rayon::prelude::*;

use super::array_reader::{ArrayReader, SampleArray};
use super::labels;
use super::reader::{Layout, OpenContext, OpenedInput};
use crate::grouping::Grouping;
use crate::warning::{Warning, abbreviated};

/// The most pairs of a samples array and a labels array that are considered. Among more candidates,
/// the names would not single out one pair either.
const MOST_PAIRS: usize = 1000;

/// Words in the name of an array of labels.
const LABEL_ARRAY_NAMES: [&str; 6] = ["y", "label", "labels", "class", "group", "target"];

/// An array and its header.
type ArrayInfo = (Entry<'static>, Header);

/// Opens an `.npy` file of samples.
pub(super) fn open_npy(file: InputFile<'static>, context: &mut OpenContext) -> Result<OpenedInput> {
    let options = context.options;
    let path = file.path();
    options.allow_only(
        &[Field::Labels, Field::Group, Field::Encoding, Field::NaValues],
        path,
        "an .npy file",
    )?;
    let entry = Entry::file(file.clone());
    let header = entry.name_error(entry.open())?.header;
    open_one_array((entry, header), None, context)
}

/// Opens an `.npz` file that holds either one array for each group, or one array of samples and
/// perhaps another of their labels.
pub(super) fn open_npz(file: InputFile<'static>, context: &mut OpenContext) -> Result<OpenedInput> {
    let options = context.options;
    let path = file.path();
    let archive = Archive::at(file.clone())?;
    let listed =
        |entry: &Entry<'static>| Ok((entry.clone(), entry.name_error(entry.open())?.header));
    let arrays: Vec<_> =
        archive.entries().par_iter().with_min_len(ENTRIES_PER_THREAD).map(listed).collect();
    let arrays = arrays.into_iter().collect::<Result<Vec<_>>>()?;
    if arrays
        .iter()
        .any(|(entry, header)| entry.name() == "format_version" && header.shape.is_empty())
    {
        return malformed(path, "this is a model or a statistics file, and holds no samples");
    }

    let regrouped = options.labels.is_some() || options.group.is_some();
    let uniform = |(_, header): &ArrayInfo| {
        header.shape.len() > 1 && header.shape[1..] == arrays[0].1.shape[1..]
    };
    let pair = if arrays.iter().all(uniform) { None } else { samples_and_labels(&arrays) };
    let (samples, labels) = match pair {
        Some((samples, labels)) => (samples, Some(labels)),
        None if regrouped && arrays.len() == 1 => (&arrays[0], None),
        None => return open_array_per_group(file, arrays, context),
    };
    options.allow_only(
        &[Field::Labels, Field::Group, Field::Encoding, Field::NaValues],
        path,
        "an .npz file",
    )?;
    let used = [Some(samples.0.name()), labels.map(|labels| labels.0.name())];
    let others: Vec<_> =
        archive.names().filter(|&name| !used.contains(&Some(name))).map(String::from).collect();
    if !others.is_empty() {
        context.warnings.push(Warning::OtherArrays(others));
    }
    open_one_array(samples.clone(), labels.map(|labels| &labels.0), context)
}

/// Finds an array of samples and another array with one label for each sample. Among several such
/// pairs, names with "train" are preferred, and then usual names for labels. `None` unless exactly
/// one pair remains.
fn samples_and_labels(arrays: &[ArrayInfo]) -> Option<(&ArrayInfo, &ArrayInfo)> {
    let mut vectors = HashMap::<_, Vec<_>>::new();
    for labels in arrays.iter().filter(|(_, header)| header.is_vector()) {
        vectors.entry(labels.1.len()).or_default().push(labels);
    }
    let pairs_of = |vector_like: bool| {
        let sample_arrays = arrays
            .iter()
            .filter(|(_, header)| header.shape.len() > 1 && header.is_vector() == vector_like);
        let pairs = sample_arrays.flat_map(|array| {
            vectors.get(&array.1.shape[0]).into_iter().flatten().map(move |&labels| (array, labels))
        });
        let fits = |(array, labels): &(&ArrayInfo, &ArrayInfo)| {
            labels.1.shape.first() == array.1.shape.first()
                && (!vector_like || labels.1.shape.len() == 1)
        };
        Vec::from_iter(pairs.take(MOST_PAIRS).filter(fits))
    };
    // A single sample, or samples of one value, are a row or a column as labels are.
    let mut pairs = pairs_of(false);
    if pairs.is_empty() {
        pairs = pairs_of(true);
    }
    let name = |array: &ArrayInfo| array.0.name().to_lowercase();
    let training = |(array, labels): &(&ArrayInfo, &ArrayInfo)| {
        name(array).contains("train") && name(labels).contains("train")
    };
    let label_like = |(_, labels): &(&ArrayInfo, &ArrayInfo)| {
        name(labels).split('_').any(|word| LABEL_ARRAY_NAMES.contains(&word))
    };
    for preferred in [&training as &dyn Fn(&(&ArrayInfo, &ArrayInfo)) -> bool, &label_like] {
        if pairs.iter().any(preferred) {
            pairs.retain(preferred);
        }
    }
    if pairs.len() == 1 { pairs.pop() } else { None }
}

/// Opens one array of samples. They are grouped as the options say, or else by `own`, the array of
/// labels from the same archive.
fn open_one_array(
    (entry, header): ArrayInfo,
    own: Option<&Entry>,
    context: &mut OpenContext,
) -> Result<OpenedInput> {
    let options = context.options;
    let path = entry.file.path().to_path_buf();
    let mut files = vec![entry.file.clone()];
    let array =
        SampleArray::new(entry, header, options.expected_shape.as_deref(), options.memory_limit)?;
    let whole = [&[array.count], &array.shape[..]].concat();
    let grouping = match (&options.labels, options.one_group(&path)?, own) {
        (Some(_), Some(_), _) => {
            return bad_option(
                &path,
                "the samples have labels, and so are not one group",
                Cure::Unset(Field::Group),
            );
        }
        (Some(labels), None, _) => {
            files.push(context.input_file(labels)?);
            labels::from_file(files[1].clone(), &whole, context)?
        }
        (None, None, Some(labels)) => labels::from_array(labels, &whole, context)?,
        (None, name, _) => Grouping::one(name, array.count),
    };
    Ok(OpenedInput {
        shape: array.shape.clone(),
        grouping,
        subjects: None,
        columns: None,
        columns_moved: false,
        modes: Vec::new(),
        files,
        layout: Layout::Rows,
        reader: Box::new(ArrayReader::new(vec![array], context)),
    })
}

/// Opens an archive in which each array holds the samples of one group.
fn open_array_per_group(
    file: InputFile<'static>,
    arrays: Vec<ArrayInfo>,
    context: &mut OpenContext,
) -> Result<OpenedInput> {
    let options = context.options;
    let path = file.path();
    options.allow_only(&[Field::NaValues], path, "an .npz file with one array a group")?;
    let names: Vec<_> = arrays.iter().map(|(entry, _)| entry.name().to_owned()).collect();
    if arrays.len() > 1 && arrays.iter().any(|(_, header)| header.shape.len() < 2) {
        let shapes: Vec<_> =
            names.iter().zip(&arrays).map(|(name, (_, header))| (name, &header.shape)).collect();
        let reason = format!(
            "it holds {}, which are neither one array of samples a group, nor samples with one label \
             each; save just those two, as numpy.savez(file, X=samples, y=labels) with the samples \
             along the first axis",
            abbreviated(&shapes)
        );
        return malformed(path, reason);
    }
    let expected = options.expected_shape.as_deref().filter(|_| arrays.len() == 1);
    let to_samples =
        |(entry, header)| SampleArray::new(entry, header, expected, options.memory_limit);
    let sample_arrays = arrays.into_iter().map(to_samples).collect::<Result<Vec<_>>>()?;
    let shape = sample_arrays.first().map_or(Vec::new(), |array| array.shape.clone());
    if let Some(odd) = sample_arrays.iter().position(|array| array.shape != shape) {
        let reason = format!(
            "each array is a group, but {:?} holds samples of shape {:?} and {:?} of {shape:?}",
            names[odd], sample_arrays[odd].shape, names[0]
        );
        return malformed(path, reason);
    }
    let sizes = names.into_iter().zip(sample_arrays.iter().map(|array| array.count)).collect();
    Ok(OpenedInput {
        shape,
        grouping: Grouping::consecutive(sizes, &mut context.warnings),
        subjects: None,
        columns: None,
        columns_moved: false,
        modes: Vec::new(),
        files: vec![file],
        layout: Layout::RowsOfEachGroup,
        reader: Box::new(ArrayReader::new(sample_arrays, context)),
    })
}
