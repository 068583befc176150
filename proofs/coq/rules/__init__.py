"""A theorem of `prove`, in Coq. Read RuleSpec.v first; docs/trust.md is the guide."""
