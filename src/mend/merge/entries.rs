//! Adding their side's entries to ours.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::choice::{Disagreement, Values, Winner};
use super::rivals::{self, PinKey, PinnedSelector, Rivals, SelectorKey};
use crate::manifest::{Entry, Manifest, SelectorId};
use crate::mend::edit::{Editor, Edits, EntryKeys, EntryValue, NewEntry, TestSelector, comments};

/// The keys that a person chooses. They neither say which tests an entry is for, nor follow from a
/// run.
const PERSONAL_KEYS: [&str; 11] = [
    "bug", "label", "issue", "owner", "since", "expires", "fix-by", "flaky", "run", "isolate",
    "timeout",
];

/// One side's manifest, ready to be asked about.
struct SideManifest<'m> {
    manifest: &'m Manifest,
    editor: Editor<'m>,
    selectors: HashMap<SelectorKey, Vec<PinnedSelector>>,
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

    /// The index of each entry of a file, by where its last line ends.
    fn entries_by_end(&self, source: usize) -> BTreeMap<usize, usize> {
        let mut entries = BTreeMap::new();
        for (index, entry) in self.manifest.entries.iter().enumerate() {
            if entry.source == source
                && let Some(end) = self.editor.files[source].end_of_line(entry)
            {
                entries.insert(end, index);
            }
        }
        entries
    }

    fn about(&self, key: &SelectorKey) -> &[PinnedSelector] {
        self.selectors.get(key).map_or(&[], Vec::as_slice)
    }
}

pub struct MergedEntries {
    /// The text of each source, with the entries of both sides.
    pub texts: Vec<String>,
    pub rivals: Vec<Rivals>,
}

pub fn merge(
    ours: &Manifest,
    theirs: &Manifest,
    base: Option<&Manifest>,
) -> Result<MergedEntries, Disagreement> {
    let mut merge = EntryMerge {
        ours: SideManifest::new(ours),
        theirs: SideManifest::new(theirs),
        base: base.map(SideManifest::new),
        edits: Edits::default(),
        rivals: Vec::new(),
    };
    let mut comments = new_comments(&merge.ours, &merge.theirs);
    for index in 0..theirs.entries.len() {
        merge.take_entry(index, comments.remove(&index).unwrap_or_default())?;
    }
    Ok(MergedEntries {
        texts: merge.ours.editor.apply(&merge.edits),
        rivals: merge.rivals,
    })
}

