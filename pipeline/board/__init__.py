"""The planning board. `state` has what it does, `page` and the tabs show that, and `server` guards it."""
