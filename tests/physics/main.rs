//! Coarse models against the fine mesh, and tools against what users expect of them.

// It has the longest test, and so has a name that starts it first.
mod abuse;
mod adaptive;
mod allocation;
mod bleeding;
mod bodies;
mod calm;
mod clipping;
mod contact;
mod corners;
mod cutting;
mod enriched;
mod files;
mod findings;
mod hidden;
mod laparoscopy;
mod large_strain;
mod methods;
mod motion;
mod pieces;
mod rigging;
mod statics;
mod support;
mod sutures;
mod tools;
mod touch;
