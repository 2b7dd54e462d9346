# Builds the tests once, runs them in shards, and judges all the reports together.
stages: [build, test, verdict]
default:
  image: rust:latest
  before_script:
    - export PATH="$PWD/tools/bin:$PATH"

build:
  stage: build
  cache: { key: tools, paths: [tools] }
  script:
    - cargo install --locked --root tools --git "$XFAIL_GIT" cargo-xfail
    - cargo install --locked --root tools cargo-nextest
    - cargo nextest archive --workspace --archive-file tests.tar.zst
  artifacts: { paths: [tools, tests.tar.zst] }

shard:
  stage: test
  parallel: 3
  script:
    - cargo xfail --nextest --archive-file tests.tar.zst --workspace-remap .
      --partition "hash:$CI_NODE_INDEX/$CI_NODE_TOTAL" --output "json=shard$CI_NODE_INDEX.json"
  artifacts: { when: always, paths: ["shard*.json"] }

doc:
  stage: test
  script:
    - cargo xfail --workspace --doc --output json=doc.json
  artifacts: { when: always, paths: [doc.json] }

verdict:
  stage: verdict
  when: always
  script:
    - cargo xfail report shard*.json doc.json --output junit=junit.xml
  artifacts:
    when: always
    reports: { junit: junit.xml }
