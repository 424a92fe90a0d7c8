"""The bundled example scenarios, and the code that makes their profiles. Reach them with `gridwright examples`."""
