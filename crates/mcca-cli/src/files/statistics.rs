//! Statistics files: each group's size, mean and mode covariances.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::Result;
use mcca_core::{Means, Statistics};
use ndarray::Array3;

use super::{Kind, Reader, begin};

pub fn write(file: File, means: &Means, covariances: &[Array3<f64>]) -> io::Result<()> {
    let mut out = begin(file, Kind::Statistics, means)?;
    for (k, stack) in (1..).zip(covariances) {
        out.floats(&format!("covariance_{k}"), stack)?;
    }
    out.finish()
}

pub fn read(path: &Path) -> Result<Statistics> {
    let mut file = Reader::open(path)?.expect(Kind::Statistics)?;
    let means = file.means()?;
    let covariances = file.by_mode("covariance", means.shape().len())?;
    file.checked(Statistics::from_parts(&means, &covariances))
}
