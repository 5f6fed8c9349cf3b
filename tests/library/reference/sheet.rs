//! Parses the text of full and plain sheets and of those with parts, and works out their model IDs.

use std::collections::BTreeMap;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::tokens::{Meaning, Symbol};
use super::{hash, plain, require, tokens};

const MAX_PARTS: usize = 32;
const MAX_CONTEXTS: usize = 128;
const MAX_CLASSES: usize = 256;
const DISTANCE_LINES: usize = 28;
const BUCKETS: usize = 46;

pub struct Sheet {
    id: u32,
    pub(super) model: Model,
    /// Its counted contexts, if it has any.
    pub tables: Vec<Vec<u8>>,
}

pub enum Model {
    Full(tokens::Model),
    Plain(plain::Model),
}

impl Sheet {
    /// The parts of a sheet of several languages, or else the sheet itself.
    pub fn parse_all(bytes: &[u8]) -> Option<Vec<Sheet>> {
        let lines = str::from_utf8(bytes).ok()?.lines().map(str::trim_ascii);
        let lines: Vec<&str> = lines.filter(|line| !line.is_empty()).collect();
        let ["squeeze-sheet", "2", "parts", count] = words(lines.first()?)[..] else {
            return Some(vec![Sheet::parse(bytes)?]);
        };
        let count: usize = number(count)?;
        require((1..=MAX_PARTS).contains(&count))?;
        let (heading, rest) = lines[1..].split_at_checked(count)?;
        let mut languages = Vec::new();
        for line in heading {
            let [language, id, length] = words(line)[..] else { return None };
            let is_name = language.bytes().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit());
            require(is_name && language.len() <= 32 && !languages.contains(&language))?;
            require(is_id(id) && number::<u32>(length)? <= 64 << 20)?;
            languages.push(language);
        }
        let parse_part = |lines: &[&str]| {
            require(lines[0].starts_with("squeeze-sheet"))?;
            Sheet::parse(lines.join("\n").as_bytes())
        };
        let parts = rest.chunk_by(|_, next| !next.starts_with("squeeze-sheet")).map(parse_part);
        parts.collect::<Option<Vec<_>>>().filter(|parts| parts.len() == count)
    }

    /// `None` if the sheet breaks a rule.
    pub fn parse(bytes: &[u8]) -> Option<Sheet> {
        require(bytes.is_ascii())?;
        let lines = str::from_utf8(bytes).ok()?.lines().map(str::trim_ascii);
        let lines: Vec<&str> = lines.filter(|line| !line.is_empty()).collect();
        match words(lines.first()?)[..] {
            ["squeeze-sheet", "1", "id", id] => {
                require(is_id(id))?;
                parse_full(&lines[1..])
            }
            ["squeeze-sheet", "3", "id", id, "counts", counts, length] => {
                require(is_id(id) && is_id(counts) && number::<u64>(length).is_some())?;
                let end = lines.iter().position(|&line| line == "end")? + 1;
                let sheet =
                    Sheet { tables: parse_tables(&lines[end..])?, ..parse_full(&lines[1..end])? };
                (sheet.counts_id() == u32::from_str_radix(counts, 16).ok()).then_some(sheet)
            }
            _ => parse_plain(&lines),
        }
    }

    /// A built-in model's, with the table that lies beside it in models/.
    pub fn built_in(model: &squeeze::BuiltinModel) -> Sheet {
        let path = format!("{}/models/{}.counts", env!("CARGO_MANIFEST_DIR"), model.name());
        let table = std::fs::exists(&path).unwrap().then(|| std::fs::read(path).unwrap());
        Sheet { tables: table.into_iter().collect(), ..Sheet::parse(model.sheet()).unwrap() }
    }

    pub fn counts_id(&self) -> Option<u32> {
        let mut items = IdItems::default();
        for table in &self.tables {
            items.number(table.len() as u64 / 64);
            items.0.extend(table);
        }
        (!self.tables.is_empty()).then(|| hash(&items.0))
    }

    pub fn id(&self) -> u32 {
        self.id
    }
}

fn parse_tables(mut lines: &[&str]) -> Option<Vec<Vec<u8>>> {
    let mut tables = Vec::new();
    while lines != ["end"] {
        let count = number(lines.split_off_first()?.strip_prefix("table")?.trim_ascii())?;
        require((1..=1 << 18).contains(&count))?;
        let decode = |line| STANDARD_NO_PAD.decode(line).ok().filter(|bytes| bytes.len() == 64);
        tables.push(
            lines.split_off(..count)?.iter().map(decode).collect::<Option<Vec<_>>>()?.concat(),
        );
    }
    (1..=2).contains(&tables.len()).then_some(tables)
}

fn words(line: &str) -> Vec<&str> {
    line.split_ascii_whitespace().collect()
}

fn is_id(word: &str) -> bool {
    word.len() == 8 && word.bytes().all(|digit| digit.is_ascii_hexdigit())
}

fn parse_plain(lines: &[&str]) -> Option<Sheet> {
    let mut list: BTreeMap<Vec<u8>, u64> = (0..=255).map(|byte| (vec![byte], 0)).collect();
    for line in lines {
        let (token, rest) = split_token(line)?;
        let count = list.entry(token).or_default();
        *count = count.checked_add(number(rest.trim_ascii())?)?;
    }

    let mut items = IdItems::default();
    for (token, &count) in &list {
        items.token(token)?;
        items.number(count);
    }
    Some(Sheet {
        id: hash(&items.0),
        model: Model::Plain(plain::Model::new(list)),
        tables: Vec::new(),
    })
}

