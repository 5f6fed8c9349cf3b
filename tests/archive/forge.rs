//! Puts archives together by hand, with right checksums around whatever a test claims.

use twox_hash::XxHash3_64;

pub fn varints(numbers: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for mut number in numbers.iter().copied() {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes
}

/// A chunk's length and offset, as the root has them.
pub type Place = [u64; 2];

/// The bytes, and the format's version.
pub struct Forge(Vec<u8>, u8);

impl Forge {
    pub fn new() -> Self {
        Self(vec![0; 32], 1)
    }

    /// Its root gets no parity, which a reader needs only to mend it.
    pub fn second() -> Self {
        Self(vec![0; 64], 2)
    }

    pub fn chunk(&mut self, method: u8, payload: &[u8], text_len: u64, text: &[u8]) -> Place {
        let offset = self.0.len();
        self.0.push(method);
        self.0.extend(varints(&[payload.len() as u64, text_len]).iter().chain(payload));
        self.0.extend((XxHash3_64::oneshot(text) as u32).to_le_bytes());
        let checksum = XxHash3_64::oneshot_with_seed(offset as u64, &self.0[offset..]);
        self.0.extend((checksum as u32).to_le_bytes());
        [(self.0.len() - offset) as u64, offset as u64]
    }

    pub fn stored(&mut self, text: &[u8]) -> Place {
        self.chunk(0, text, text.len() as u64, text)
    }

    pub fn commit(mut self, root: &[u8]) -> Vec<u8> {
        let [len, offset] = self.stored(root);
        let mut header = [*b"\xF9SAR", [self.1, 0, 0, 0]].concat();
        header.extend([offset + len, offset].map(u64::to_le_bytes).concat());
        header.extend(XxHash3_64::oneshot(&header).to_le_bytes());
        self.0[..32 * usize::from(self.1)].copy_from_slice(&header.repeat(self.1.into()));
        self.0
    }
}

/// A root with one group of blocks that follow each other, and one page whose first name is `a`.
pub fn root(
    model: u32,
    filters: Option<Place>,
    blocks: &[(Place, u64)],
    page: (Place, u64),
) -> Vec<u8> {
    let mut root = [&[0, 1, 0][..], &model.to_le_bytes(), &[0]].concat();
    root.extend(filters.map_or(vec![0], |place| varints(&place)));
    root.extend(varints(&[blocks[0].0[1], blocks.len() as u64]));
    blocks.iter().for_each(|&([len, _], text_len)| root.extend(varints(&[len, text_len])));
    root.extend(varints(&[1, page.0[0], page.0[1], page.1]));
    [&root[..], b"a\0"].concat()
}

/// A root of version 2 with one group, one book, and pages whose first names are `a`, `b` and so on.
/// Each has its number of members, and its distance from its base.
pub fn second_root(
    blocks: &[(Place, u64)],
    table: Option<Place>,
    book: (Place, u64),
    pages: &[(Place, u64, u64)],
) -> Vec<u8> {
    let count = blocks.len() as u64;
    let mut root = vec![0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, blocks[0].0[1], count];
    root.extend(blocks.iter().flat_map(|&([len, _], text_len)| [len, text_len]));
    root.extend(table.map_or(vec![0], |[len, offset]| vec![1, len, offset, 0, count]));
    root.extend([1, book.0[0], book.0[1], book.1, 0, pages.len() as u64]);
    for (&([len, offset], members, distance), name) in pages.iter().zip(b'a'..) {
        root.extend([len, offset, members, name.into(), 0, distance, 0]);
    }
    varints(&root)
}

/// A page with the one file `a`, which starts at position 0.
pub fn page(size: u64) -> Vec<u8> {
    [&b"\0a\0"[..], &varints(&[0o644 << 4, size, 1]), b"\0\0"].concat()
}
