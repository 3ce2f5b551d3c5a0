//! Workers that live in the test's own process, and stand in for a Dask cluster.

use std::sync::Mutex;

use mcca::ndarray::Axis;
use mcca::{Control, Result, Source, Sum, Task, Workers};
use serde::Serialize;
use serde::de::DeserializeOwned;
use test_support::Labelled;

/// Samples that are cut into consecutive parts, as if each lay on another machine.
pub struct InProcessWorkers {
    whole: Labelled,
    parts: Vec<Labelled>,
    /// For each part, the result that a task asked to keep.
    kept: Mutex<Vec<Option<Sum>>>,
}

/// Serialises a value and reads it again, as a cluster does when it sends one.
fn sent<T: Serialize + DeserializeOwned>(value: &T) -> T {
    postcard::from_bytes(&postcard::to_stdvec(value).unwrap()).unwrap()
}

impl InProcessWorkers {
    pub fn new(whole: &Labelled, part_size: usize) -> Self {
        let rows: Vec<_> = (0..whole.samples.len_of(Axis(0))).collect();
        let parts: Vec<_> = rows.chunks(part_size).map(|rows| whole.rows(rows)).collect();
        Self { whole: whole.clone(), kept: Mutex::new(vec![None; parts.len()]), parts }
    }

    pub fn source(&self) -> Source<'_> {
        let local = self.whole.source();
        let names = Some(local.names().to_vec());
        Source::remote(self, local.shape().into(), names, local.counts().into(), true)
    }

    fn run_on_each_part(&self, task: &Task) -> Result<Vec<Sum>> {
        let task = sent(task);
        let kept = self.kept.lock().unwrap().clone();
        let run = |(part, kept): (&Labelled, Option<Sum>)| {
            Ok(sent(&task.run(&part.source(), kept.as_ref(), &Control::default())?))
        };
        self.parts.iter().zip(kept).map(run).collect()
    }
}

impl Workers for InProcessWorkers {
    fn run(&self, task: Task) -> Result<Sum> {
        let mut sums = self.run_on_each_part(&task)?.into_iter();
        let mut total = sums.next().unwrap();
        for sum in sums {
            total.merge(sum)?;
        }
        Ok(total)
    }

    fn keep(&self, task: Task) -> Result<()> {
        let sums = self.run_on_each_part(&task)?;
        *self.kept.lock().unwrap() = sums.into_iter().map(Some).collect();
        Ok(())
    }
}
