"""The records that pass between the stages. Imports nothing else of ours."""
