//! Files that hold one covariance or correlation matrix a group.

use std::path::Path;

use mcca_core::Control;
use mcca_core::limits::MemoryLimit;
use mcca_files::{InputFile, Spool};
use mcca_npz::Archive;
use mcca_npz::internal::read_array_at;
use mcca_readers::internal::{locate, tables_at};
use mcca_readers::{EachFile, Field, Input, Options};
use ndarray::{Array2, Array3, ArrayView3, Axis, Ix3};

use super::content::Source;
use crate::error::{Error, Result};
use crate::settings::Setting;
use crate::warning::Warning;

impl Source<'static> {
    /// Opens one covariance or correlation matrix a group: an `.npz` with an array `(P, P)` each, or
    /// an `.npy` of shape `(G, P, P)`, whose groups are numbered from 0.
    pub fn open_covariances(path: impl AsRef<Path>, memory: MemoryLimit) -> Result<Self> {
        let path = path.as_ref();
        let file = InputFile::new(path, &Spool::default(), memory)?;
        let (names, stack) = match file.kind().as_str() {
            "npz" => named_matrices(&Archive::at(file)?.memory_limit(memory), memory)?,
            "npy" => {
                let array = read_array_at(file, memory)?;
                let array = if array.ndim() == 2 { array.insert_axis(Axis(0)) } else { array };
                let shape = array.shape().to_vec();
                let stack = array
                    .into_dimensionality::<Ix3>()
                    .ok()
                    .filter(|stack| stack.dim().1 == stack.dim().2);
                let stack = stack.ok_or_else(|| Error::file(path, format!(
                    "covariances have the shape (groups, size, size), and this is {shape:?}; if the groups are last, save numpy.moveaxis(x, -1, 0)"
                )))?;
                ((0..stack.dim().0).map(|g| g.to_string()).collect(), stack)
            }
            _ => {
                let reason = format!(
                    "covariances are an .npz file with one matrix a group, or an .npy file of shape (groups, size, size), and {} is neither; save them so",
                    path.display()
                );
                return Err(Error::setting(Setting::Covariances, reason)
                    .or_give(Setting::Input(Field::EachFile), "group"));
            }
        };
        let named = Source { paths: vec![path.into()], ..Source::default() };
        let source = Self::from_covariances(names, stack.view(), memory)
            .map_err(|error| named.locate_error(error))?;
        Ok(Self { paths: named.paths, ..source })
    }

    /// Opens tables, or folders of them, that each hold the matrix of the group that the file's name gives.
    /// Their header and first column may name the variables, which are then matched by name.
    pub fn open_covariance_tables(paths: &[impl AsRef<Path>], options: &Options) -> Result<Self> {
        let of_text = [
            Field::EachFile,
            Field::Decimal,
            Field::Encoding,
            Field::IdColumn,
            Field::SkipRows,
            Field::Header,
            Field::RowNames,
        ];
        if let Some(field) = options.particular().find(|field| !of_text.contains(field)) {
            return Err(Error::setting(
                Setting::Input(field),
                "it does not apply to covariances; leave it out",
            ));
        }
        let mut options = options.clone();
        options.each_file = Some(EachFile::Sample);
        options.square_matrices = true;
        let mut warnings = Vec::new();
        let mut tables = Vec::new();
        for path in paths {
            tables.extend(tables_at(path.as_ref(), &mut warnings)?);
        }
        let mut variables = None;
        let mut matrices = Vec::new();
        for (path, _) in &tables {
            let input = Input::open(path, &options)?;
            warnings.extend_from_slice(input.notices());
            matrices.push(matrix_in_order(input, &mut variables, &mut warnings)?);
            let size = matrices[0].nrows();
            if matrices[matrices.len() - 1].dim() != (size, size) {
                return Err(Error::file(
                    path,
                    format!(
                        "each file must hold a square matrix of the first one's {size} variables"
                    ),
                ));
            }
            options.memory_limit.check_covariances(&[size], tables.len())?;
        }
        let views = Vec::from_iter(matrices.iter().map(|matrix| matrix.view()));
        let stack = ndarray::stack(Axis(0), &views).or(Err(mcca_core::Error::NoSamples))?;
        let (paths, names) = tables.into_iter().unzip();
        let named = Source { paths, ..Source::default() };
        let source =
            Self::from_named_covariances(names, stack.view(), variables, options.memory_limit)
                .map_err(|error| named.locate_error(error))?;
        let warnings = warnings.into_iter().map(Warning::Input).collect();
        Ok(Self { paths: named.paths, warnings, ..source })
    }

    /// As [`from_covariances`](Self::from_covariances), with the names of the `variables` if they are known.
    #[doc(hidden)]
    pub fn from_named_covariances(
        names: Vec<String>,
        covariances: ArrayView3<f64>,
        variables: Option<Vec<String>>,
        memory: MemoryLimit,
    ) -> Result<Self> {
        let Some(variables) = variables else {
            return Self::from_covariances(names, covariances, memory);
        };
        for (name, matrix) in names.iter().zip(covariances.outer_iter()) {
            // A triangle has gaps on one side only, and a missing diagonal has a cure of its own.
            let gaps = |i: usize| {
                (0..matrix.ncols())
                    .filter(|&j| j != i && matrix[(i, j)].is_nan() && matrix[(j, i)].is_nan())
                    .count()
            };
            let is_square = matrix.is_square() && matrix.nrows() == variables.len();
            let worst = (0..variables.len())
                .rev()
                .filter(|&i| is_square && gaps(i) > 0)
                .max_by_key(|&i| gaps(i));
            if let Some(variable) = worst.map(|i| &variables[i]) {
                return Err(mcca_core::Error::Inconsistent(format!(
                    "the matrix of group {name:?} lacks covariances of the variable {variable:?}; leave that out of every matrix, or compute them from complete rows"
                )).into());
            }
        }
        Self::from_covariances(names, covariances, memory)?.with_columns(variables)
    }
}

