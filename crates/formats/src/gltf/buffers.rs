//! A glTF file's binary data, and the typed arrays in it.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::collections::HashMap;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use palpa_mesh::Vec3;
use percent_encoding::percent_decode_str;

use super::document::{Document, entry};
use crate::error::{Problem, quoted, refuse};
use crate::mesh_file::MAX_FILE_BYTES;
use crate::scalar::{Endian, Scalar};
use crate::{Access, file};

/// Each is read when it is first needed, so that those of textures and animations may be missing.
pub struct Buffers<'a> {
    document: &'a Document,
    /// A GLB file's own.
    chunk: Option<&'a [u8]>,
    path: &'a Path,
    access: &'a Access,
    loaded: Vec<OnceCell<Cow<'a, [u8]>>>,
    loaded_bytes: Cell<u64>,
}

/// An accessor's elements, which are known to lie within their buffer.
pub struct Elements<'a> {
    pub count: usize,
    scalar: Scalar,
    /// The stored value that stands for one, if they are fractions.
    full: Option<f64>,
    /// Empty where all are zero.
    bytes: &'a [u8],
    stride: usize,
    replaced: HashMap<usize, &'a [u8]>,
}

impl<'a> Buffers<'a> {
    pub fn new(
        document: &'a Document,
        chunk: Option<&'a [u8]>,
        path: &'a Path,
        access: &'a Access,
    ) -> Self {
        let loaded = vec![OnceCell::new(); document.buffers.len()];
        Self { document, chunk, path, access, loaded, loaded_bytes: Cell::new(0) }
    }

    pub fn points(&self, accessor: usize) -> Result<Elements<'_>, Problem> {
        self.elements(accessor, "VEC3", 3)
    }

    pub fn indices(&self, accessor: usize) -> Result<Elements<'_>, Problem> {
        let indices = self.elements(accessor, "SCALAR", 1)?;
        check_unsigned(indices.scalar).map(|()| indices)
    }

    fn elements(&self, index: usize, shape: &str, width: usize) -> Result<Elements<'_>, Problem> {
        let accessor = entry(&self.document.accessors, index, "accessor")?;
        if accessor.shape != shape {
            return Err(Problem::damaged(format_args!("accessor {index} is not of type {shape}")));
        }
        let (scalar, full) = component(accessor.component_type)?;
        let (count, size) = (accessor.count, width * scalar.bytes());
        let (bytes, stride) = match accessor.buffer_view {
            Some(view) => self.run(view, accessor.byte_offset, count, size)?,
            None => (&[][..], size),
        };
        let mut replaced = HashMap::new();
        if let Some(sparse) = &accessor.sparse {
            let (at, to, kind) =
                (&sparse.indices, &sparse.values, component(sparse.indices.component_type)?.0);
            check_unsigned(kind)?;
            let (places, _) =
                self.run(at.buffer_view, at.byte_offset, sparse.count, kind.bytes())?;
            let (values, _) = self.run(to.buffer_view, to.byte_offset, sparse.count, size)?;
            let places = kind.values(places, Endian::Little).map(|place| place as usize);
            replaced.extend(places.zip(values.chunks_exact(size)).take(sparse.count));
        }
        if count as u64 > self.loaded_bytes.get() {
            return Err(Problem::damaged(format_args!("accessor {index} has no data")));
        }
        let full = full.filter(|_| accessor.normalized);
        Ok(Elements { count, scalar, full, bytes, stride, replaced })
    }

    /// The bytes of `count` elements of a view, and the step from one to the next.
    fn run(
        &self,
        view: usize,
        offset: usize,
        count: usize,
        size: usize,
    ) -> Result<(&[u8], usize), Problem> {
        let view = entry(&self.document.buffer_views, view, "buffer view")?;
        let bytes = self.buffer(view.buffer)?.get(view.byte_offset..);
        let bytes = bytes.and_then(|rest| rest.get(..view.byte_length));
        let bytes = bytes.ok_or_else(Problem::cut_short)?;
        let stride = view.byte_stride.filter(|&stride| stride > 0).unwrap_or(size);
        let length =
            count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride).saturating_add(size));
        match bytes.get(offset..).and_then(|rest| rest.get(..length)) {
            Some(run) if stride >= size => Ok((run, stride)),
            _ => Err(Problem::damaged("an accessor does not fit its buffer view")),
        }
    }

    fn buffer(&self, index: usize) -> Result<&[u8], Problem> {
        let uri = &entry(&self.document.buffers, index, "buffer")?.uri;
        if let Some(bytes) = self.loaded[index].get() {
            return Ok(bytes);
        }
        let bytes = match (uri, self.chunk) {
            (Some(uri), _) => Cow::Owned(self.fetch(uri)?),
            (None, Some(chunk)) if index == 0 => Cow::Borrowed(chunk),
            (None, _) => return Err(Problem::cut_short().at(format_args!("buffer {index}"))),
        };
        self.loaded_bytes.update(|before| before + bytes.len() as u64);
        if self.loaded_bytes.get() > MAX_FILE_BYTES {
            refuse!("its buffers pass the limit of {MAX_FILE_BYTES} bytes: export fewer objects");
        }
        Ok(self.loaded[index].get_or_init(|| bytes))
    }

    fn fetch(&self, uri: &str) -> Result<Vec<u8>, Problem> {
        if let Some(data) = uri.strip_prefix("data:") {
            let Some((_, text)) = data.split_once(";base64,") else {
                return Err(Problem::damaged("a buffer's data URI is not in base64"));
            };
            return STANDARD_NO_PAD.decode(text.trim_end_matches('=')).map_err(Problem::damaged);
        }
        if uri.contains("://") {
            refuse!("its data is at {}, and Palpa fetches nothing: export one .glb", quoted(uri));
        }
        // Some writers leave a name's own per cent signs as they are.
        let decoded = percent_decode_str(uri).decode_utf8_lossy();
        let path = self.access.beside(self.path, uri);
        let path = path.or_else(|_| self.access.beside(self.path, &decoded))?;
        file::read_bytes(&path, MAX_FILE_BYTES).map_err(|problem| problem.at(quoted(uri)))
    }
}

