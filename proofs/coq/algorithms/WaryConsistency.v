(** With correct predictions "wary" is Algorithm 1, and so it has that algorithm's consistency. *)
From Replicheck Require Import algorithms.Service algorithms.Wary.
From Replicheck Require Theorems algorithms.Consistency.

Theorem wary_consistency : Theorems.wary_consistency.
Proof.
  intros lam alpha w0 rs s Lam Alpha O Correct F. rewrite wary_is_algorithm_1 by easy.
  split; [easy|]. split; [|now apply Consistency.consistency].
  apply (paid_within_allocated _ _ Lam Alpha rs (start lam w0));
    auto using sane_start, tracks_start.
Qed.
