"""The sections of the parameter schema, a file for each subject. `config.schema` assembles them."""
