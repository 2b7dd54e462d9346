//! `check --no-growth`, `list --changes` and `list --history`, on real repositories.

use serde_json::json;

use crate::git::{Git, git_is_missing, repository};
use crate::support::{Project, Run, package};

fn with_manifest(text: &str) -> Project {
    repository(Project::lib("compile_error!(\"nothing is built\");").with("xfail.toml", text))
}

#[test]
fn growth_fails_with_its_line_and_shrinking_passes() {
    if git_is_missing() {
        return;
    }
    let project = with_manifest("[tests]\na = { match = 'x' }\nb = true\n");
    project
        .xfail("check --no-growth main")
        .exits(0)
        .says("no growth since main");
    project.manifest("[tests]\na = { match = 'x', label = 'A' }\n");
    project.xfail("check --no-growth main").exits(0);
    project.manifest("[settings]\nxpass = 'warn'\n[tests]\nc = true\na = true\n");
    let ran = project.xfail("check --no-growth main").exits(100);
    ran.says("GROWTH `c` is newly listed\n  line      xfail.toml:4")
        .says("`match` was removed\n  line      xfail.toml:5\n  note      compare xfail.toml:2 at main")
        .says("`settings.xpass` went from deny to warn\n  line      xfail.toml:2")
        .says("3 problems");
    project.xfail("check").exits(0);
}

#[test]
fn a_manifest_that_was_not_there_is_empty_and_one_that_is_gone_forbids_nothing() {
    if git_is_missing() {
        return;
    }
    let project = repository(Project::lib(""));
    project.xfail("check --no-growth HEAD").exits(0);
    project.manifest("[[forbid]]\noutput = 'x'\n[tests]\na = true");
    project
        .xfail("check --no-growth HEAD")
        .exits(100)
        .says("`a` is newly listed");
    project.commit();
    project.git("rm -q xfail.toml");
    project
        .xfail("check --no-growth HEAD")
        .exits(100)
        .says("rule for `x` was removed");
}

#[test]
fn members_and_side_files_are_read_as_they_were_in_a_subfolder() {
    if git_is_missing() {
        return;
    }
    let entry = "[tests]\na = { match.text.from = 'xfail/a.txt' }";
    let project = repository(
        Project::empty()
            .with("my work/Cargo.toml", "[workspace]\nmembers = ['crates/?']")
            .with(
                "my work/crates/a/Cargo.toml",
                &package("a", "[dependencies]\nb.path = '../../b'"),
            )
            .with("my work/crates/a/src/lib.rs", "")
            .with("my work/b/Cargo.toml", &package("b", ""))
            .with("my work/b/src/lib.rs", "")
            .with("my work/b/xfail.toml", entry)
            .with("my work/b/xfail/a.txt", "one\ntwo\n")
            .with("my work/fixture/Cargo.toml", &package("fixture", ""))
            .with("my work/fixture/xfail.toml", "[tests]\nunrelated = true"),
    );
    let xfail = |args| {
        project
            .xfail_command(args)
            .current_dir(project.root.join("my work/crates/a"))
            .ran()
    };
    project.write("my work/b/xfail/a.txt", "one\r\ntwo\r\n");
    xfail("check --no-growth main").exits(0);
    xfail("list --changes main")
        .exits(0)
        .says("0 fixed, 0 found, 0 changed");
    project.write("my work/b/xfail/a.txt", "one\n...\n");
    xfail("check --no-growth main")
        .exits(100)
        .says("`match.text` changed");

    project.git("rm -qrf */b/xfail.toml */b/xfail/a.txt");
    project.write(
        "my work/xfail.toml",
        "[tests]\na = { match.text = \"one\\ntwo\", package = 'b' }",
    );
    xfail("check --no-growth main").exits(0);
    project.write(
        "my work/xfail.toml",
        "[tests]\na = { match.text = \"one\\ntwo\" }",
    );
    xfail("check --no-growth main")
        .exits(100)
        .says("its scope takes in more");
}

