//! The kinds of object that rows name, and where each is kept.

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Model,
    /// A folder, which a bucket holds as an archive.
    Upload,
    Recording,
}

impl Kind {
    pub const fn folder(self) -> &'static str {
        match self {
            Self::Model => "models",
            Self::Upload => "uploads",
            Self::Recording => "recordings",
        }
    }

    pub fn name(self, id: &str) -> String {
        let ending = match self {
            Self::Model => ".palpa",
            Self::Upload => "",
            Self::Recording => ".mcap",
        };
        format!("{}/{id}{ending}", self.folder())
    }
}
