"""The default model, `auto`: tempo, metre and bar lines from the playing itself."""
