"""The parameters: their declaration, their spellings, TOML files and the presets."""
