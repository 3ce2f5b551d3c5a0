//! Samples whose errors are of another type, read with this crate's.

use mcca_core::pass::{Piece, Pieces, Samples};

use crate::error::Error;

pub(super) struct WithOurErrors<S>(pub S);

impl<S: Samples<Error: Into<Error>>> Samples for WithOurErrors<S> {
    type Error = Error;

    fn shape(&self) -> &[usize] {
        self.0.shape()
    }

    fn names(&self) -> &[String] {
        self.0.names()
    }

    fn counts(&self) -> Vec<usize> {
        self.0.counts()
    }

    fn pieces(&self, most: usize) -> Pieces<'_, Error> {
        with_our_errors(self.0.pieces(most))
    }

    fn scratch(&self) -> usize {
        self.0.scratch()
    }

    fn is_narrow(&self) -> bool {
        self.0.is_narrow()
    }
}

pub(super) fn with_our_errors<'a, E: Into<Error> + 'a>(pieces: Pieces<'a, E>) -> Pieces<'a, Error> {
    Box::new(pieces.map(|piece| {
        let (groups, load) = piece.map_err(Into::into)?.into_parts();
        Ok(Piece::new(groups, || load().map_err(Into::into)))
    }))
}