impl Elements<'_> {
    /// How many values a sparse accessor lists.
    pub fn replacements(&self) -> usize {
        self.replaced.len()
    }

    pub fn index(&self, at: usize) -> usize {
        self.number(at, 0) as usize
    }

    pub fn point(&self, at: usize) -> Result<Vec3, Problem> {
        if at >= self.count {
            return Err(Problem::damaged(format_args!("there is no vertex {at}")));
        }
        let fraction = |stored: f64| self.full.map_or(stored, |full| (stored / full).max(-1.0));
        Ok(Vec3::from_fn(|axis, _| fraction(self.number(at, axis))))
    }

    fn number(&self, at: usize, part: usize) -> f64 {
        let element = match self.replaced.get(&at) {
            Some(element) => element,
            None if self.bytes.is_empty() => return 0.0,
            None => &self.bytes[at * self.stride..],
        };
        self.scalar.value(&element[part * self.scalar.bytes()..], Endian::Little)
    }
}

/// By OpenGL's number for it, with its largest value if it may hold fractions.
fn component(code: u32) -> Result<(Scalar, Option<f64>), Problem> {
    Ok(match code {
        5120 => (Scalar::I8, Some(i8::MAX.into())),
        5121 => (Scalar::U8, Some(u8::MAX.into())),
        5122 => (Scalar::I16, Some(i16::MAX.into())),
        5123 => (Scalar::U16, Some(u16::MAX.into())),
        5125 => (Scalar::U32, None),
        5126 => (Scalar::F32, None),
        _ => return Err(Problem::damaged(format_args!("{code} is no component type"))),
    })
}

fn check_unsigned(scalar: Scalar) -> Result<(), Problem> {
    match scalar {
        Scalar::U8 | Scalar::U16 | Scalar::U32 => Ok(()),
        _ => Err(Problem::damaged("indices are not unsigned integers")),
    }
}
