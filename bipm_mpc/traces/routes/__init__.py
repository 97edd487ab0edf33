"""Routes from files by distance: tables, VECTO cycles and GPX tracks."""
