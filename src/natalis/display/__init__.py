"""Tables, pages and pictures for people. It knows nothing of results."""
