//! `experiments reproduce`: the paper's protocol, from data to files.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use cli_support::output::write_files;
use cli_support::terminal::{note, print};
use datasets::bundled;
use datasets::paper::{prepare, read_ar, read_mnist, read_mnist_paper, read_orl};
use mcca_core::Groups;

use crate::keys::Dataset;
use crate::rows::Tables;
use crate::sweeps::{self, Protocol, Set, first};
use crate::{Files, audit, figures, report};

/// The numbers of MNIST images per digit that are tried. The paper's text says 10, but only 50 fit
/// the CR values of Figure S2.
const MNIST_SAMPLES: [usize; 2] = [10, 50];

/// Which MNIST images a run takes.
#[derive(Clone, Copy)]
pub enum Digits {
    /// The images of the paper's Figure S2.
    OfThePaper,
    /// The first images of each digit, which releases before 0.4 took. Only `verify` needs them.
    First,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Stage {
    /// RER against CR: Figures 1, S1 and S2, and the photos
    Rer,
    /// Figures 2 and 3
    Contraction,
    /// Figures 4 to 7 and S3 to S6
    Initialization,
    /// The report and its tables, with the three stages that it rests on
    Audit,
}

#[derive(Args)]
pub struct Reproduce {
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    #[command(flatten)]
    plan: Plan,
}

/// What to compute. The default is everything, on the bundled data.
#[derive(Args, Default)]
pub struct Plan {
    /// Run only these stages
    #[arg(long, value_name = "STAGES", value_enum, value_delimiter = ',')]
    only: Vec<Stage>,
    /// Read the faces from the original folders s1 to s40
    #[arg(long, value_name = "DIR")]
    orl: Option<PathBuf>,
    /// Read the digits from the four official IDX files
    #[arg(long, value_name = "DIR")]
    mnist: Option<PathBuf>,
    /// Draw Figure S1 from a licence holder's Cropped AR files, M-001-01.bmp to M-050-26.bmp
    #[arg(long, value_name = "DIR")]
    ar: Option<PathBuf>,
    /// The seed of the RANDOM starts
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Reproduce {
    pub fn run(self) -> Result<()> {
        let data = self.plan.load(Digits::OfThePaper)?;
        report::prepare_folder(&self.out, self.plan.wants(Stage::Audit))?;
        if data.ar.is_none() && self.plan.wants(Stage::Rer) {
            note("Figure S1 needs --ar DIR, a licence holder's copy of Cropped AR");
        }
        let files = self.plan.files(&data)?;
        write_files(&self.out, &files, &[])?;
        print(format!("wrote {} files to {}", files.len(), self.out.display()))
    }
}

/// The images, prepared as the paper's were.
pub struct Data {
    orl: Groups<'static>,
    mnist: Groups<'static>,
    photos: Groups<'static>,
    ar: Option<Groups<'static>>,
}

impl Data {
    /// The data sets on which RER is measured against CR. The first is ORL with 10 groups, from
    /// which the sheet of faces is drawn.
    fn sets(&self) -> Result<Vec<Set<'_>>> {
        let all = usize::MAX;
        let orl = [10, 20, 40].map(|groups| (Dataset::Orl, &self.orl, groups, all));
        let mnist = MNIST_SAMPLES.map(|samples| (Dataset::Mnist, &self.mnist, all, samples));
        let ar =
            self.ar.iter().flat_map(|ar| [10, 25, 50].map(|groups| (Dataset::Ar, ar, groups, all)));
        let photos = [(Dataset::Photos, &self.photos, all, all)];
        let mut sets = Vec::new();
        for (name, data, groups, samples) in orl.into_iter().chain(ar).chain(mnist).chain(photos) {
            sets.push(Set::new(name, first(data, groups, samples)?.into())?);
        }
        Ok(sets)
    }
}

impl Plan {
    /// Whether `stage` must run. The audit needs every other stage.
    fn wants(&self, stage: Stage) -> bool {
        self.only.is_empty() || self.only.contains(&stage) || self.only.contains(&Stage::Audit)
    }

    /// Reads the images, from the user's folders or the bundled copies, and prepares them as the
    /// paper did.
    pub fn load(&self, digits: Digits) -> Result<Data> {
        let orl = || -> Result<_> {
            let faces = self.orl.as_deref().map_or_else(bundled::orl, read_orl)?;
            Ok(prepare(&faces, 1)?)
        };
        let others = || -> Result<_> {
            let mnist = match (digits, &self.mnist) {
                (Digits::OfThePaper, Some(folder)) => read_mnist_paper(folder)?,
                (Digits::OfThePaper, None) => bundled::mnist_paper()?,
                (Digits::First, Some(folder)) => read_mnist(folder, MNIST_SAMPLES[1])?,
                (Digits::First, None) => bundled::mnist()?,
            };
            Ok((prepare(&mnist, 0)?, prepare(&bundled::photos()?, 0)?))
        };
        let (orl, others) = rayon::join(orl, others);
        let orl = orl?;
        let (mnist, photos) = others?;
        let ar = match &self.ar {
            Some(folder) => Some(prepare(&read_ar(folder)?, 2)?),
            None => None,
        };
        Ok(Data { orl, mnist, photos, ar })
    }

    /// Runs the wanted stages on `data`, and returns their tables, figures and report.
    pub fn files(&self, data: &Data) -> Result<Files> {
        let sets = data.sets()?;
        let mut tables = Tables::default();
        if self.wants(Stage::Rer) {
            let skipped = sweeps::compression::sweep(
                &sets,
                Protocol::Paper,
                self.wants(Stage::Audit),
                &mut tables,
            )?;
            if let Some((variant, reason)) = skipped.into_iter().next() {
                return Err(anyhow::Error::from(reason).context(variant));
            }
            tables.published_rer = audit::published::compare_rers(&tables.rer)?;
        }
        if self.wants(Stage::Contraction) {
            tables.contraction = sweeps::contraction::sweep(&data.orl)?;
        }
        if self.wants(Stage::Initialization) {
            sweeps::initialization::sweep(&data.orl, self.seed, &mut tables)?;
            tables.published = audit::published::compare(&tables)?;
        }

        let mut figures = figures::paper::all(&tables)?;
        let mut files = Files::new();
        if self.wants(Stage::Audit) {
            tables.authors_code = sweeps::authors_code::sweep()?;
            tables.claims = audit::claims::check(&tables);
            let (rows, pictures) = sweeps::faces::sweep(&sets[0], &tables.like)?;
            figures.extend(figures::comparison::advising(&tables)?);
            figures.push(figures::faces::sheet(&rows, &pictures)?);
            tables.faces = rows;
            files.push(report::paper::write(&tables, &figures));
        }
        files.extend(tables.files()?);
        files.extend(figures.into_iter().map(figures::Figure::into_file));
        Ok(files)
    }
}
