//! The fine surface, as viewers see it. No step needs it, so it is drawn from a copy of the posture.

mod drawing;
mod layout;
mod posture;
mod shown;

pub use self::drawing::Drawing;
pub use self::layout::Layout;
pub use self::posture::Posture;
