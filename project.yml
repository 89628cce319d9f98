title: "Graph-based dependency parsing with spacy-mst"
description: |
  Trains, scores and packages a parser. The `demo` workflow runs offline on a small sample. The
  `all` workflow uses UD English-EWT, any other UD treebank, or your own:

      spacy project run all . --vars.source French-Sequoia
      spacy project run all . --vars.lang da --vars.train train.conllu --vars.dev dev.conllu --vars.test test.conllu

  The `distill` workflow has a transformer learn the treebank, and then teach a fast pipeline from
  your plain text:

      spacy project run distill . --vars.source Hungarian-Szeged --vars.text hu.txt.gz

vars:
  # As for `spacy mst train`. A source takes the place of train, dev and test, and may tell the lang.
  source: ""
  # With its `r`, since the runner would read 2.10 as 2.1.
  release: ""
  lang: "en"
  config: "configs/default.cfg"
  train: "assets/en_ewt-ud-train.conllu"
  dev: "assets/en_ewt-ud-dev.conllu"
  test: "assets/en_ewt-ud-test.conllu"
  # For `distill`: a file or folder of plain text, and the two pipelines.
  text: "assets/text.txt"
  # configs/accurate.cfg suits a language that no transformer knows.
  teacher_config: "configs/transformer.cfg"
  transformer: "FacebookAI/xlm-roberta-base"
  # As for `spacy mst distill`. A name, unlike a file, is fitted to the amount of text.
  student_config: "accurate"
  workers: 1
  # The package is named LANG_NAME.
  name: "mst"
  version: "0.1.0"
  # The credit in the package's meta. A UD source and English-EWT bring their own.
  treebank: ""
  treebank_authors: ""
  treebank_license: ""
  treebank_url: ""

directories: ["assets", "corpus", "metrics", "packages", "training"]

assets:
  - dest: "assets/en_ewt-ud-train.conllu"
    url: "https://raw.githubusercontent.com/UniversalDependencies/UD_English-EWT/r2.16/en_ewt-ud-train.conllu"
    checksum: "fa9865539033efcf99ea90f8b93d6646"
  - dest: "assets/en_ewt-ud-dev.conllu"
    url: "https://raw.githubusercontent.com/UniversalDependencies/UD_English-EWT/r2.16/en_ewt-ud-dev.conllu"
    checksum: "cb1da95ff28a449cb9bc286c922e15e1"
  - dest: "assets/en_ewt-ud-test.conllu"
    url: "https://raw.githubusercontent.com/UniversalDependencies/UD_English-EWT/r2.16/en_ewt-ud-test.conllu"
    checksum: "01630da0129f8600ef761dbcfd18b9e2"

workflows:
  all: [fetch, convert, train, evaluate, package]
  distill: [check-text, fetch, convert, train-teacher, train-student, evaluate, package]
  demo: [demo-train, demo-show]
  papers: [fetch, compare]

# A command with quotes runs through scripts/unquote.py, for the sake of Windows.
commands:
  - name: fetch
    help: "Download the treebank if it is missing, and verify it"
    script:
      - >-
        python scripts/unquote.py scripts/treebank.py "--source=${vars.source}" "--release=${vars.release}"
        -- fetch "${vars.train}" "${vars.dev}" "${vars.test}"

  - name: convert
    help: "Convert the training and development files to spaCy's format"
    script:
      - >-
        python scripts/unquote.py scripts/treebank.py "--source=${vars.source}" "--release=${vars.release}"
        -- convert "${vars.train}" "${vars.dev}"
    outputs: ["corpus/train.spacy", "corpus/dev.spacy", "corpus/treebank.json"]
    # A source's files cannot be listed as deps. The same files give the same outputs.
    no_skip: true

  - name: train
    help: "Train the pipeline"
    script:
      - 'python scripts/unquote.py scripts/treebank.py -- train "${vars.config}" "${vars.lang}"'
    deps: ["${vars.config}", "corpus/train.spacy", "corpus/dev.spacy", "corpus/treebank.json"]
    outputs: ["training/pipeline/model-best"]

  - name: check-text
    help: "Make sure that the plain text is there, before the teacher trains"
    script:
      - 'python scripts/unquote.py scripts/treebank.py -- check_text "${vars.text}"'

  - name: train-teacher
    help: "Train a slow and accurate pipeline on the treebank"
    script:
      - >-
        python scripts/unquote.py scripts/treebank.py "--source=${vars.source}" "--release=${vars.release}"
        -- train_teacher "${vars.teacher_config}" "${vars.transformer}" "${vars.lang}"
        "${vars.train}" "${vars.dev}" "${vars.test}"
    deps: ["${vars.teacher_config}", "corpus/train.spacy", "corpus/dev.spacy", "corpus/treebank.json"]
    outputs: ["training/teacher/model-best"]

  - name: train-student
    help: "Have the teacher label the text, and train the pipeline on that and the treebank"
    script:
      - >-
        python scripts/unquote.py scripts/treebank.py "--source=${vars.source}" "--release=${vars.release}"
        -- train_student "${vars.student_config}" "${vars.text}" "${vars.workers}"
        "${vars.train}" "${vars.dev}" "${vars.test}"
    deps: ["training/teacher/model-best", "${vars.text}", "corpus/train.spacy", "corpus/dev.spacy"]
    outputs: ["training/pipeline/model-best"]
    # The config may be a file, which cannot be listed as a dep. The teacher's labels are kept.
    no_skip: true

  - name: evaluate
    help: "Score the pipeline on the test file's words and sentences"
    script:
      - >-
        python scripts/unquote.py scripts/treebank.py "--source=${vars.source}" "--release=${vars.release}"
        -- evaluate "${vars.test}"
    deps: ["training/pipeline/model-best"]
    outputs: ["metrics/test.json"]
    no_skip: true

  - name: package
    help: "Build a wheel of the pipeline, with its scores and the treebank's credit"
    script:
      - >-
        python scripts/unquote.py scripts/treebank.py -- meta
        "${vars.treebank}" "${vars.treebank_authors}" "${vars.treebank_license}" "${vars.treebank_url}"
      - >-
        python scripts/unquote.py -m spacy package training/pipeline/model-best packages --meta-path packages/meta.json
        "--name=${vars.name}" "--version=${vars.version}" --build wheel --force
    deps: ["training/pipeline/model-best", "metrics/test.json"]

  - name: demo-train
    help: "Train and score a pipeline on the sample"
    script:
      - >-
        python -m spacy train configs/default.cfg --output training/demo
        --paths.train assets/sample/train.conllu --paths.dev assets/sample/dev.conllu
      - "python -m spacy mst evaluate training/demo/model-best assets/sample/test.conllu --output metrics/demo.json"
    deps: ["configs/default.cfg", "assets/sample"]
    outputs: ["training/demo/model-best", "metrics/demo.json"]

  - name: demo-show
    help: "Parse raw text with that pipeline, and draw the trees"
    script:
      - "python -m spacy mst parse training/demo/model-best assets/sample/demo.txt"
      - "python -m spacy mst parse training/demo/model-best assets/sample/demo.txt --output metrics/demo.html"
      - >-
        python scripts/unquote.py -c "print('The trees are drawn in metrics/demo.html. This pipeline learned from a
        small model-labelled sample, so its scores and its mistakes are no measure of the parser.')"
    deps: ["training/demo/model-best"]

  - name: compare
    help: "Rerun the comparisons of the MST papers, and print their tables"
    script:
      - >-
        python scripts/unquote.py benchmarks/papers.py --train "${vars.train}" --dev "${vars.dev}" --test "${vars.test}"
        --lang "${vars.lang}"
