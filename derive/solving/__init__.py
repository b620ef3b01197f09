"""All real solutions of a system within ranges, proved complete where that can be done."""
