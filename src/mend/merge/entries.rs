//! Adding their side's entries to ours.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::choice::{Disagreement, Values, Winner};
use super::rivals::{self, PinKey, Rivals, SelectorKey};
use crate::manifest::{Entry, Manifest, SelectorId};
use crate::mend::edit::{Editor, Edits, EntryKeys, NewEntry, TestSelector, comments};

/// Those that neither say which tests an entry is for, nor follow from a run.
const PERSONAL_KEYS: [&str; 11] = [
    "bug", "label", "issue", "owner", "since", "expires", "fix-by", "flaky", "run", "isolate",
    "timeout",
];

/// One side's manifest, ready to be asked about.
struct SideManifest<'m> {
    manifest: &'m Manifest,
    editor: Editor<'m>,
    selectors: HashMap<SelectorKey, Vec<(SelectorId, PinKey)>>,
}

impl<'m> SideManifest<'m> {
    fn new(manifest: &'m Manifest) -> SideManifest<'m> {
        SideManifest {
            manifest,
            editor: Editor::new(manifest),
            selectors: rivals::by_key(manifest),
        }
    }

    fn entry(&self, id: SelectorId) -> &'m Entry {
        &self.manifest.entries[id.entry()]
    }

    fn about(&self, key: &SelectorKey) -> &[(SelectorId, PinKey)] {
        self.selectors.get(key).map_or(&[], Vec::as_slice)
    }
}

/// The text of each source, with the entries of both sides.
pub fn merge(
    ours: &Manifest,
    theirs: &Manifest,
    base: Option<&Manifest>,
) -> Result<(Vec<String>, Vec<Rivals>), Disagreement> {
    let (ours, theirs) = (SideManifest::new(ours), SideManifest::new(theirs));
    let mut comments = new_comments(&ours, &theirs);
    let mut merge = EntryMerge {
        ours,
        theirs,
        base: base.map(SideManifest::new),
        edits: Edits::default(),
        rivals: Vec::new(),
    };
    for index in 0..merge.theirs.manifest.entries.len() {
        merge.take_entry(index, comments.remove(&index).unwrap_or_default())?;
    }
    Ok((merge.ours.editor.apply(&merge.edits), merge.rivals))
}

/// The comments that only their side has, by the entry that they stand in or above.
fn new_comments(ours: &SideManifest, theirs: &SideManifest) -> HashMap<usize, Vec<String>> {
    let mut by_entry: HashMap<usize, Vec<String>> = HashMap::new();
    for (source, file) in theirs.editor.files.iter().enumerate() {
        let known: HashSet<_> = comments::texts(ours.editor.files[source].text).collect();
        let entries = theirs
            .manifest
            .entries
            .iter()
            .enumerate()
            .filter(|(_, it)| it.source == source);
        let ends: BTreeMap<_, _> = entries
            .filter_map(|(index, entry)| Some((file.end_of_line(entry)?, index)))
            .collect();
        for span in comments::spans(file.text) {
            let comment = file.text[span.clone()].trim_end();
            if let Some((_, index)) = ends
                .range(span.start..)
                .next()
                .filter(|_| !known.contains(comment))
            {
                by_entry.entry(*index).or_default().push(comment.to_owned());
            }
        }
    }
    by_entry
}

struct EntryMerge<'m> {
    ours: SideManifest<'m>,
    theirs: SideManifest<'m>,
    base: Option<SideManifest<'m>>,
    edits: Edits,
    rivals: Vec<Rivals>,
}

