//! From an upload to a model, and all that can go wrong on the way.

mod builder;
mod cases;
mod catalogue;
mod crashes;
mod data_folder;
mod drafts;
mod form;
mod hostile;
mod kept;
mod limits;
mod names;
mod picks;
mod renaming;
mod site;
mod warnings;
