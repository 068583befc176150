(** The lower bound for all online algorithms, applied to Algorithm 1. *)
From Replicheck Require Import Spec algorithms.Schedule algorithms.Online bounds.LowerBound.
From Replicheck Require Theorems.

Theorem lower_bound_applies_to_algorithm_1 : Theorems.lower_bound_applies_to_algorithm_1.
Proof.
  intros lam alpha Lam Alpha c constant Below.
  pose proof (algorithm_1_online lam alpha false Lam Alpha) as Online.
  destruct (lower_bound_game lam _ c constant Lam Online Below)
    as (w0 & rs & s & O%two_servers_ordered & Correct & Feasible & _ & Costly).
  rewrite schedule_costs in Costly by assumption. now exists w0, rs, s.
Qed.