impl EntryMerge<'_> {
    fn take_entry(&mut self, index: usize, mut comments: Vec<String>) -> Result<(), Disagreement> {
        let entry = &self.theirs.manifest.entries[index];
        let mut new: BTreeMap<EntryKeys, Vec<TestSelector>> = BTreeMap::new();
        let mut partners = Vec::new();
        for (position, selector) in entry.selectors.iter().enumerate() {
            let id = SelectorId::new(index, position);
            let partner = self.partner(id);
            partners.extend(partner);
            let keys = match partner {
                Some(partner) => self.join(partner, id)?,
                None => Some(self.theirs.editor.keys(entry)),
            };
            if let Some(keys) = keys {
                new.entry(keys)
                    .or_default()
                    .push(TestSelector::of(selector));
            }
        }
        for (keys, tests) in new {
            // A count is for all the tests of its entry.
            let keys = if tests.len() < entry.selectors.len() {
                keys.without("count")
            } else {
                keys
            };
            let has_form = !entry.exception
                || self
                    .ours
                    .editor
                    .can_add_line(entry.source, &entry.selectors[0].written);
            if has_form {
                let (keys, comments) = (
                    (!entry.exception).then_some(keys),
                    std::mem::take(&mut comments),
                );
                self.edits.added.insert(NewEntry {
                    source: entry.source,
                    tests,
                    keys,
                    comments,
                });
            }
        }
        if let Some(partner) = partners.first().filter(|_| !comments.is_empty()) {
            self.edits
                .commented
                .entry(partner.entry())
                .or_default()
                .extend(comments);
        }
        Ok(())
    }

    /// Our selector for the same test with the same pin, or else with one that their side lacks.
    fn partner(&self, theirs: SelectorId) -> Option<SelectorId> {
        let entry = self.theirs.entry(theirs);
        let (key, pin) = (SelectorKey::of(entry, theirs.selector()), PinKey::of(entry));
        let (ours, others) = (self.ours.about(&key), self.theirs.about(&key));
        let same = ours.iter().filter(|(_, own)| *own == pin);
        let same = same.max_by_key(|(id, _)| self.ours.entry(*id).about.label == entry.about.label);
        let mut rivals = ours.iter().filter(|(id, own)| {
            let is_pin_against_pin = !entry.exception && !self.ours.entry(*id).exception;
            is_pin_against_pin && others.iter().all(|(_, other)| other != own)
        });
        same.or_else(|| rivals.next()).map(|(id, _)| *id)
    }

    /// Gives our selector what their side says of its bug. Returns the keys of an entry to add for
    /// their pin, if that is another.
    fn join(
        &mut self,
        ours: SelectorId,
        theirs: SelectorId,
    ) -> Result<Option<EntryKeys>, Disagreement> {
        let (our_entry, their_entry) = (self.ours.entry(ours), self.theirs.entry(theirs));
        let (our_keys, their_keys) = (
            self.ours.editor.keys(our_entry),
            self.theirs.editor.keys(their_entry),
        );
        let agreed = self.agreed_keys(theirs, &our_keys, &their_keys)?;
        let joined = with_personal_keys(our_keys.clone(), &agreed);
        if joined != our_keys {
            let test = TestSelector::of(&our_entry.selectors[ours.selector()]);
            self.edits.supersede(ours, None);
            self.edits
                .added
                .insert(NewEntry::new(our_entry.source, test, Some(joined)));
        }
        let (our_pin, their_pin) = (PinKey::of(our_entry), PinKey::of(their_entry));
        if our_pin == their_pin {
            return Ok(None);
        }
        let key = SelectorKey::of(their_entry, theirs.selector());
        self.rivals.push(Rivals {
            key,
            ours: our_pin,
            theirs: their_pin,
        });
        Ok(Some(with_personal_keys(their_keys, &agreed)))
    }

    fn agreed_keys(
        &self,
        id: SelectorId,
        ours: &EntryKeys,
        theirs: &EntryKeys,
    ) -> Result<EntryKeys, Disagreement> {
        let entry = self.theirs.entry(id);
        let base = self.base.as_ref().and_then(|base| {
            match base.about(&SelectorKey::of(entry, id.selector())) {
                [] => Some(EntryKeys::default()),
                [(only, _)] => Some(base.editor.keys(base.entry(*only))),
                _ => None,
            }
        });
        let mut agreed = EntryKeys::default();
        for key in PERSONAL_KEYS {
            let base = base.as_ref().map(|base| base.get(key));
            let values = Values {
                ours: ours.get(key),
                theirs: theirs.get(key),
                base,
            };
            let value = match values.choose_or_keep() {
                Some(Winner::Ours) => values.ours,
                Some(Winner::Theirs) => values.theirs,
                None => {
                    let what = format!("`{key}` of `{}`", entry.selectors[id.selector()].written);
                    let offset = self.theirs.editor.files[entry.source].start_of_key(entry, key);
                    return Err(values.disagreement(entry.source, offset, what));
                }
            };
            if let Some(value) = value {
                agreed.set(key, value.to_owned());
            }
        }
        Ok(agreed)
    }
}

fn with_personal_keys(keys: EntryKeys, personal: &EntryKeys) -> EntryKeys {
    PERSONAL_KEYS
        .into_iter()
        .fold(keys, EntryKeys::without)
        .with_all(personal)
}
