"""The HTML report, and the claims as Markdown and LaTeX tables."""
