//! What each setting means where the caller has left it out.

use mcca_core::{Centring, Stopping};

use crate::method::Method;
use crate::settings::Settings;
use crate::source::Source;

pub fn centring(settings: &Settings) -> Centring {
    settings.centring.unwrap_or(settings.method.default_centring())
}

pub fn standardised_mode(settings: &Settings) -> Option<usize> {
    settings.standardise_mode.or(settings.standardise.then_some(1))
}

pub fn stopping(settings: &Settings) -> Stopping {
    let tolerance = settings.tolerance.or(settings.method.default_tolerance());
    let mut stopping = Stopping::new(tolerance.unwrap_or(0.0));
    stopping.max_iterations = settings.max_iterations.unwrap_or(stopping.max_iterations);
    stopping
}

/// The ranks that keep every direction. Flattened samples span no more directions than their number.
pub fn full_ranks(method: Method, source: &Source) -> Vec<usize> {
    let is_bounded = !method.keeps_modes() && !source.is_covariances();
    let most = if is_bounded { source.counts().iter().sum() } else { usize::MAX };
    method.sizes(source.shape()).into_iter().map(|size| size.min(most)).collect()
}