#[test]
fn a_checkout_with_other_line_ends_has_not_grown() {
    if git_is_missing() {
        return;
    }
    let text = "[tests]\na.match.contains = '''\none\ntwo'''\n";
    with_manifest(text)
        .manifest(&text.replace('\n', "\r\n"))
        .xfail("check --no-growth main")
        .exits(0);
}

#[cfg(unix)]
#[test]
fn a_linked_or_named_manifest_is_followed_into_the_past() {
    if git_is_missing() {
        return;
    }
    let project = Project::lib("").with("ci/known.toml", "[tests]\na = true");
    std::os::unix::fs::symlink("ci/known.toml", project.root.join("xfail.toml")).unwrap();
    let project = repository(project);
    for args in [
        "check --no-growth main",
        "check --no-growth main --xfail-file ci/known.toml",
    ] {
        project.write("ci/known.toml", "[tests]\na = 'label'");
        project.xfail(args).exits(0);
        project.write("ci/known.toml", "[tests]\nb = true");
        project.xfail(args).exits(100);
    }
}

#[test]
fn a_branch_is_compared_with_where_it_parted() {
    if git_is_missing() {
        return;
    }
    let project = with_manifest("[tests]\nold = true");
    project.git("branch topic");
    project.manifest("[tests]\nnew = true").commit();
    project.git("checkout -q topic");
    project.commit_on("2030-02-01");
    project
        .xfail("check --no-growth main")
        .exits(0)
        .says("(the merge base with main)");
    project
        .manifest("[tests]\nold = true\nnew = true")
        .xfail("check --no-growth main")
        .exits(100);
}

#[test]
fn a_revision_that_cannot_be_had_is_an_error_with_its_cause() {
    if git_is_missing() {
        return;
    }
    Project::lib("")
        .xfail("check --no-growth main")
        .exits(2)
        .says("no usable repository");
    let project = with_manifest("[tests]\na = tru");
    project.git("tag broken");
    project.manifest("[[forbid]]\noutput = 'x'").commit();
    project
        .xfail("check --no-growth broken")
        .exits(101)
        .says("at broken")
        .says("xfail.toml:2");
    project
        .xfail("list --changes nothing")
        .exits(2)
        .says("git knows no revision `nothing`");
    project
        .xfail("check --no-growth=")
        .exits(2)
        .says("the revision is empty");
    project
        .xfail("check --no-growth HEAD:xfail.toml")
        .exits(2)
        .says("no revision");
    for option in ["--output=written", "--all", "-h"] {
        project
            .xfail(&format!("check --no-growth={option}"))
            .exits(2)
            .says("no revision");
    }
    assert!(!project.has("written"));

    project.git("clone -q --depth 1 --no-local . shallow");
    let shallow = |args| {
        project
            .xfail_command(args)
            .current_dir(project.root.join("shallow"))
            .ran()
    };
    shallow("check --no-growth HEAD~1")
        .exits(2)
        .says("shallow")
        .says("fetch-depth: 0");
    project.git("-C shallow fetch -q --depth 1 origin tag broken");
    shallow("check --no-growth broken")
        .exits(2)
        .says("lacks the commit where HEAD parted");
    shallow("list --history")
        .exits(0)
        .says("the history is cut");

    let blob = project.git("rev-parse HEAD:xfail.toml");
    std::fs::remove_file(
        project
            .root
            .join(".git/objects")
            .join(&blob[..2])
            .join(&blob[2..]),
    )
    .unwrap();
    project
        .manifest("")
        .xfail("check --no-growth HEAD")
        .exits(101)
        .says("lacks the object");
}

