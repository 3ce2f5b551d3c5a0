//! `.npy` and `.npz` files: which arrays are samples, and where their groups come from.

use std::collections::HashMap;

use rayon::prelude::*;

use super::labels;
use super::stack::{Stack, Stacks};
use super::survey::{Layout, Opening, Survey};
use crate::census::Grouping;
use crate::cure::{Cure, Field};
use crate::error::{Result, malformed, misuse};
use crate::input_file::InputFile;
use crate::numpy::{Archive, ENTRIES_A_THREAD, Entry, Header};
use crate::warning::{Warning, some};

/// More candidates for samples and labels than this are not told apart by their names either.
const MOST_PAIRS: usize = 1000;

/// An array and its header.
type Listed = (Entry<'static>, Header);

pub(super) fn survey_array(place: InputFile<'static>, opening: &mut Opening) -> Result<Survey> {
    let options = opening.options;
    let path = place.path();
    options.only(
        &[Field::Labels, Field::Group, Field::Encoding, Field::NaValues],
        path,
        "an .npy file",
    )?;
    let entry = Entry::file(place.clone());
    let header = entry.named(entry.open())?.header;
    one_stack((entry, header), None, opening)
}

pub(super) fn survey_archive(place: InputFile<'static>, opening: &mut Opening) -> Result<Survey> {
    let options = opening.options;
    let path = place.path();
    let archive = Archive::at(place.clone())?;
    let listed = |entry: &Entry<'static>| Ok((entry.clone(), entry.named(entry.open())?.header));
    let arrays: Vec<_> =
        archive.entries().par_iter().with_min_len(ENTRIES_A_THREAD).map(listed).collect();
    let arrays = arrays.into_iter().collect::<Result<Vec<_>>>()?;
    if arrays
        .iter()
        .any(|(entry, header)| entry.name() == "format_version" && header.shape.is_empty())
    {
        return malformed(path, "this is a model or a statistics file, and holds no samples");
    }

    let regrouped = options.labels.is_some() || options.group.is_some();
    let uniform = |(_, header): &Listed| {
        header.shape.len() > 1 && header.shape[1..] == arrays[0].1.shape[1..]
    };
    let (samples, labels) =
        match (!arrays.iter().all(uniform)).then(|| samples_and_labels(&arrays)).flatten() {
            Some((samples, labels)) => (samples, Some(labels)),
            None if regrouped && arrays.len() == 1 => (&arrays[0], None),
            None => return groups(place, arrays, opening),
        };
    options.only(
        &[Field::Labels, Field::Group, Field::Encoding, Field::NaValues],
        path,
        "an .npz file",
    )?;
    let used = [Some(samples.0.name()), labels.map(|labels| labels.0.name())];
    let others: Vec<_> =
        archive.names().filter(|&name| !used.contains(&Some(name))).map(String::from).collect();
    if !others.is_empty() {
        opening.warnings.push(Warning::OtherArrays(others));
    }
    one_stack(samples.clone(), labels.map(|labels| &labels.0), opening)
}

/// The one array of samples that has one label each in another. Of several such pairs, names decide.
fn samples_and_labels(arrays: &[Listed]) -> Option<(&Listed, &Listed)> {
    let mut vectors = HashMap::<_, Vec<_>>::new();
    for labels in arrays.iter().filter(|(_, header)| header.is_vector()) {
        vectors.entry(labels.1.len()).or_default().push(labels);
    }
    let pairs_of = |slim: bool| {
        let stacks = arrays
            .iter()
            .filter(|(_, header)| header.shape.len() > 1 && header.is_vector() == slim);
        let pairs = stacks.flat_map(|stack| {
            vectors.get(&stack.1.shape[0]).into_iter().flatten().map(move |&labels| (stack, labels))
        });
        let fits = |(stack, labels): &(&Listed, &Listed)| {
            labels.1.shape.first() == stack.1.shape.first() && (!slim || labels.1.shape.len() == 1)
        };
        Vec::from_iter(pairs.take(MOST_PAIRS).filter(fits))
    };
    // A single sample, or samples of one value, are a row or a column as labels are.
    let mut pairs = pairs_of(false);
    if pairs.is_empty() {
        pairs = pairs_of(true);
    }
    let name = |array: &Listed| array.0.name().to_lowercase();
    let training = |(stack, labels): &(&Listed, &Listed)| {
        name(stack).contains("train") && name(labels).contains("train")
    };
    let label_like = |(_, labels): &(&Listed, &Listed)| {
        name(labels).split('_').any(|word| word == "y" || labels::HEADERS[..5].contains(&word))
    };
    for preferred in [&training as &dyn Fn(&(&Listed, &Listed)) -> bool, &label_like] {
        if pairs.iter().any(preferred) {
            pairs.retain(preferred);
        }
    }
    pairs.pop().filter(|_| pairs.is_empty())
}

/// One array of samples, grouped as the options say, or else by its `own` labels.
fn one_stack(
    (entry, header): Listed,
    own: Option<&Entry>,
    opening: &mut Opening,
) -> Result<Survey> {
    let options = opening.options;
    let path = entry.place.path().to_path_buf();
    let mut files = vec![entry.place.clone()];
    let stack = Stack::new(entry, header, options.expected_shape.as_deref(), options.memory_limit)?;
    let whole = [&[stack.count], &stack.shape[..]].concat();
    let grouping = match (&options.labels, options.one_group(&path)?, own) {
        (Some(_), Some(_), _) => {
            return misuse(
                &path,
                "the samples have labels, and so are not one group",
                Cure::Unset(Field::Group),
            );
        }
        (Some(labels), None, _) => {
            files.push(opening.place(labels)?);
            labels::from_file(files[1].clone(), &whole, opening)?
        }
        (None, None, Some(labels)) => labels::from_array(labels, &whole, opening)?,
        (None, name, _) => Grouping::one(name, stack.count),
    };
    Ok(Survey {
        shape: stack.shape.clone(),
        grouping,
        columns: None,
        files,
        layout: Layout::Rows,
        reader: Box::new(Stacks::new(vec![stack], opening)),
    })
}

/// One array a group.
fn groups(place: InputFile<'static>, arrays: Vec<Listed>, opening: &mut Opening) -> Result<Survey> {
    let options = opening.options;
    let path = place.path();
    options.only(&[Field::NaValues], path, "an .npz file with one array a group")?;
    let names: Vec<_> = arrays.iter().map(|(entry, _)| entry.name().to_owned()).collect();
    if arrays.len() > 1 && arrays.iter().any(|(_, header)| header.shape.len() < 2) {
        let shapes: Vec<_> =
            names.iter().zip(&arrays).map(|(name, (_, header))| (name, &header.shape)).collect();
        let reason = format!(
            "it holds {}, which are neither one array of samples a group, nor samples with one label \
             each; save just those two, as numpy.savez(file, X=samples, y=labels) with the samples \
             along the first axis",
            some(&shapes)
        );
        return malformed(path, reason);
    }
    let expected = options.expected_shape.as_deref().filter(|_| arrays.len() == 1);
    let stack = |(entry, header)| Stack::new(entry, header, expected, options.memory_limit);
    let stacks = arrays.into_iter().map(stack).collect::<Result<Vec<_>>>()?;
    let shape = stacks.first().map_or(Vec::new(), |stack| stack.shape.clone());
    if let Some(odd) = stacks.iter().position(|stack| stack.shape != shape) {
        let reason = format!(
            "each array is a group, but {:?} holds samples of shape {:?} and {:?} of {shape:?}",
            names[odd], stacks[odd].shape, names[0]
        );
        return malformed(path, reason);
    }
    let sizes = names.into_iter().zip(stacks.iter().map(|stack| stack.count)).collect();
    Ok(Survey {
        shape,
        grouping: Grouping::consecutive(sizes, &mut opening.warnings),
        columns: None,
        files: vec![place],
        layout: Layout::RowsOfEachGroup,
        reader: Box::new(Stacks::new(stacks, opening)),
    })
}
