"""The paper's analysis of one concrete instance."""