#[test]
fn on_github_growth_is_annotated_and_the_changes_are_summarized() {
    if git_is_missing() {
        return;
    }
    let project = with_manifest("[tests]\na = 'Old bug'");
    project.manifest("[tests]\n\nb = 'New bug'");
    let vars = "GITHUB_ACTIONS=true GITHUB_STEP_SUMMARY=summary.md";
    let ran = project
        .xfail_with(vars, "check --no-growth main")
        .exits(100);
    ran.says("::error file=xfail.toml,line=3,title=growth::`b` is newly listed");
    let summary = project.read("summary.md");
    assert_eq!(
        summary,
        project
            .xfail("list --changes main --format markdown")
            .exits(0)
            .stdout
            + "\n"
    );
    assert!(summary.contains("### Found\n\n| bug | tests |\n| --- | --- |\n| New bug | 1 |"));
}

#[test]
fn changes_are_release_notes_in_every_format() {
    if git_is_missing() {
        return;
    }
    let project =
        with_manifest("[tests]\na = { label = 'Lost <b>', issue = 1 }\nb = 'Slow'\nc = 'Slow'");
    project.git("tag -a -m release v1");
    project.manifest(
        "[settings]\nissue-url = 'https://example.org/{}'\n[tests]\nb = 'Slow'\nd = 'A | B'",
    );
    assert_eq!(
        project
            .xfail("list --changes v1 --format markdown")
            .exits(0)
            .stdout,
        "## Known issues since v1\n\n\
         ### Fixed\n\n| bug | issue | tests |\n| --- | --- | --- |\n| Lost &lt;b&gt; | [#1](https://example.org/1) | 1 |\n\n\
         ### Found\n\n| bug | tests |\n| --- | --- |\n| A \\| B | 1 |\n\n\
         ### Changed\n\n| bug | change |\n| --- | --- |\n| Slow | no longer listed: c |\n"
    );
    project
        .xfail("list --changes v1")
        .exits(0)
        .says("Since v1: 1 fixed, 1 found, 1 changed");
    let report = project.json("list --changes v1").exits(0).report();
    assert_eq!(report["base"], project.git("rev-parse HEAD"));
    assert_eq!(
        [&report["fixed"][0]["issue"], &report["found"][0]["label"]],
        [&json!(1), &json!("A | B")]
    );
    assert_eq!(
        report["changed"][0]["changes"],
        json!(["no longer listed: c"])
    );
}

#[test]
fn the_history_goes_by_tag_or_else_by_month() {
    if git_is_missing() {
        return;
    }
    let project = repository(Project::lib(""));
    let steps = [
        ("2030-02-01", "[tests]\na = true"),
        (
            "2030-02-20",
            "[tests]\na = 'x'\nb = 'x'\n'c*' = { count = 5 }\nca = false",
        ),
        ("2030-03-01", "[tests]\nbroken"),
        ("2030-04-01", "[tests]\n'a*' = true"),
    ];
    for (date, manifest) in steps {
        project.manifest(manifest).commit_on(date);
    }
    project.manifest("");
    let history = || {
        let report = project.json("list --history").exits(0).report();
        let points = report["history"].as_array().unwrap().iter();
        let point = |it: &serde_json::Value| {
            format!(
                "{} {} {} {}",
                it["revision"].as_str().unwrap(),
                it["bugs"],
                it["tests"],
                it["patterns"]
            )
        };
        (
            points.map(point).collect::<Vec<_>>().join(", "),
            report["skipped"][0]["revision"].clone(),
        )
    };
    assert_eq!(
        history(),
        (
            "2030-01 0 0 0, 2030-02 2 7 0, 2030-04 1 0 1, now 0 0 0".into(),
            json!("2030-03")
        )
    );

    for tag in [
        "v0.9 HEAD~3",
        "-a -m release v0.10 HEAD~2",
        "bad HEAD~1",
        "a#1; HEAD",
        "blob HEAD:xfail.toml",
    ] {
        project.git(&format!("tag {tag}"));
    }
    assert_eq!(
        history(),
        (
            "v0.9 1 1 0, v0.10 2 7 0, a#1; 1 0 1, now 0 0 0".into(),
            json!("bad")
        )
    );
    let bars = project
        .xfail("list --history")
        .exits(0)
        .says("note: skipped bad: xfail.toml:2")
        .stdout;
    assert_eq!(
        bars.lines()
            .map(|line| line.matches('█').count())
            .collect::<Vec<_>>(),
        [0, 9, 60, 9, 0]
    );
    let chart = project.xfail("list --history --format markdown").exits(0);
    chart
        .says("x-axis [\"v0.9\", \"v0.10\", \"a#35;1#59;\", \"now\"]")
        .says("bar [1, 7, 1, 0]\n    line [1, 2, 1, 0]");
}

