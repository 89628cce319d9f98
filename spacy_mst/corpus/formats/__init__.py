"""The file formats, and the rows of CoNLL-U that they are all read into."""