/// Reads an archive with one square matrix for each group.
fn named_matrices(archive: &Archive, memory: MemoryLimit) -> Result<(Vec<String>, Array3<f64>)> {
    let path = archive.path();
    let names: Vec<_> = archive.names().map(String::from).collect();
    let first = names.first().ok_or_else(|| Error::file(path, "it holds no matrix"))?;
    let size = archive.shape(first)?.first().copied().unwrap_or(0);
    for name in &names {
        let shape = archive.shape(name)?;
        if shape != [size, size] {
            let reason = format!(
                "array {name:?} has the shape {shape:?}, but each must be one group's square matrix, all of one size; save a stack of them as an .npy file"
            );
            return Err(Error::file(path, reason));
        }
    }
    memory.check_covariances(&[size], names.len()).map_err(|cause| Error::file(path, cause))?;
    let mut stack = Array3::zeros((names.len(), size, size));
    for (mut matrix, name) in stack.outer_iter_mut().zip(&names) {
        matrix.assign(&archive.numbers(name)?);
    }
    Ok((names, stack))
}

/// The one matrix of `input`, with its rows and columns in the order of the `variables`. Those are taken from
/// the first matrix that names any.
fn matrix_in_order(
    mut input: Input,
    variables: &mut Option<Vec<String>>,
    warnings: &mut Vec<mcca_readers::Warning>,
) -> Result<Array2<f64>> {
    let path = input.path().to_owned();
    let [rows, columns] = [0, 1].map(|k| input.modes()[k].places.clone());
    let is_square = input.shape()[0] == input.shape()[1];
    if let Some(own) = columns.or(rows.clone()).filter(|_| is_square) {
        let in_order = Vec::from_iter(0..own.len());
        let expected = variables.get_or_insert_with(|| own.clone());
        let order = locate(expected, &own, "variables", &path, |warning| warnings.push(warning))?;
        warnings.extend(
            order.is_none().then(|| mcca_readers::Warning::ColumnsByPosition(path.clone())),
        );
        let order = order.unwrap_or(in_order.clone());
        // Rows that are numbered, or not named at all, follow the columns.
        let own_rows =
            locate(&own, &rows.unwrap_or_default(), "rows", &path, drop)?.unwrap_or(in_order);
        let row_order = order.iter().map(|&column| own_rows[column]).collect();
        input = input.rearranged(&[(0, row_order), (1, order)]);
    }
    let columns = input.shape()[1];
    let values = Source::of_samples(input, false).local_samples()?.first_samples(1)?;
    Ok(mcca_linalg::rows(&values, columns).to_owned())
}

impl Source<'_> {
    /// Takes the one sample of each group as that group's covariance matrix.
    #[doc(hidden)]
    pub fn as_covariances(&self, control: &Control) -> Result<Source<'static>> {
        let groups = self.names.len();
        let size = match self.shape[..] {
            [size, columns] if size == columns && self.counts.iter().all(|&count| count == 1) => {
                size
            }
            _ => {
                return Err(Error::setting(
                    Setting::Covariances,
                    "give one square matrix for each group",
                ));
            }
        };
        control.memory().check_covariances(&[size], groups)?;
        let values = self.local_samples()?.first_samples(groups)?;
        let stack =
            ArrayView3::from_shape((groups, size, size), &values).expect("one matrix a group");
        let variables = self.axes().and_then(|axes| axes[1].places.clone());
        let source =
            Source::from_named_covariances(self.names.clone(), stack, variables, control.memory())?;
        Ok(Source { warnings: self.warnings.clone(), ..source })
    }
}
