"""Where samples are pruned, condensed and scored."""
