//! Grouping the words of a command line into flags with their values.

/// A flag with its value, or a positional argument.
#[derive(Clone, Debug, PartialEq)]
pub struct Arg {
    /// The long name where there is one. Empty for a positional argument.
    pub name: String,
    pub value: Option<String>,
    pub words: Vec<String>,
}

/// `short` gives the long names of short flags, and `takes` says whether a flag takes the word
/// after it as its value.
pub fn group(
    words: &[String],
    short: &[(&str, &str)],
    takes: impl Fn(&str, &str) -> bool,
) -> Vec<Arg> {
    let mut words: std::collections::VecDeque<_> = words.iter().cloned().collect();
    let mut args = Vec::new();
    while let Some(mut word) = words.pop_front() {
        if !word.starts_with('-') || word == "-" {
            args.push(Arg {
                name: String::new(),
                value: Some(word.clone()),
                words: vec![word],
            });
            continue;
        }
        let is_long = word.starts_with("--");
        let end = if is_long {
            word.find('=').unwrap_or(word.len())
        } else {
            word.ceil_char_boundary(2)
        };
        let long = short
            .iter()
            .find(|(short, _)| *short == &word[..end])
            .map(|(_, long)| *long);
        let name = long.unwrap_or(&word[..end]).to_owned();
        // `-rq` is `-r -q`.
        if long.is_some() && end < word.len() && !takes(&name, "") {
            words.push_front(format!("-{}", word.split_off(end)));
        }
        let rest = &word[end..];
        let attached =
            (!rest.is_empty()).then(|| rest.strip_prefix('=').unwrap_or(rest).to_owned());
        let next = words.pop_front_if(|next| attached.is_none() && takes(&name, next));
        let value = attached.or(next.clone());
        args.push(Arg {
            name,
            value,
            words: [word].into_iter().chain(next).collect(),
        });
    }
    args
}
