//! Gives the blocks their positions in the stream, and the recipes their numbers.
//!
//! Both are counted through all commits, so after a gap of unknown size neither is known. But no page
//! or book refers to anything that was written after it, and a commit's last text and last recipe
//! were written to be referred to. So the least count that all references allow is nearly always
//! the true one. `contents` checks that by the members' tags.

use super::guess::{Basis, BlockPart, FAR, Guesser, Part};
use super::roots::Commit;
use crate::archive::format::Version;
use crate::archive::format::chunk::Place;
use crate::archive::format::root::{Block, Book, Group, ModelName, Root};
use crate::error::Result;
use crate::id::ModelId;

pub struct Layout {
    /// It has no pages. Its stream has gaps, which must not be read.
    pub root: Root,
    /// The first position and the first recipe's number that rest on a guess, if any do.
    pub guessed_from: Option<Counts>,
}

/// A position in the stream, and a recipe's number.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub text: u64,
    pub recipes: u64,
}

/// A root that lets a page or a book refer to any position and any recipe.
pub fn unbounded(version: Version, sheets: Vec<Place>) -> Root {
    let mut root = Root { version, sheets, ..Root::default() };
    close(&mut root);
    root
}

/// Adds a block and a book that lie far out, and fail to be read.
fn close(root: &mut Root) {
    let (place, index) = (Place::default(), root.blocks.len());
    root.blocks.push(Block { place, position: FAR, text_len: 1, group: root.groups.len() as u32 });
    let model = ModelName::Builtin(ModelId(0));
    root.groups.push(Group { model, history: None, filters: None, blocks: index..index + 1 });
    root.books.push(Book { place, recipes: root.recipes()..FAR });
}

pub fn of(commits: &[Commit], guesser: &mut Guesser<'_>) -> Result<Layout> {
    let (mut parts, known) = (Vec::new(), guesser.reading.root());
    let mut root = Root { version: known.version, sheets: known.sheets.clone(), ..Root::default() };
    for commit in commits {
        match commit {
            Commit::Known(named) => parts.extend(parts_of(named, root.sheets.len())),
            Commit::Lost(bytes) => guesser.parts_in(bytes.clone(), &mut parts)?,
        }
    }
    let mut stream = Stream::default();
    for (index, run) in parts.split(|it| matches!(it, Part::Gap)).enumerate() {
        let least = if index == 0 { (0, 0) } else { least_start(run, guesser)? };
        let blocks =
            run.iter().filter_map(|it| if let Part::Block(it) = it { Some(*it) } else { None });
        stream.append(blocks.collect(), least.0);
        if least.1 > root.recipes() {
            root.books.push(Book {
                place: Place::default(),
                recipes: root.recipes()..least.1.min(FAR / 2),
            });
        }
        for part in run {
            if let &Part::Book { place, recipes } = part {
                root.books.push(Book { place, recipes: root.recipes()..root.recipes() + recipes });
            }
        }
    }
    stream.put_in(&mut root);
    close(&mut root);
    let has_lost_commit = commits.iter().any(|it| matches!(it, Commit::Lost(_)));
    Ok(Layout { root, guessed_from: has_lost_commit.then(|| known_counts(commits)) })
}

/// Of the commits before the first that is lost.
fn known_counts(commits: &[Commit]) -> Counts {
    let known =
        commits.iter().map_while(|it| if let Commit::Known(it) = it { Some(it) } else { None });
    known.fold(Counts::default(), |sum, root| Counts {
        text: sum.text + root.text_len(),
        recipes: sum.recipes + root.recipes(),
    })
}

/// In the order of the file.
fn parts_of(root: &Root, sheets: usize) -> Vec<Part> {
    let block = |block: &Block| {
        let Group { model, history, .. } = root.groups[block.group as usize];
        let has_model = !matches!(model, ModelName::Stored(index) if index >= sheets);
        let basis = has_model.then_some(Basis { model, history });
        Part::Block(BlockPart {
            place: block.place,
            text_len: block.text_len,
            basis,
            is_doubtful: false,
        })
    };
    let blocks = root.blocks.iter().map(|it| (it.place.offset, block(it)));
    let books = root.books.iter().map(|Book { place, recipes }| {
        (place.offset, Part::Book { place: *place, recipes: recipes.end - recipes.start })
    });
    let pages = root
        .pages
        .iter()
        .chain(&root.original_pages)
        .map(|it| (it.place.offset, Part::Page { place: it.place, members: it.members }));
    let mut parts: Vec<_> = blocks.chain(books).chain(pages).collect();
    parts.sort_by_key(|it| it.0);
    parts.into_iter().map(|it| it.1).collect()
}

/// The least position and recipe's number with which a run can start. Blocks that are none make the
/// position too low, perhaps below 0.
fn least_start(run: &[Part], guesser: &Guesser<'_>) -> Result<(i64, u64)> {
    let (mut before, mut position, mut number) = (Counts::default(), i64::MIN, 0);
    for part in run {
        let mut reached = Counts::default();
        match *part {
            Part::Block(block) => before.text += u64::from(block.text_len),
            Part::Book { place, recipes } => {
                let book = guesser.book(place, recipes)?;
                reached.text = book.iter().map(|it| it.position + it.own_len()).max().unwrap_or(0);
                before.recipes += recipes;
            }
            Part::Page { place, members } => {
                for member in guesser.page(place, members)?.iter().flat_map(|it| &it.members) {
                    reached.text = reached.text.max(member.content.range().end);
                    reached.recipes =
                        reached.recipes.max(member.content.recipe().map_or(0, |it| it + 1));
                }
            }
            Part::Gap => {}
        }
        if reached.text > 0 {
            position = position.max(reached.text.min(FAR / 2) as i64 - before.text as i64);
        }
        number = number.max(reached.recipes.saturating_sub(before.recipes));
    }
    Ok((position, number))
}

/// Blocks with their positions, which rise.
#[derive(Default)]
struct Stream(Vec<(u64, BlockPart)>);

impl Stream {
    fn end_of(laid: Option<&(u64, BlockPart)>) -> u64 {
        laid.map_or(0, |(position, block)| position + u64::from(block.text_len))
    }

    /// Where the run would overlap what is there, the doubtful blocks on both sides give way.
    fn append(&mut self, run: Vec<BlockPart>, least: i64) {
        let end = Self::end_of(self.0.last()) as i64;
        let firm_end = Self::end_of(self.0.iter().rfind(|it| !it.1.is_doubtful)) as i64;
        let (mut rest, mut start) = (&run[..], least);
        while let [first, later @ ..] = rest
            && first.is_doubtful
            && start < firm_end
        {
            (rest, start) = (later, start + i64::from(first.text_len));
        }
        if start < firm_end || rest.is_empty() {
            (rest, start) = (&run, end);
        }
        let mut position = start as u64;
        while Self::end_of(self.0.last()) > position {
            self.0.pop();
        }
        for &block in rest {
            self.0.push((position, block));
            position += u64::from(block.text_len);
        }
    }

    /// Each of its blocks that has a basis.
    fn put_in(self, root: &mut Root) {
        for (position, BlockPart { place, text_len, basis, .. }) in self.0 {
            let Some(Basis { model, history }) = basis else { continue };
            let index = root.blocks.len();
            match root.groups.last_mut().filter(|it| (it.model, it.history) == (model, history)) {
                Some(group) => group.blocks.end += 1,
                None => root.groups.push(Group {
                    model,
                    history,
                    filters: None,
                    blocks: index..index + 1,
                }),
            }
            root.blocks.push(Block {
                place,
                position,
                text_len,
                group: root.groups.len() as u32 - 1,
            });
        }
    }
}
