"""Writing and reading files safely. It knows nothing of what they hold."""
