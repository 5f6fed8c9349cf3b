//! UTF-16 is coded as UTF-8, so that one model serves both. Unlike `encoding`, this loses nothing.

const MARK: u16 = 0xFEFF;

/// How a text in UTF-16 was saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Utf16 {
    pub is_big_endian: bool,
    pub has_mark: bool,
}

impl Utf16 {
    /// Replaces `utf8` with the text, if that is valid UTF-16 and ASCII is found all over it.
    pub fn decode(text: &[u8], utf8: &mut Vec<u8>) -> Option<Self> {
        let (pairs, []) = text.as_chunks::<2>() else { return None };
        memchr::memchr(0, &text[..text.len().min(256)])?;
        let has_ascii = |form: &Self| {
            let is_ascii = |&pair: &[u8; 2]| (1..128).contains(&form.unit(pair));
            let parts = pairs.chunks(pairs.len().div_ceil(64).max(128));
            let has_run = |part: &&[[u8; 2]]| {
                part[..part.len().min(128)].windows(2).any(|two| two.iter().all(is_ascii))
            };
            8 * parts.clone().filter(has_run).count() >= 7 * parts.len()
        };
        let ascii =
            |form: &Self| pairs.iter().take(128).filter(|&&pair| form.unit(pair) < 128).count();
        let orders = [true, false].map(|is_big_endian| Self { is_big_endian, has_mark: false });
        let mut form = orders.into_iter().max_by_key(ascii).filter(has_ascii)?;
        form.has_mark = form.unit(pairs[0]) == MARK;
        utf8.clear();
        let units = pairs[usize::from(form.has_mark)..].iter().map(|&pair| form.unit(pair));
        for char in char::decode_utf16(units) {
            utf8.extend_from_slice(char.ok()?.encode_utf8(&mut [0; 4]).as_bytes());
        }
        // A table of 16-bit numbers has few that are ASCII.
        (4 * utf8.len() <= (3 + usize::from(form.has_mark)) * text.len()).then_some(form)
    }

    fn unit(self, pair: [u8; 2]) -> u16 {
        if self.is_big_endian { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) }
    }

    /// Appends the text as it was saved.
    pub fn encode(self, text: &str, output: &mut Vec<u8>) {
        let bytes = if self.is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
        let units = self.has_mark.then_some(MARK).into_iter().chain(text.encode_utf16());
        units.for_each(|unit| output.extend_from_slice(&bytes(unit)));
    }
}
