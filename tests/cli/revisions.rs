//! Finding the manifests of an earlier revision, however the repository is laid out.

use crate::git::{Git, git_is_missing, repository, repository_with_manifest};
use crate::support::{Project, Run, package};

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
    let member = "my work/crates/a";
    project.write("my work/b/xfail/a.txt", "one\r\ntwo\r\n");
    project.xfail_in(member, "check --no-growth main").exits(0);
    project
        .xfail_in(member, "list --changes main")
        .exits(0)
        .says("0 fixed, 0 found, 0 changed");
    project.write("my work/b/xfail/a.txt", "one\n...\n");
    project
        .xfail_in(member, "check --no-growth main")
        .exits(100)
        .says("`match.text` changed");

    project.git("rm -qrf */b/xfail.toml */b/xfail/a.txt");
    project.write(
        "my work/xfail.toml",
        "[tests]\na = { match.text = \"one\\ntwo\", package = 'b' }",
    );
    project.xfail_in(member, "check --no-growth main").exits(0);
    project.write(
        "my work/xfail.toml",
        "[tests]\na = { match.text = \"one\\ntwo\" }",
    );
    project
        .xfail_in(member, "check --no-growth main")
        .exits(100)
        .says("its scope takes in more");
}

#[test]
fn a_checkout_with_other_line_ends_has_not_grown() {
    if git_is_missing() {
        return;
    }
    let text = "[tests]\na.match.contains = '''\none\ntwo'''\n";
    repository_with_manifest(text)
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
    let project = repository_with_manifest("[tests]\nold = true");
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
    let project = repository_with_manifest("[tests]\na = tru");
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
    project
        .xfail_in("shallow", "check --no-growth HEAD~1")
        .exits(2)
        .says("shallow")
        .says("fetch-depth: 0");
    project.git("-C shallow fetch -q --depth 1 origin tag broken");
    project
        .xfail_in("shallow", "check --no-growth broken")
        .exits(2)
        .says("lacks the commit where HEAD parted");
    project
        .xfail_in("shallow", "list --history")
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
    let project = repository_with_manifest("[settings]\nflaky = 'deny'\n[tests]\na = true\n");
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
    let member = repository_with_manifest("[tests]\nt = true\n");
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