#[test]
fn keys_that_move_into_a_bug_are_no_change_and_a_rename_is_one() {
    if git_is_missing() {
        return;
    }
    let keys = "label = 'L', issue = 7, expires = 2099-01-31";
    let project = with_manifest(&format!(
        "[tests]\na = {{ {keys} }}\nb = {{ {keys} }}\nold.match = 'x'"
    ));
    let moved =
        format!("bugs.x = {{ {keys} }}\n[tests]\na.bug = 'x'\nb.bug = 'x'\nold.match = 'x'");
    project
        .manifest(&moved)
        .xfail("check --no-growth main")
        .exits(0);
    project
        .xfail("list --changes main")
        .exits(0)
        .says("0 fixed, 0 found, 0 changed");
    project
        .manifest(&moved.replace("2099", "2100"))
        .xfail("check --no-growth main")
        .exits(100);
    project
        .xfail("list --changes main --bug 7")
        .exits(0)
        .says("0 fixed, 0 found, 1 changed");
    project.manifest(&moved.replace("old", "new"));
    project
        .xfail("list --changes main")
        .exits(0)
        .says("0 fixed, 0 found, 1 changed")
        .says("newly listed: new");
    project
        .xfail("list --changes main --bug 7")
        .exits(0)
        .says("0 changed");
}

#[test]
fn allowed_growth_is_shown_and_annotated_as_a_notice() {
    if git_is_missing() {
        return;
    }
    let project = with_manifest("[tests]\n");
    project.manifest("[tests]\na = { issue = 9, match.text = 'x' }\n");
    project
        .xfail("check --no-growth main --allow renamed")
        .exits(100);
    let ran = project.xfail_with(
        "GITHUB_ACTIONS=true",
        "check --no-growth main --allow renamed,filed",
    );
    ran.exits(0)
        .says("allowed as `filed`")
        .says("::notice file=xfail.toml,line=2")
        .says("only allowed growth");
    project.xfail("check --allow filed").exits(2);
}

fn workspace(members: &str) -> Project {
    Project::empty()
        .with(
            "Cargo.toml",
            &format!("[workspace]\nresolver = '2'\nmembers = {members}\n"),
        )
        .with("parts/a/Cargo.toml", &package("a", ""))
        .with("parts/a/src/lib.rs", "")
        .with("parts/b/Cargo.toml", &package("b", ""))
        .with("parts/b/src/lib.rs", "")
        .with(
            "parts/b/xfail.toml",
            "[tests]\nt = 'Pays twice'\n[[forbid]]\noutput = 'x'\n",
        )
}

#[test]
fn a_manifest_that_nothing_reads_is_a_problem_and_has_fixed_no_bug() {
    if git_is_missing() {
        return;
    }
    let project = repository(workspace("['parts/*']"));
    project.write(
        "Cargo.toml",
        project.read("Cargo.toml") + "exclude = ['parts/b']",
    );
    project
        .xfail("check --no-growth main")
        .exits(100)
        .says("nothing reads parts/b/xfail.toml");
    project
        .xfail("list --changes main")
        .exits(0)
        .says("nothing reads")
        .never_says("Pays twice");
}

