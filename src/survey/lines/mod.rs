//! From recordings to the [catalogue](crate::catalogue) of their lines: all that `tonefit lines` does short of formatting.

mod averaged;
mod averaging;
mod collector;
mod event;
mod groups;
mod layout;
mod options;
mod result;
mod run;
mod spectrum;

pub use collector::LineCollector;
pub use event::{LineEvent, LinesError};
pub use layout::LineShare;
pub use options::LineSurveyBuilder;
pub use result::{LineTable, Lines};
pub use run::LineSurvey;
