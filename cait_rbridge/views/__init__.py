"""Tables, words, pictures and saved files, as functions of a `Result`."""
