"""Files, pipes, arrays and data frames, read into a few plain types.

Two entries serve all callers, both in `formats`:

- `read_strings(source, option)`: a small table of text (`grid.Strings`), such as a position
  table, a sample map or an edge list. `.header` is its first row and `.rows` are the others;
  `.all_rows` is for tables that have no header.
- `read_matrix(source, option)`: a labelled numeric matrix (`matrix.LabelledMatrix`), with
  `.rows.names`, `.columns.names` and `.to_array()`, or `.chunks()` for one that is large.

`option` names the input in messages when the source has no path.
"""
