//! What the command and the packages for Python and R share. It serves this workspace, and may change in any release.

mod arguments;
mod supervising;

pub use arguments::{Argument, as_argument, told};
pub use supervising::{note_panics, pool, supervise};

pub use crate::model::{Dimension, Layout};
pub use crate::words::number;
pub use mcca_linalg::Float;
