"""From a received file to archived sessions."""
