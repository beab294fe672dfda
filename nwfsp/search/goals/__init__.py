"""The most general search: any shop, with hard rules and with several goals in order."""
