//! Grouping the words of a command line into flags with their values.

use std::collections::VecDeque;

/// The name of an argument that is not a flag.
pub const POSITIONAL: &str = "";

/// A flag with its value, or a positional argument.
#[derive(Clone, Debug, PartialEq)]
pub struct Arg {
    /// The long name where there is one, or [`POSITIONAL`].
    pub name: String,
    pub value: Option<String>,
    /// As typed.
    pub words: Vec<String>,
}

impl Arg {
    pub fn positional(word: String) -> Arg {
        Arg {
            name: POSITIONAL.to_owned(),
            value: Some(word.clone()),
            words: vec![word],
        }
    }
}

/// `short` gives the long names of short flags, and `takes` says whether a flag takes the word
/// after it as its value.
pub fn group(
    words: &[String],
    short: &[(&str, &str)],
    takes: impl Fn(&str, &str) -> bool,
) -> Vec<Arg> {
    let mut words: VecDeque<_> = words.iter().cloned().collect();
    let mut args = Vec::new();
    while let Some(word) = words.pop_front() {
        if word.starts_with('-') && word != "-" {
            args.push(read_flag(word, &mut words, short, &takes));
        } else {
            args.push(Arg::positional(word));
        }
    }
    args
}

/// The flag that `word` starts with. Its value may be taken from the `following` words.
fn read_flag(
    mut word: String,
    following: &mut VecDeque<String>,
    short: &[(&str, &str)],
    takes: impl Fn(&str, &str) -> bool,
) -> Arg {
    let end = end_of_name(&word);
    let long = long_name(&word[..end], short);
    let name = long.unwrap_or(&word[..end]).to_owned();
    // `-rq` is `-r -q`.
    if long.is_some() && end < word.len() && !takes(&name, "") {
        following.push_front(format!("-{}", word.split_off(end)));
    }
    let mut value = attached_value(&word[end..]);
    let mut words = vec![word];
    if value.is_none()
        && let Some(next) = following.pop_front_if(|next| takes(&name, next))
    {
        value = Some(next.clone());
        words.push(next);
    }
    Arg { name, value, words }
}

fn end_of_name(word: &str) -> usize {
    if word.starts_with("--") {
        word.find('=').unwrap_or(word.len())
    } else {
        word.ceil_char_boundary(2)
    }
}

fn long_name<'a>(flag: &str, short: &[(&str, &'a str)]) -> Option<&'a str> {
    let (_, long) = short.iter().find(|(short, _)| *short == flag)?;
    Some(long)
}

/// The value in `--flag=VALUE` or `-fVALUE`, given what follows the name.
fn attached_value(rest: &str) -> Option<String> {
    if rest.is_empty() {
        return None;
    }
    Some(rest.strip_prefix('=').unwrap_or(rest).to_owned())
}
