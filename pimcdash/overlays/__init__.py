"""Numbers from elsewhere to lay over our plots: published values and the user's own tables."""
