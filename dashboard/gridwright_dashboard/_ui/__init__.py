"""What all pages share: the server, navigation, and elements that keep users' text as text."""
