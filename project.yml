title: "Graph-based dependency parsing with spacy-mst"
description: |
  Trains, scores and packages a parser. The `demo` workflow runs offline on a small sample. The
  `all` workflow uses UD English-EWT, or your own treebank:

      spacy project run all . --vars.lang da --vars.train train.conllu --vars.dev dev.conllu --vars.test test.conllu

vars:
  lang: "en"
  config: "configs/default.cfg"
  train: "assets/en_ewt-ud-train.conllu"
  dev: "assets/en_ewt-ud-dev.conllu"
  test: "assets/en_ewt-ud-test.conllu"
  # The package is named LANG_NAME.
  name: "mst"
  version: "0.1.0"
  # The credit in the package's meta. Only a pipeline trained on English-EWT gets one by itself.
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
  demo: [demo-train, demo-show]
  papers: [fetch, compare]

# A command with quotes runs through scripts/unquote.py, for the sake of Windows.
commands:
  - name: fetch
    help: "Download English-EWT if it is used and missing, and verify its checksums"
    script:
      - 'python scripts/unquote.py scripts/fetch.py "${vars.train}" "${vars.dev}" "${vars.test}"'

  - name: convert
    help: "Convert the training and development files to spaCy's format"
    script:
      - 'python scripts/unquote.py -m spacy mst convert -- "${vars.train}" corpus/train.spacy'
      - 'python scripts/unquote.py -m spacy mst convert -- "${vars.dev}" corpus/dev.spacy'
      - 'python scripts/unquote.py scripts/identify_treebank.py "${vars.train}" corpus/treebank.json'
    # Weasel would merge two variables that stand next to each other in a list.
    deps: ["${vars.train}", "scripts/identify_treebank.py", "${vars.dev}"]
    outputs: ["corpus/train.spacy", "corpus/dev.spacy", "corpus/treebank.json"]

  - name: train
    help: "Train the pipeline"
    script:
      - >-
        python scripts/unquote.py -m spacy train "${vars.config}" --output training/pipeline --nlp.lang "${vars.lang}"
        --paths.train corpus/train.spacy --paths.dev corpus/dev.spacy
      - "python scripts/unquote.py -c \"import shutil; shutil.copy('corpus/treebank.json', 'training/pipeline')\""
    deps: ["${vars.config}", "corpus/train.spacy", "corpus/dev.spacy", "corpus/treebank.json"]
    outputs: ["training/pipeline/model-best", "training/pipeline/treebank.json"]

  - name: evaluate
    help: "Score the pipeline on the test file's words and sentences"
    script:
      - 'python scripts/unquote.py -m spacy mst evaluate training/pipeline/model-best "${vars.test}" --output metrics/test.json'
    deps: ["training/pipeline/model-best", "${vars.test}"]
    outputs: ["metrics/test.json"]

  - name: package
    help: "Build a wheel of the pipeline, with its scores and the treebank's credit"
    script:
      - >-
        python scripts/unquote.py scripts/write_meta.py training/pipeline metrics/test.json packages/meta.json
        "--name=${vars.treebank}" "--author=${vars.treebank_authors}"
        "--license=${vars.treebank_license}" "--url=${vars.treebank_url}"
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
      - "python scripts/show_parses.py training/demo/model-best metrics/demo.html"
    deps: ["training/demo/model-best"]

  - name: compare
    help: "Rerun the comparisons of the MST papers, and print their tables"
    script:
      - >-
        python scripts/unquote.py benchmarks/papers.py --train "${vars.train}" --dev "${vars.dev}" --test "${vars.test}"
        --lang "${vars.lang}"
