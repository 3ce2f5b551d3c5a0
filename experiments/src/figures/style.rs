//! One colour and one marker for each method and start.

use charts::{Marker, Style, colours};
use mcca::{Init, Method, Update, Weights};

use crate::keys::{Variant, Weighted, upper};

pub fn method(method: Method) -> Style {
    let (colour, marker) = match method {
        Method::Mcca => (colours::VERMILION, Marker::Circle),
        Method::Mpca => (colours::BLUE, Marker::Square),
        Method::Cca => (colours::GREEN, Marker::Up),
        Method::Pca => (colours::PURPLE, Marker::Diamond),
        _ => (colours::BLACK, Marker::Star),
    };
    Style::new(upper(method), colour, Some(marker))
}

pub fn variant(variant: Variant) -> Style {
    Style {
        label: variant.to_string(),
        open: !Variant::PAPER.contains(&variant),
        ..method(variant.method)
    }
}

pub fn weighted(method: Weighted) -> Style {
    match method.weights {
        Some(Weights::Equal) => Style::new(method.to_string(), colours::BLACK, Some(Marker::Down)),
        _ => Style { label: method.to_string(), ..variant(method.variant) },
    }
}

/// The paper's update is MCCA's usual one, so it looks as MCCA does.
pub fn update(update: Update) -> Style {
    let colour = if update == Update::Accelerated { colours::BLACK } else { colours::VERMILION };
    Style::new(update.to_string(), colour, None)
}

/// QP is MCCA's usual start, so it looks as MCCA does.
pub fn start(init: Init) -> Style {
    match init {
        Init::Fix => Style::new(upper(init), colours::BLUE, Some(Marker::Down)),
        Init::Random => Style::new(upper(init), colours::GREEN, Some(Marker::Star)),
        _ => Style { label: upper(init), ..method(Method::Mcca) },
    }
}

/// The error bars of RANDOM are one standard deviation over its draws.
pub fn deviation_of_random() -> Style {
    Style::new("± 1 SD", colours::BLACK, None)
}

pub fn published() -> Style {
    Style::new("published", colours::BLACK, Some(Marker::Cross))
}