/// The comments that only their side has, by the entry that they stand in or above.
fn new_comments(ours: &SideManifest, theirs: &SideManifest) -> HashMap<usize, Vec<String>> {
    let mut by_entry: HashMap<usize, Vec<String>> = HashMap::new();
    for (source, file) in theirs.editor.files.iter().enumerate() {
        let known: HashSet<_> = comments::texts(ours.editor.files[source].text).collect();
        let entries = theirs.entries_by_end(source);
        for span in comments::spans(file.text) {
            let comment = file.text[span.clone()].trim_end();
            if !known.contains(comment)
                && let Some((_, index)) = entries.range(span.start..).next()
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
    /// Takes one of their entries. Its comments go to the first entry that is added for it, or else
    /// to the first of ours that it joins.
    fn take_entry(&mut self, index: usize, mut comments: Vec<String>) -> Result<(), Disagreement> {
        let entry = &self.theirs.manifest.entries[index];
        let mut new: BTreeMap<EntryKeys, Vec<TestSelector>> = BTreeMap::new();
        let mut first_partner = None;
        for (position, selector) in entry.selectors.iter().enumerate() {
            let id = SelectorId::new(index, position);
            let partner = self.partner(id);
            first_partner = first_partner.or(partner);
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
        if self.can_add(entry) {
            for (keys, tests) in new {
                let comments = std::mem::take(&mut comments);
                self.edits.add(part_of(entry, tests, keys, comments));
            }
        }
        if let Some(partner) = first_partner
            && !comments.is_empty()
        {
            let above = self.edits.commented.entry(partner.entry()).or_default();
            above.extend(comments);
        }
        Ok(())
    }

    /// An exception can only be a line of `[tests]`, where our side may have taken its name.
    fn can_add(&self, entry: &Entry) -> bool {
        let name = &entry.selectors[0].written;
        !entry.exception || self.ours.editor.can_add_line(entry.source, name)
    }

    /// Our selector for the same test with the same pin, or else with a pin that their side lacks.
    fn partner(&self, theirs: SelectorId) -> Option<SelectorId> {
        let entry = self.theirs.entry(theirs);
        let key = SelectorKey::of(entry, theirs.selector());
        let pin = PinKey::of(entry);
        let ours = self.ours.about(&key);
        // Of several with the pin, one with the same label is preferred.
        let same = ours
            .iter()
            .filter(|own| own.pin == pin)
            .max_by_key(|own| self.ours.entry(own.id).about.label == entry.about.label);
        if let Some(same) = same {
            return Some(same.id);
        }
        let all_theirs = self.theirs.about(&key);
        let rival = ours.iter().find(|own| {
            let is_pin_against_pin = !entry.exception && !self.ours.entry(own.id).exception;
            is_pin_against_pin && all_theirs.iter().all(|other| other.pin != own.pin)
        })?;
        Some(rival.id)
    }

    /// Gives our selector what their side says of its bug. Returns the keys of an entry to add for
    /// their pin, if that differs from ours.
    fn join(
        &mut self,
        ours: SelectorId,
        theirs: SelectorId,
    ) -> Result<Option<EntryKeys>, Disagreement> {
        let our_entry = self.ours.entry(ours);
        let their_entry = self.theirs.entry(theirs);
        let our_keys = self.ours.editor.keys(our_entry);
        let their_keys = self.theirs.editor.keys(their_entry);
        let agreed = self.agreed_keys(theirs, &our_keys, &their_keys)?;
        let joined = with_personal_keys(our_keys.clone(), &agreed);
        if joined != our_keys {
            let test = TestSelector::of(&our_entry.selectors[ours.selector()]);
            self.edits.supersede(ours);
            self.edits
                .add(NewEntry::new(our_entry.source, test, joined));
        }
        let our_pin = PinKey::of(our_entry);
        let their_pin = PinKey::of(their_entry);
        if our_pin == their_pin {
            return Ok(None);
        }
        self.rivals.push(Rivals {
            key: SelectorKey::of(their_entry, theirs.selector()),
            ours: our_pin,
            theirs: their_pin,
        });
        Ok(Some(with_personal_keys(their_keys, &agreed)))
    }

    /// The personal keys that both sides' entries are to have. `id` is their selector.
    fn agreed_keys(
        &self,
        id: SelectorId,
        ours: &EntryKeys,
        theirs: &EntryKeys,
    ) -> Result<EntryKeys, Disagreement> {
        let base = self.base_keys(id);
        let mut agreed = EntryKeys::default();
        for key in PERSONAL_KEYS {
            let values = Values {
                ours: ours.get(key),
                theirs: theirs.get(key),
                base: base.as_ref().map(|base| base.get(key)),
            };
            let value = match values.choose_or_keep() {
                Some(Winner::Ours) => values.ours,
                Some(Winner::Theirs) => values.theirs,
                None => return Err(self.disagreement(&values, id, key)),
            };
            if let Some(value) = value {
                agreed.set(key, value.to_owned());
            }
        }
        Ok(agreed)
    }

    /// The keys that their selector had in the base. `None` if that is not shown, or had several.
    fn base_keys(&self, theirs: SelectorId) -> Option<EntryKeys> {
        let base = self.base.as_ref()?;
        let key = SelectorKey::of(self.theirs.entry(theirs), theirs.selector());
        match base.about(&key) {
            [] => Some(EntryKeys::default()),
            [only] => Some(base.editor.keys(base.entry(only.id))),
            _ => None,
        }
    }

    fn disagreement(&self, values: &Values, theirs: SelectorId, key: &str) -> Disagreement {
        let entry = self.theirs.entry(theirs);
        let what = format!(
            "`{key}` of `{}`",
            entry.selectors[theirs.selector()].written
        );
        let offset = self.theirs.editor.files[entry.source].start_of_key(entry, key);
        values.disagreement(entry.source, offset, what)
    }
}

/// A new entry for some or all of the tests of their entry.
fn part_of(
    entry: &Entry,
    tests: Vec<TestSelector>,
    keys: EntryKeys,
    comments: Vec<String>,
) -> NewEntry {
    let value = if entry.exception {
        EntryValue::Exception
    } else if tests.len() < entry.selectors.len() {
        // A count is for all the tests of its entry.
        EntryValue::Keys(keys.without("count"))
    } else {
        EntryValue::Keys(keys)
    };
    NewEntry {
        source: entry.source,
        tests,
        value,
        comments,
    }
}

fn with_personal_keys(mut keys: EntryKeys, personal: &EntryKeys) -> EntryKeys {
    for key in PERSONAL_KEYS {
        keys = keys.without(key);
    }
    keys.with_all(personal)
}
