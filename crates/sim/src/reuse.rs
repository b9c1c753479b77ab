//! Copies that reuse the memory of what they replace, so that a step need not allocate.

/// Implements `Clone` field by field. A derived `clone_from` would allocate afresh.
macro_rules! reusing_clone {
    ($type:ident { $($field:ident),+ $(,)? }) => {
        impl Clone for $type {
            fn clone(&self) -> Self {
                Self { $($field: self.$field.clone()),+ }
            }

            fn clone_from(&mut self, source: &Self) {
                $(self.$field.clone_from(&source.$field);)+
            }
        }
    };
}
pub(crate) use reusing_clone;

/// Replaces what a vector holds.
pub fn refill<T>(vector: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    vector.clear();
    vector.extend(items);
}