fn parse_full(mut lines: &[&str]) -> Option<Sheet> {
    require(take_until(&mut lines, "tokens")?.is_empty())?;
    let tokens = parse_tokens(take_until(&mut lines, "copies")?)?;
    let copies = parse_copies(take_until(&mut lines, "contexts")?)?;
    let contexts = parse_table(take_until(&mut lines, "distances")?)?;
    let distances = parse_table(take_until(&mut lines, "end")?)?;
    require(lines.is_empty())?;

    let classes = contexts[0].len();
    require(contexts.len() <= MAX_CONTEXTS && classes <= MAX_CLASSES)?;
    require(distances.len() == DISTANCE_LINES && distances[0].len() == BUCKETS)?;

    let mut items = IdItems::default();
    items.token(&[])?;
    for size in [tokens.len(), contexts.len(), classes] {
        items.number(size as u64);
    }
    let symbols: Vec<Symbol> = copies.into_iter().chain(tokens).collect();
    for symbol in &symbols {
        if let Meaning::Token(token) = &symbol.meaning {
            items.token(token)?;
        }
    }
    for symbol in &symbols {
        items.number(symbol.count);
        items.0.extend([symbol.class, symbol.context]);
    }
    for &count in contexts.iter().chain(&distances).flatten() {
        items.number(count);
    }

    let model = tokens::Model::new(symbols, &contexts, &distances)?;
    Some(Sheet { id: hash(&items.0), model: Model::Full(model), tables: Vec::new() })
}

/// Takes the lines before `heading`, and drops the heading.
fn take_until<'a, 'b>(lines: &mut &'a [&'b str], heading: &str) -> Option<&'a [&'b str]> {
    let end = lines.iter().position(|&line| line == heading)?;
    let section = &lines[..end];
    *lines = &lines[end + 1..];
    Some(section)
}

fn parse_tokens(lines: &[&str]) -> Option<Vec<Symbol>> {
    let mut has_byte = [false; 256];
    let mut symbols = Vec::new();
    for line in lines {
        let (token, fields) = split_token(line)?;
        if let [byte] = token[..] {
            has_byte[usize::from(byte)] = true;
        }
        symbols.push(parse_symbol(Meaning::Token(token), fields)?);
    }
    require(!has_byte.contains(&false))?;
    Some(symbols)
}

fn parse_copies(lines: &[&str]) -> Option<Vec<Symbol>> {
    let lengths = 3..256;
    require(lines.len() == lengths.len())?;
    let parse_copy = |(line, length): (&&str, usize)| {
        let (listed_length, fields) = line.split_once(|c: char| c.is_ascii_whitespace())?;
        require(number(listed_length) == Some(length))?;
        parse_symbol(Meaning::Copy(length), fields)
    };
    lines.iter().zip(lengths).map(parse_copy).collect()
}

fn parse_symbol(meaning: Meaning, fields: &str) -> Option<Symbol> {
    let [count, class, context] = numbers(fields)?.try_into().ok()?;
    Some(Symbol {
        meaning,
        count,
        class: class.try_into().ok()?,
        context: context.try_into().ok()?,
    })
}

/// One or more rows of counts, all equally long.
fn parse_table(lines: &[&str]) -> Option<Vec<Vec<u64>>> {
    let rows: Vec<Vec<u64>> = lines.iter().map(|line| numbers(line)).collect::<Option<_>>()?;
    let columns = rows.first()?.len();
    rows.iter().all(|row| row.len() == columns).then_some(rows)
}

fn numbers(text: &str) -> Option<Vec<u64>> {
    text.split_ascii_whitespace().map(number).collect()
}

fn number<T: FromStr>(text: &str) -> Option<T> {
    // `parse` alone would take a plus sign.
    require(text.bytes().all(|byte| byte.is_ascii_digit()))?;
    text.parse().ok()
}

/// A line's token, and what follows its last quote.
fn split_token(line: &str) -> Option<(Vec<u8>, &str)> {
    let (escaped, rest) = line.strip_prefix('"')?.rsplit_once('"')?;
    require(!escaped.is_empty())?;
    Some((unescape(escaped)?, rest))
}

fn unescape(escaped: &str) -> Option<Vec<u8>> {
    let hex_digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    let mut bytes = escaped.bytes();
    let mut token = Vec::new();
    while let Some(byte) = bytes.next() {
        token.push(match byte {
            b'\\' => match bytes.next()? {
                b'a' => 0x07,
                b'b' => 0x08,
                b't' => b'\t',
                b'n' => b'\n',
                b'v' => 0x0B,
                b'f' => 0x0C,
                b'r' => b'\r',
                b'"' => b'"',
                b'\\' => b'\\',
                b'x' => 16 * hex_digit(bytes.next()?)? + hex_digit(bytes.next()?)?,
                _ => return None,
            },
            b'"' => return None,
            _ => byte,
        });
    }
    Some(token)
}

/// The bytes that the model ID hashes.
#[derive(Default)]
struct IdItems(Vec<u8>);

impl IdItems {
    fn number(&mut self, number: u64) {
        self.0.extend(number.to_le_bytes());
    }

    fn token(&mut self, token: &[u8]) -> Option<()> {
        self.0.extend(u16::try_from(token.len()).ok()?.to_le_bytes());
        self.0.extend(token);
        Some(())
    }
}