#[test]
fn a_workspace_that_moves_must_take_its_manifest_along() {
    if git_is_missing() {
        return;
    }
    let project = with_manifest("[settings]\nflaky = 'deny'\n[tests]\na = true\n");
    std::fs::create_dir(project.root.join("rust")).unwrap();
    project.git("mv Cargo.toml src rust");
    let check = "check --manifest-path rust/Cargo.toml --no-growth main";
    project
        .xfail(check)
        .exits(100)
        .says("nothing reads xfail.toml")
        .says("settings.flaky");
    project.git("mv xfail.toml rust");
    project.xfail(check).exits(0);
}

#[test]
fn a_clean_sparse_checkout_has_not_grown_and_hides_no_growth() {
    if git_is_missing() {
        return;
    }
    let project = repository(workspace("['parts/*']"));
    project.git("tag before");
    project.write(
        "parts/b/xfail.toml",
        project.read("parts/b/xfail.toml").replace("\nt =", "\nu ="),
    );
    project.commit();
    project.git("sparse-checkout set parts/a");
    assert!(!project.has("parts/b"));
    project.xfail("check --no-growth HEAD").exits(0);
    project
        .xfail("check --no-growth before")
        .exits(100)
        .says("`u` is newly listed");
}

#[test]
fn a_submodules_manifest_is_read_at_the_commit_that_was_recorded() {
    if git_is_missing() {
        return;
    }
    let member = with_manifest("[tests]\nt = true\n");
    let project = repository(workspace("['parts/a', 'p']"));
    project.git(&format!(
        "-c protocol.file.allow=always submodule add -q {} p",
        member.root.display()
    ));
    project.commit();
    project
        .xfail("check --no-growth HEAD")
        .exits(0)
        .says("p/xfail.toml");
    project.write("p/xfail.toml", "[tests]\nt = true\nu = true\n");
    project
        .xfail("check --no-growth HEAD")
        .exits(100)
        .says("`u` is newly listed")
        .never_says("`t`");
}

#[test]
fn a_clean_tree_has_not_grown_behind_a_filter_or_in_a_hook() {
    if git_is_missing() {
        return;
    }
    let project = Project::lib("").with(".gitattributes", "xfail.toml ident");
    let project = repository(project.with("xfail.toml", "[tests]\nt.match.text = '$Id$'\n"));
    std::fs::remove_file(project.root.join("xfail.toml")).unwrap();
    project.git("checkout xfail.toml");
    assert!(project.read("xfail.toml").contains("$Id: "));
    project.xfail("check --no-growth HEAD").exits(0);

    let mut in_hook = project.xfail_command("check --no-growth HEAD");
    in_hook
        .current_dir(project.root.join("src"))
        .env("GIT_DIR", project.root.join(".git"));
    in_hook
        .env("GIT_WORK_TREE", "src")
        .env("GIT_INDEX_FILE", ".git/index")
        .ran()
        .exits(0);
}

#[test]
fn a_deleted_test_under_a_pattern_has_a_green_path() {
    if git_is_missing() {
        return;
    }
    let project = Project::lib("#[test] fn a1() { panic!() }");
    let project = repository(project.with(
        "xfail.toml",
        "[tests]\n'a*' = true\na2.match = 'x'\na3 = false\n",
    ));
    project.xfail("").exits(100);
    project.xfail("prune").exits(0);
    project
        .xfail("")
        .exits(0)
        .says("only keeps that name out of a pattern");
    project.xfail("check --no-growth main").exits(0);
    project.write("src/lib.rs", "#[test] fn a1() {}");
    project.xfail("prune").exits(0);
    assert_eq!(project.read("xfail.toml").trim(), "[tests]");
}

#[test]
fn the_history_leaves_out_the_tags_of_other_branches() {
    if git_is_missing() {
        return;
    }
    let project = with_manifest("[tests]\na = true\n");
    project.git("tag ours");
    project.git("checkout -q -b other");
    project.commit_on("2030-02-01");
    project.git("tag theirs");
    project.git("checkout -q main");
    project
        .xfail("list --history")
        .exits(0)
        .says("ours")
        .never_says("theirs");
}
