//! Finding the tests that do something, where only a group of them can be watched.

use anyhow::Result;

use crate::process;

/// The tests for which `shows` is true when each is alone. Groups are halved to find them, and a
/// group for which `shows` is false is not looked into.
pub fn bisect(
    names: &[String],
    mut shows: impl FnMut(&[String]) -> Result<bool>,
) -> Result<Vec<String>> {
    let mut found = Vec::new();
    let mut groups = vec![names];
    while let Some(group) = groups.pop() {
        if group.is_empty() || process::interrupted() || !shows(group)? {
            continue;
        }
        if let [name] = group {
            found.push(name.clone());
        } else {
            let (first, second) = group.split_at(group.len() / 2);
            groups.extend([second, first]);
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_among_a_thousand_are_found_in_a_few_dozen_runs() {
        let names: Vec<_> = (0..1000).map(|number| number.to_string()).collect();
        let mut runs = 0;
        let found = bisect(&names, |group| {
            runs += 1;
            Ok(group.iter().any(|name| name == "7" || name == "640"))
        });
        assert_eq!(found.unwrap(), ["7", "640"]);
        assert!(runs <= 40, "{runs}");
    }

    #[test]
    fn what_only_two_tests_do_together_is_blamed_on_neither() {
        let names = ["a", "b"].map(String::from);
        assert!(
            bisect(&names, |group| Ok(group.len() == 2))
                .unwrap()
                .is_empty()
        );
    }
}
